"""A run as the groups of statistics read it, and what a group declares."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from patchwave._errors import InputError
from patchwave.analyze.numerics import Floats, known_median, mean_and_sd
from patchwave.analyze.panel import Panel, levelled
from patchwave.analyze.periods.cycles import dominant_cycles, fourier_peaks
from patchwave.analyze.periods.spectra import (
    LONGEST_UNEVEN_SERIES,
    SHORTEST_SERIES,
    is_complete,
)
from patchwave.analyze.sources import run_panel
from patchwave.analyze.summary.oscillations import (
    Oscillations,
    oscillations_of,
    power_of,
    spectrum_of,
)
from patchwave.analyze.summary.survey import Survey
from patchwave.analyze.transforms import transformed
from patchwave.analyze.waves.signals import log_densities
from patchwave.datasets.arrivals.cells.geometry import Geometry, geometry_in
from patchwave.datasets.arrivals.cells.standard import generations_in
from patchwave.datasets.variables import HABITAT, SPECIES
from patchwave.lattice.distances import Indices

# Series with gaps are compared pair by pair, so a large lattice with gaps is sampled.
_MOST_CELLS_WITH_GAPS = 2048
# The logarithms are in single precision, which cannot resolve a smaller cycle.
_LEAST_LOG_AMPLITUDE = 1e-5
# Cycles under 1% of density, and under a tenth of the differences between cells, are only ripples
# on a pattern that stands still.
_RIPPLE, _RIPPLE_TO_PATTERN = 0.01, 0.1


@dataclass
class Recording:
    """A run in standard form. Work that groups share is done once, here, when first wanted.

    Any run has `panels`. The usual one has `surveys` too, which give the same numbers faster.
    """

    run: xr.Dataset
    species: str

    @cached_property
    def present(self) -> tuple[str, ...]:
        """The run's species, which must include `species`."""
        return tuple(name for name in SPECIES if name in self.run.variables or name == self.species)

    @cached_property
    def times(self) -> Floats:
        """The generations that were recorded."""
        return generations_in(self.run).astype(np.float64)

    @cached_property
    def geometry(self) -> Geometry:
        """Where the run's cells are."""
        return geometry_in(self.run)

    @property
    def on_network(self) -> bool:
        """Whether dispersal followed links, so that the cells' places mean nothing."""
        return self.run.attrs.get("connectivity") == "network"

    @cached_property
    def panels(self) -> dict[str, Panel]:
        """Each species' habitat cells."""
        panels = {name: run_panel(self.run, name) for name in self.present}
        for name in panels:
            if np.fmin.reduce(self.run.variables[name].values, axis=None) < 0:
                raise InputError(f"{name} holds negative values, which cannot be densities")
        return panels

    @property
    def panel(self) -> Panel:
        """The habitat cells of `species`."""
        return self.panels[self.species]

    @cached_property
    def surveys(self) -> dict[str, Survey]:
        """Each species' survey, if every one has a survey and no generation is skipped."""
        variables, steps = self.run.variables, self.times[1:] - self.times[:-1]
        if self.species not in variables or (steps != steps[:1]).any():
            return {}
        is_habitat = np.ones(self.geometry.lattice.size, dtype=bool)
        if "habitat" in variables:
            is_habitat = variables["habitat"].values.ravel() == HABITAT
        surveys = {}
        for name in self.present:
            if not (survey := Survey.of(variables[name].values, is_habitat)):
                return {}
            surveys[name] = survey
        return surveys

    @property
    def survey(self) -> Survey | None:
        """That of `species`."""
        return self.surveys.get(self.species)

    @cached_property
    def cells(self) -> Indices:
        """The habitat cells in which `species` has any value, counted along rows."""
        return self.survey.is_habitat.nonzero()[0] if self.survey else self.panel.cells

    @cached_property
    def varying_cells(self) -> Indices:
        """Those of `cells` that are not constant."""
        if self.survey:
            return self.survey.varying.nonzero()[0]
        return self.cells[self.panel.varying]

    @cached_property
    def averaged(self) -> Panel:
        """The mean of `species` over `cells`."""
        if not (survey := self.survey):
            return self.panel.averaged()
        mean = levelled(survey.mean_series, survey.high[self.cells].max())
        return Panel(mean[:, None], self.times, np.arange(1))

    @cached_property
    def sample(self) -> Panel:
        """`panel`, or a fixed sample of its cells if they are many and go pair by pair."""
        panel = self.panel
        by_fft = not panel.has_gaps and self.geometry.cells.spacing
        if by_fft or panel.sites <= _MOST_CELLS_WITH_GAPS:
            return panel
        chosen = np.random.default_rng(0).choice(panel.sites, _MOST_CELLS_WITH_GAPS, replace=False)
        return panel.take(np.sort(chosen))

    @cached_property
    def logs(self) -> NDArray[np.float32]:
        """The (generation, cell) log densities of `species`, over the whole lattice."""
        if self.survey:
            return self.survey.logs()
        return log_densities(self.run.variables[self.species].values).reshape(len(self.times), -1)

    @cached_property
    def oscillations(self) -> Oscillations | None:
        """The spectra and phases of `logs`, where one pass can find both."""
        return oscillations_of(self.logs) if self.survey else None

    @cached_property
    def spectrum(self) -> NDArray[np.complex64]:
        """The transform of `logs`, for a record that has no `oscillations`."""
        return spectrum_of(self.logs)

    @cached_property
    def _is_complete(self) -> bool:
        return bool(self.survey) or is_complete(self.panel)

    @property
    def has_periods(self) -> bool:
        """Whether the record's length and gaps allow a period to be found."""
        length = len(self.times)
        return length >= SHORTEST_SERIES and (self._is_complete or length <= LONGEST_UNEVEN_SERIES)

    @cached_property
    def local_cycle(self) -> list[float]:
        """The median period, amplitude and noise-to-signal ratio of the cells' log densities."""
        if not self.has_periods:
            return [np.nan] * 3
        if self._is_complete:
            if self.oscillations:
                power = self.oscillations.power
            else:
                power = power_of(self.spectrum, len(self.times))
            peaks = fourier_peaks(power, self.averaged, self.logs, np.arange(power.shape[1]))
            local = peaks.take(self.varying_cells, axis=1)
        else:
            local = dominant_cycles(transformed(self.sample, "log_floor"))
        cycling = local.compress(local[1] > _LEAST_LOG_AMPLITUDE, axis=1)
        return [known_median(each) for each in cycling]

    @cached_property
    def stands_still(self) -> bool:
        """Whether the typical cell's cycle is too faint to have a period and a phase."""
        amplitude = self.local_cycle[1]
        if not amplitude < _RIPPLE:
            return False
        pattern = mean_and_sd(self.logs[-1, self.cells].astype(np.float64))[1]
        return amplitude < _RIPPLE_TO_PATTERN * pattern

    @property
    def local_period(self) -> float:
        """The typical cell's period; NaN if the pattern stands still."""
        return np.nan if self.stands_still else self.local_cycle[0]


@dataclass(frozen=True)
class Group:
    """Statistics that are found together. Those of `keys` that `measure` leaves out are NaN.

    `counts` are the keys that are whole numbers. An extinct run has only the groups that do not
    `need_life`.
    """

    keys: tuple[str, ...]
    measure: Callable[[Recording], Mapping[str, float]]
    counts: tuple[str, ...] = ()
    need_life: bool = True
