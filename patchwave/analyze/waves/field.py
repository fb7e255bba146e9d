"""The phase of every cell's cycle, and the wavelength that it shows."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from patchwave._errors import InputError
from patchwave._memory import require_memory
from patchwave._messages import check_choice
from patchwave.analyze.numerics import known_median
from patchwave.analyze.ruler import Ruler
from patchwave.analyze.sources import Data, run_panel
from patchwave.analyze.transforms import Transform, transformed
from patchwave.analyze.waves.signals import SHORTEST_RECORD, interior, panel_signal
from patchwave.datasets.arrivals.cells.geometry import Geometry
from patchwave.datasets.arrivals.cells.standard import arranged, warn_if_recounted
from patchwave.datasets.variables import FIELD, SPECIES
from patchwave.lattice.faces import faces
from patchwave.lattice.grid import Lattice
from patchwave.lattice.places import Places

_BYTES_PER_VALUE = 56
_WAVELENGTH_FRAMES = 16
# Turns a cell. Below this, a difference of phase is single-precision rounding.
_LEAST_WAVENUMBER = 2e-6


@dataclass(frozen=True)
class Oscillation:
    """The (generation, y, x) analytic signal of a lattice."""

    signal: NDArray[np.complexfloating]
    generations: NDArray[np.int64]
    geometry: Geometry

    @property
    def lattice(self) -> Lattice:
        """The lattice that the signal lies on."""
        return self.geometry.lattice


def oscillation(
    data: Data, species: str, transform: Transform, grid: str | None, boundary: str | None
) -> Oscillation:
    """That of anything on a lattice. Waves cross the matrix, so every cell counts."""
    check_choice("species", species, SPECIES)
    said = {key: value for key, value in (("grid", grid), ("boundary", boundary)) if value}
    run, order = arranged(data, species, habitat=False)
    warn_if_recounted(data, run)
    panel = run_panel(run, species, order)
    assert panel.geometry
    lattice = replace(panel.geometry.lattice, **said)  # type: ignore[arg-type]
    geometry = panel.geometry.on(lattice)
    size = len(panel.times) * lattice.size
    require_memory(
        size * _BYTES_PER_VALUE, f"the phase of {size:,} values", "use fewer generations"
    )
    panel, _ = transformed(panel, transform).on_even_times("a phase")
    length = len(panel.times)
    if length < SHORTEST_RECORD:
        raise InputError(
            f"a phase needs at least {SHORTEST_RECORD} recorded generations, not {length}"
        )
    signal = np.full((length, lattice.size), np.nan, dtype=np.complex64)
    for part in panel.site_blocks():
        signal[:, panel.cells[part]] = panel_signal(panel, part, np.float32)
    generations = np.rint(panel.times).astype(np.int64)
    return Oscillation(signal.reshape(length, *lattice.shape), generations, geometry)


def phase_field(
    data: Data, *, species: str = "host", transform: Transform = "log_floor"
) -> xr.DataArray:
    """The phase of each cell's cycle in each generation: φ = arg(s + i H(s)).

    s is the cell's series less its mean, and H the Hilbert transform, so one species is enough.
    By default s is log density; `transform=()` takes the values as they are. φ is in radians,
    from -π to π; it is 0 at a peak and rises with time. It is NaN in constant cells and in gaps,
    and unreliable within about a cycle of either end of the record. Matrix cells have a phase too.
    It needs at least 8 evenly spaced records, and 56 bytes of memory a value.

    Parameters
    ----------
    data : run, pandas or xarray object, or array
        Values on a lattice. Labels say which axis is which; a plain array is (generation, y, x).
    species : {"host", "parasitoid"}
        Which of a run's species.
    transform : str or list of str
        Steps applied to each series first, such as "log1p" and "detrend".

    Returns
    -------
    DataArray
        Radians on (generation, y, x), with the coordinates of the data.

    Examples
    --------
    >>> import numpy as np
    >>> from patchwave import analyze
    >>> time, y, x = np.indices((32, 4, 12))
    >>> wave = np.exp(np.cos(2 * np.pi * (time / 8 - x / 6)))
    >>> round(abs(analyze.phase_field(wave)[8, 0, 0].item()), 3)
    0.0
    """
    cycles = oscillation(data, species, transform, None, None)
    phase = xr.DataArray(
        np.angle(cycles.signal).astype(np.float64),
        {"generation": cycles.generations},
        FIELD,
        name="phase",
        attrs={"long_name": f"phase of the {species} cycle", "units": "radian"},
    )
    return cycles.geometry.labelled(phase)


def wavelength(
    data: Data,
    *,
    species: str = "host",
    transform: Transform = "log_floor",
    grid: str | None = None,
    boundary: str | None = None,
    units: str | None = None,
) -> float:
    """The typical distance between crests: 2π / median ‖∇φ‖.

    φ is the `phase_field`, so the waves may be plane, spiral or broken. The median is over cells
    and 16 generations from the middle of the record. It is NaN where cells are still or in step.
    Noise steepens the gradient, and so shortens the result.

    Parameters
    ----------
    data : run, pandas or xarray object, or array
        Values on a lattice. Labels say which axis is which; a plain array is (generation, y, x).
    species : {"host", "parasitoid"}
        Which of a run's species.
    transform : str or list of str
        Steps applied to each series first, such as "log1p" and "detrend".
    grid, boundary : str, optional
        These overrule the data's own.
    units : {"cells", "ground", "m", "km"}, optional
        The unit of the result; by default cells.

    Returns
    -------
    float
        In `units`.

    Examples
    --------
    >>> import numpy as np
    >>> from patchwave import analyze
    >>> time, y, x = np.indices((32, 4, 12))
    >>> wave = np.exp(np.cos(2 * np.pi * (time / 8 - x / 6)))
    >>> round(analyze.wavelength(wave), 3)
    6.0
    """
    cycles = oscillation(data, species, transform, grid, boundary)
    places = Ruler.of_cells(cycles.geometry, units).places
    # The gradient is taken from each face's first corner, so a flip would change it a little.
    flips = tuple(cycles.geometry.turning.get(dim, slice(None)) for dim in FIELD)
    turned = replace(places, x=places.x[flips[1:]], y=places.y[flips[1:]])
    frames = cycles.signal[flips][wavelength_times(len(cycles.signal))]
    return median_wavelength(np.angle(frames.reshape(len(frames), -1).T), cycles.lattice, turned)


@lru_cache(maxsize=2)
def wavelength_times(length: int) -> NDArray[np.intp]:
    """The records from which the wavelength is found."""
    middle = np.arange(length)[interior(length)]
    return middle[np.linspace(0, len(middle) - 1, min(len(middle), _WAVELENGTH_FRAMES)).astype(int)]


def median_wavelength(
    phases: NDArray[np.floating], lattice: Lattice, places: Places | None = None
) -> float:
    """`wavelength`, from (cell, record) phases; in cells, or as `places` are."""
    turns = np.ascontiguousarray(phases) / np.float32(2 * np.pi)
    cell = max(places.steps) if places else 1.0
    sizes = (
        []
        if places is None or places.spacing
        else [size.reshape(-1, 1) / cell for size in places.sizes]
    )
    if lattice.is_line:
        gradient = np.abs(_shortest(np.diff(turns, axis=0)))
        if sizes:
            gradient = gradient / sizes[lattice.shape[1] == 1][:-1]
    else:
        # Two edges leave a face's first corner, at 90° on squares and at 60° on triangles.
        corners = faces(lattice).corners
        origin = turns.take(corners[:, 0], 0)
        first, second = (_shortest(turns.take(corners[:, end], 0) - origin) for end in (1, -1))
        if lattice.grid == "hex" and sizes:
            # A triangle that stands on its tip has no edge along the row, but its top is one.
            on_tip = (corners[:, 1] // lattice.shape[1] != corners[:, 0] // lattice.shape[1])[
                :, None
            ]
            first, second = np.where(on_tip, first - second, first), np.where(on_tip, first, second)
        if lattice.grid == "hex":
            second = (second - first / 2) / lattice.row_spacing
        if sizes:
            first, second = first / sizes[0][corners[:, 0]], second / sizes[1][corners[:, 0]]
        gradient = np.sqrt(first * first + second * second)
    wavenumber = known_median(gradient)
    return cell / wavenumber if wavenumber > _LEAST_WAVENUMBER else np.nan


def _shortest(turns: NDArray[np.floating]) -> NDArray[np.floating]:
    """Differences of phase, in turns, by the shorter way round."""
    return turns - np.rint(turns)
