"""Takes a run to its end, and records its final generations.

Where a run will end is not known in advance. Copying every generation in case it is among the
last would double the cost, so the loop keeps two checkpoints, and if the run ends early it
repeats the final stretch from one of them.
"""

from collections import deque
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from patchwave._progress import Progress
from patchwave.simulate.engine.recorders import OpenRecorder
from patchwave.simulate.engine.steppers import Stepper
from patchwave.simulate.engine.stopping import Ending, Watch
from patchwave.simulate.spec.sections import Spec
from patchwave.simulate.world.drawing import World

# Control returns to Python, and so Ctrl-C is seen, after about this many cell updates.
_CELL_UPDATES_A_BLOCK = 2**25
_FEWEST_STEPS, _FIRST_STEPS, _MOST_STEPS = 8, 64, 2**14
_LEAST_CHECKPOINT_GAP = 128


class _EndedEarlyError(Exception):
    """The generations being recorded are not the last ones after all."""


def window(spec: Spec, first: int, end: int) -> range:
    """The generations kept of a run from `first` to `end`. The last is always among them."""
    backwards = range(end, max(first, end - spec.record.last + 1) - 1, -spec.record.every)
    return backwards[::-1]


class TimeLoop:
    """A block is up to `daring` times as long as all those before it."""

    def __init__(
        self, spec: Spec, world: World, stepper: Stepper, progress: Progress | None, daring: int = 1
    ) -> None:
        self._spec, self._stepper, self._progress = spec, stepper, progress
        self._first, self._daring = world.start_generation, daring
        start = list(world.start.values())
        self._no_frames = np.empty((len(start), 0, *spec.lattice.shape), start[0].dtype)
        seen = stepper.variables(np.array(start)) if "state" in world.start else world.start
        self._watch = Watch(spec, world, seen)
        self._checkpoints = deque([(self._first, start)], maxlen=2)
        self._ending: Ending | None = None
        self._longest_block = min(
            max(_CELL_UPDATES_A_BLOCK // world.habitat.size, _FEWEST_STEPS), _MOST_STEPS
        )

    def run(self, open_recorder: OpenRecorder) -> None:
        with suppress(_EndedEarlyError):
            self._record(self._spec.generations, open_recorder)
        if self._ending and self._ending.last_kept < self._spec.generations:
            first_kept = window(self._spec, self._first, self._ending.last_kept)[0]
            usable = [point for point in self._checkpoints if point[0] <= first_kept]
            self._stepper.restore(*usable[-1])
            self._record(self._ending.last_kept, open_recorder)
        if self._progress:
            self._progress(
                self._spec.generations - self._first, self._spec.generations - self._first
            )

    def _record(self, end: int, open_recorder: OpenRecorder) -> None:
        stepper, pending = self._stepper, window(self._spec, self._first, end)
        # Opened first, so that a file that cannot be written is refused before the work is done.
        with open_recorder(pending) as recorder:
            while stepper.generation < pending[0] - 1:
                self._advance(np.full(self._block(pending[0] - 1), -1), self._no_frames, end)
            if pending[0] == stepper.generation:
                frames, free = recorder.room(1)
                frames[:, free[0]] = stepper.state()
                recorder.keep(pending[:1])
                pending = pending[1:]
            while pending:
                frames, free = recorder.room(len(pending))
                slots = np.full(self._block(pending[len(free) - 1]), -1)
                due = slots[pending[0] - stepper.generation - 1 :: pending.step]
                due[:] = np.arange(len(due)) + free[0]
                self._advance(slots, frames, end)
                recorder.keep(pending[: len(due)])
                pending = pending[len(due) :]
            recorder.finish(self._outcome())

    def _block(self, until: int) -> int:
        """How many steps to take next on the way to generation `until`."""
        now = self._stepper.generation
        steps = min(until - now, self._longest_block)
        if self._ending:
            return steps
        # Blocks grow with the run's age, so that the many runs that die young waste little.
        most = max(_FIRST_STEPS, self._daring * (now - self._first))
        return self._watch.steps_allowed(now, min(steps, most))

    def _advance(self, slots: NDArray[np.int64], frames: NDArray[Any], end: int) -> None:
        stepper = self._stepper
        totals = stepper.advance(slots, frames)
        if self._ending:
            return
        self._ending = self._watch.see(totals, stepper)
        if self._ending and self._ending.last_kept < end:
            raise _EndedEarlyError
        gap = max(self._spec.record.last, _LEAST_CHECKPOINT_GAP)
        if self._checkpoints[-1][0] + gap <= stepper.generation < end:
            self._checkpoints.append((stepper.generation, stepper.state()))
        if self._progress:
            self._progress(stepper.generation - self._first, end - self._first)

    def _outcome(self) -> dict[str, Any]:
        ending = self._ending or Ending("completed", self._spec.generations)
        return {
            "outcome": ending.outcome,
            "outcome_generation": ending.generation,
            "extinct_species": self._watch.extinct_species,
            "floor_count": self._watch.floor_count,
        }
