"""The direction and speed of a travelling wave."""

from dataclasses import dataclass, replace

import numpy as np

from patchwave._display import Card, Fact
from patchwave._errors import InputError
from patchwave._messages import check_choice
from patchwave.analyze.numerics import Floats
from patchwave.analyze.panel import Panel
from patchwave.analyze.periods.spectra import SHORTEST_SERIES
from patchwave.analyze.ruler import Ruler
from patchwave.analyze.sources import Data, as_panel
from patchwave.analyze.transforms import Transform
from patchwave.analyze.units import WithUnits, marked
from patchwave.analyze.waves.displacement import best_displacement
from patchwave.analyze.waves.plane import shared_frequency, sinusoids, wave_vector
from patchwave.analyze.waves.survey import Survey, survey_of
from patchwave.lattice.places import CELLS

# Radians across the whole survey. A smaller lag is rounding, and the sites are in step.
_LEAST_LAG = 1e-6


@dataclass(frozen=True)
class TravellingWave(WithUnits):
    """A wave's motion: the result of `travelling_wave`.

    Whatever is undefined is NaN, as speed and bearing are for sites in step. On a lattice with real
    coordinates, a wave that is counted in cells also has `ground_speed` and `ground_wavelength`, in
    `ground_unit`. Its bearing is always that on the ground.

    Attributes
    ----------
    speed : float
        In `distance_unit` (km for sites in degrees, cells on a lattice) per `time_unit`.
    bearing : float
        Where the wave goes, in degrees clockwise from +y (north): 90 is +x (east).
    period : float
        In `time_unit`.
    wavelength : float
        Speed × period, in `distance_unit`.
    coherence : float
        Up to 1, for a perfect wave. When it is low, as for spirals, no one speed or bearing fits.
        By "phase" it is abs(Σ a exp(i k·r)) / Σ abs(a) over the sites' complex amplitudes a; by
        "correlation", the correlation at the peak.

    Examples
    --------
    >>> import numpy as np
    >>> from patchwave import analyze
    >>> time, y, x = np.indices((32, 4, 12))
    >>> wave = analyze.travelling_wave(np.cos(2 * np.pi * (time / 8 - x / 6)))
    >>> round(wave.wavelength, 3), round(wave.period, 3), round(wave.coherence, 3)
    (6.0, 8.0, 1.0)
    """

    speed: float = np.nan
    bearing: float = np.nan
    period: float = np.nan
    wavelength: float = np.nan
    coherence: float = np.nan

    def _card(self) -> Card:
        facts = [
            Fact("speed", self.speed, self._per_time(self.distance_unit)),
            Fact("bearing", self.bearing, "degrees", "where it goes: 0 is north, 90 is east"),
            Fact("period", self.period, self.time_unit),
            Fact("wavelength", self.wavelength, self.distance_unit, "from crest to crest"),
            Fact("coherence", self.coherence, "", "1 is a perfect wave; if low, no one wave fits"),
        ]
        return Card("TravellingWave", facts)

    def _per_time(self, unit: str) -> str:
        return unit and f"{unit} per {self.time_unit.removesuffix('s') or 'unit of time'}"


@dataclass(frozen=True)
class WaveOnGround(TravellingWave):
    ground_speed: float = np.nan
    ground_wavelength: float = np.nan
    ground_unit: str = ""

    def _card(self) -> Card:
        card = super()._card()
        speed = Fact("ground_speed", self.ground_speed, self._per_time(self.ground_unit))
        length = Fact("ground_wavelength", self.ground_wavelength, self.ground_unit)
        return card._replace(facts=[*card.facts, speed, length])


def travelling_wave(
    data: Data,
    *,
    method: str = "phase",
    species: str = "host",
    transform: Transform = (),
    period: float | None = None,
    units: str | None = None,
) -> TravellingWave:
    """The `TravellingWave` in a run, a (generation, y, x) array, or site series with x and y.

    "phase" fits the plane wave cos(2π t / period − k·r), and gives the motion at right angles to
    its crests. It is exact for plane waves longer than twice the spacing of the sites, with gaps
    or uneven times too. `period` is by default the one that explains most variance.

    "correlation" finds the offset at which a site best predicts another one time step later,
    smoothed over two site spacings. It answers to the lagged correlogram of R's ncf, by which the
    larch budmoth's wave is known. It follows outbreaks along a bent or narrow range, and needs no
    regular cycle; but along a long straight crest every offset fits alike, and there "phase" is
    the one to use.

    Sites in a line show only the motion along that line. A site needs at least 4 values, and with
    gaps there may be at most 20,000 times. Degrees are projected, so the sites may span a continent
    at most.

    Parameters
    ----------
    data : run, site series, pandas or xarray object, or array
        Labels say which axis is which. A plain array is (time), (site, time) or (generation, y, x).
    method : {"phase", "correlation"}
        Fit a plane wave, or follow the lagged correlation.
    species : {"host", "parasitoid"}
        Which of a run's species.
    transform : str or list of str
        Steps applied to each series first, such as "log1p" and "detrend".
    period : float, optional
        The wave's period, in the data's unit of time.
    units : {"cells", "ground", "m", "km"}, optional
        The unit of distances, given and returned. By default it is cells on a lattice, and the
        coordinates' own for sites.

    Returns
    -------
    TravellingWave
        Its speed is in its `distance_unit` per `time_unit`.

    Examples
    --------
    >>> import numpy as np
    >>> from patchwave import analyze
    >>> time, y, x = np.indices((32, 4, 12))
    >>> wave = np.exp(np.cos(2 * np.pi * (time / 8 - x / 6)))
    >>> found = analyze.travelling_wave(wave)
    >>> round(found.speed, 3), round(found.bearing), found.distance_unit
    (0.75, 90, 'cells')
    """
    check_choice("method", method, ("phase", "correlation"))
    if period is not None and not 0 < period < np.inf:
        raise InputError(f"period must be a positive number, not {period!r}")
    panel = as_panel(data, species, transform, units=units)
    if panel.ruler is None:
        raise InputError("a travelling wave needs a lattice, or site series with x and y")
    geometry, marks = panel.geometry, (panel.distance_unit, panel.time_unit)
    usable = np.flatnonzero(panel.varying & (panel.moments.count >= SHORTEST_SERIES))
    if len(usable) == 0:
        return marked(TravellingWave(), *marks)
    if len(usable) < panel.sites:
        panel = panel.take(usable)
    period = 1 / shared_frequency(panel) if period is None else float(period)
    if not (geometry and geometry.ground) or panel.distance_unit != CELLS:
        return marked(_fitted(panel, method, period), *marks)
    on_ground = replace(panel, ruler=Ruler.of_cells(geometry, "ground"))
    true = _fitted(on_ground, method, period)
    counted = _fitted(replace(panel, ruler=Ruler.of_cells(geometry, CELLS)), method, period)
    both = WaveOnGround(
        *(counted.speed, true.bearing, period, counted.wavelength, true.coherence),
        *(true.speed, true.wavelength, on_ground.distance_unit),
    )
    return marked(both, *marks)


def _fitted(panel: Panel, method: str, period: float) -> TravellingWave:
    survey = survey_of(panel.positions())
    # A cycle of two steps looks the same whichever way it travels.
    alternates = panel.time_grid is not None and (
        1 / period > 0.5 / panel.time_grid[1] - 0.25 / np.ptp(panel.times)
    )
    if survey is None or alternates:
        return TravellingWave(period=period)
    if method == "phase":
        velocity, coherence = _of_crests(panel, survey, period)
    else:
        even, step = panel.on_even_times("the method 'correlation'")
        offset, coherence = best_displacement(even, survey)
        velocity = offset / step
    speed = float(np.hypot(*velocity))
    if not speed * period > _LEAST_LAG * survey.spacing:
        return TravellingWave(period=period, coherence=coherence)
    # Rounded first, or a wave heading due north could read 360.
    bearing = round(float(np.degrees(np.arctan2(velocity[0], velocity[1]))), 6) % 360
    return TravellingWave(speed, bearing, period, speed * period, coherence)


def _of_crests(panel: Panel, survey: Survey, period: float) -> tuple[Floats, float]:
    amplitudes = sinusoids(panel, 1 / period)[0]
    if not amplitudes.any():
        return np.full(2, np.nan), np.nan
    vector, coherence = wave_vector(survey, amplitudes)
    if np.hypot(*vector) * np.ptp(survey.places) < _LEAST_LAG:
        return np.full(2, np.nan), coherence
    return 2 * np.pi / period * vector / (vector @ vector), coherence
