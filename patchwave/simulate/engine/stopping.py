"""The rules that end a run early."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from patchwave._jit import kernel
from patchwave.datasets.variables import HABITAT, SPECIES, VACANT
from patchwave.simulate.engine.steppers import Stepper
from patchwave.simulate.spec.checks import OVERFLOW
from patchwave.simulate.spec.keys import value_at
from patchwave.simulate.spec.loading import stages
from patchwave.simulate.spec.sections import Spec
from patchwave.simulate.spec.values import CellArray, extremes
from patchwave.simulate.world.drawing import World


@dataclass(frozen=True)
class Ending:
    outcome: str
    generation: int

    @property
    def last_kept(self) -> int:
        """The generation that overflowed may hold infinities, so it is not recorded."""
        return self.generation - (self.outcome == "overflow")


class Watch:
    """Follows a run block by block, and says when and how it ends."""

    def __init__(self, spec: Spec, world: World, start: dict[str, NDArray[Any]]) -> None:
        self._stop, self._is_open = spec.stop, world.habitat < VACANT
        self._habitat_cells = np.count_nonzero(world.habitat == HABITAT)
        self._species = [name for name in SPECIES if name in start]
        present = np.array([start[name].any() for name in self._species])
        seeded = present | [_is_meant_to_start(spec, world, name) for name in self._species]
        # A species left out of the start cannot die out, and nor can one that keeps arriving.
        self._mortal = (seeded | ~seeded.any()) & ~np.array(
            [_immigrates(spec, name) for name in self._species]
        )
        self._recent = np.empty(0)
        self._checks_passed = 0
        self._empty = ~present
        self.floor_count = 0

    @property
    def extinct_species(self) -> str:
        return " ".join(np.array(self._species)[self._empty & self._mortal])

    def steps_allowed(self, generation: int, wanted: int) -> int:
        """Shortens a block so that it ends where the cells must be looked at."""
        every = self._stop.synchrony_every
        return min(wanted, every - generation % every) if self._stop.synchrony_sd else wanted

    def see(self, totals: NDArray[np.float64], stepper: Stepper) -> Ending | None:
        """Take in the totals of the block that `stepper` has just done."""
        steps, sizes = len(totals), totals[:, : len(self._species)]
        firsts = {"overflow": steps if sizes.max() < OVERFLOW else _first(~(sizes < OVERFLOW))}
        if self._stop.extinction and not sizes.min() > 0:
            firsts["extinct"] = _first((sizes == 0) & self._mortal)
        if self._stop.steady_sd:
            firsts["settled"] = self._first_steady(totals[: firsts["overflow"], 0], steps)
        if self._stop.synchrony_sd:
            firsts["synchronised"] = steps - self._is_synchronised(stepper)
        outcome = min(firsts, key=firsts.__getitem__)
        step = firsts[outcome]
        self.floor_count += int(totals[: step + 1, 2].sum())
        self._empty = sizes[min(step, steps - 1)] == 0
        return Ending(outcome, stepper.generation - steps + step + 1) if step < steps else None

    def _first_steady(self, hosts: NDArray[np.float64], otherwise: int) -> int:
        """Hirzel et al.'s rule: the s.d. of the mean host density over the latest window."""
        window, limit, known = self._stop.steady_window, self._stop.steady_sd, len(self._recent)
        series = np.concatenate([self._recent, hosts / self._habitat_cells])
        self._recent = series[-(window - 1) :]
        if len(series) < window:
            return otherwise
        variance = np.empty(len(series) - window + 1)
        _window_variances(series, np.zeros((window, 2)), variance)
        step = _first(variance < limit * limit)
        return step + window - 1 - known if step < len(variance) else otherwise

    def _is_synchronised(self, stepper: Stepper) -> bool:
        if stepper.generation % self._stop.synchrony_every:
            return False
        host = stepper.variables(np.array(stepper.state()))["host"][self._is_open]
        with np.errstate(over="ignore", invalid="ignore"):
            in_step = host.std() < self._stop.synchrony_sd
        self._checks_passed = self._checks_passed + 1 if in_step else 0
        return self._checks_passed >= self._stop.synchrony_checks


def _is_meant_to_start(spec: Spec, world: World, species: str) -> bool:
    """Whether a start of whole individuals had the species before it was rounded."""
    if not spec.dynamics.individuals or world.start_generation:
        return False
    given = getattr(spec.start, species)
    if isinstance(given, CellArray):
        return bool(given.values[world.habitat < VACANT].any())
    return extremes(given)[1] > 0


def _immigrates(spec: Spec, species: str) -> bool:
    key = f"dynamics.{species}_migration"
    return any(extremes(value_at(stage, key))[1] > 0 for _, stage in stages(spec))


def _first(flags: Any) -> int:
    """The index of the first row that has a true flag, or their number if there is none."""
    index = int(flags.argmax())
    return index // (flags.size // len(flags)) if flags.flat[index] else len(flags)


@kernel
def _window_variances(
    series: NDArray[np.float64], ahead: NDArray[np.float64], variances: NDArray[np.float64]
) -> None:
    """The variance of each run of `len(ahead)` values, from sums over that run alone.

    A running sum would carry an outbreak's rounding error long after the outbreak had left it.
    """
    window = len(ahead)
    for first in range(0, len(variances), window):
        # Every run that starts in this stretch holds the pivot, and is summed outwards from it.
        pivot = first + window - 1
        for step in range(1, window if window < len(series) - pivot else len(series) - pivot):
            gap = series[pivot + step] - series[pivot]
            ahead[step, 0] = ahead[step - 1, 0] + gap
            ahead[step, 1] = ahead[step - 1, 1] + gap * gap
        total = squares = 0.0
        for start in range(pivot, first - 1, -1):
            gap = series[start] - series[pivot]
            total, squares = total + gap, squares + gap * gap
            if start < len(variances):
                mean = (total + ahead[start - first, 0]) / window
                variances[start] = (squares + ahead[start - first, 1]) / window - mean * mean
