"""A lattice's present state, and the means to advance it by a block of generations."""

from concurrent.futures import ThreadPoolExecutor
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from patchwave.datasets.variables import VACANT
from patchwave.simulate.engine.kernel_parts import Assembly, takes_one_pass
from patchwave.simulate.engine.moves import moves_of
from patchwave.simulate.engine.users_map import CompiledMap
from patchwave.simulate.engine.weather import Weather, has_weather
from patchwave.simulate.events.stepper import EventStepper
from patchwave.simulate.kernel import automaton, loop
from patchwave.simulate.kernel.lanes import tally
from patchwave.simulate.kernel.layout import aligned, layout_of
from patchwave.simulate.kernel.schedule import schedule
from patchwave.simulate.models.automaton import count_states, parse_rules
from patchwave.simulate.spec.loading import stages
from patchwave.simulate.spec.meaning import has_kernel, lattice_of, neighbours_of
from patchwave.simulate.spec.sections import Spec
from patchwave.simulate.world.drawing import World

State = list[NDArray[Any]]


class Stepper(Protocol):
    """Frames are (variable, record, row, column), with the variables of `World.start`."""

    generation: int

    def state(self) -> State:
        """A copy of each variable's cells."""

    def restore(self, generation: int, state: State) -> None:
        """Go to `state`."""

    def advance(self, slots: NDArray[np.int64], frames: NDArray[Any]) -> NDArray[np.float64]:
        """Take a step for each slot, copying the result to that record unless it is negative.

        Returns the total hosts, total parasitoids and floored densities after each step.
        """

    def variables(self, frames: NDArray[Any]) -> dict[str, NDArray[Any]]:
        """The run's variables for these frames."""


def make_stepper(
    spec: Spec, world: World, users_map: CompiledMap | None, threads: int, *, tidy: bool = True
) -> Stepper:
    """The kind of stepper that `spec` needs, at the start of `world`.

    Unless it is `tidy`, going back from an overflow leaves NaN beyond the edges, as 1.0 did.
    """
    stepper: Stepper
    counted = [first for first, stage in stages(spec) if stage.dynamics.individuals]
    if spec.dynamics.model == "automaton":
        stepper = AutomatonStepper(spec, world)
    elif has_kernel(spec) or (counted and counted[0] <= world.start_generation):
        stepper = EventStepper(spec, world, users_map)
    else:
        stepper = DensityStepper(spec, world, users_map, threads, tidy)
        if counted:
            stepper = Relay(stepper, counted[0], EventStepper(spec, world, users_map))
    stepper.restore(world.start_generation, list(world.start.values()))
    return stepper


class Relay:
    """One stepper up to generation `handover`, and another from there on."""

    def __init__(self, earlier: Stepper, handover: int, later: Stepper) -> None:
        self._earlier, self._handover, self._later = earlier, handover, later
        self._running, self.generation = earlier, 0

    def state(self) -> State:
        return self._running.state()

    def restore(self, generation: int, state: State) -> None:
        self._running = self._earlier if generation < self._handover else self._later
        self._running.restore(generation, state)
        self.generation = generation

    def advance(self, slots: NDArray[np.int64], frames: NDArray[Any]) -> NDArray[np.float64]:
        steps = self._handover - self.generation
        totals = []
        for part in (slots[:steps], slots[steps:]) if 0 < steps < len(slots) else (slots,):
            totals.append(self._running.advance(part, frames))
            self.generation += len(part)
            if self.generation == self._handover:
                self.restore(self.generation, self.state())
        return np.concatenate(totals)

    def variables(self, frames: NDArray[Any]) -> dict[str, NDArray[Any]]:
        return self._running.variables(frames)


class DensityStepper:
    def __init__(
        self, spec: Spec, world: World, users_map: CompiledMap | None, threads: int, tidy: bool
    ) -> None:
        specs = dict(stages(spec))
        is_one_pass = all(map(takes_one_pass, specs.values()))
        moves = moves_of(spec, world, cut=is_one_pass)
        self._weather = Weather(spec, moves.layout) if has_weather(spec) else None
        multipliers = self._weather.block if self._weather else None
        passes = {
            first: Assembly(stage, world, moves, users_map, multipliers).generation()
            for first, stage in specs.items()
        }
        self._kernels = {first: loop.compiled(each) for first, each in passes.items()}
        # Kept, because the kernel calls the function by its address.
        self._users_map = users_map
        self._layout, self._species, self._threads = moves.layout, tuple(world.start), threads
        buffers = loop.STATE_BUFFERS + max(map(len, passes.values())) - 1
        self._buffers = aligned(buffers * 2 * moves.layout.length).reshape(buffers, 2, -1)
        self._totals = np.zeros((len(moves.layout.strips), 3))
        self._current = self.generation = 0
        self._tidy = tidy
        self.is_seeded = bool(self._weather) or any(each.dynamics.noise for each in specs.values())
        self._needs_sums = spec.network.kind == "all_to_all" or not is_one_pass

    def state(self) -> State:
        return [
            self._layout.collect(flat)
            for flat, _ in zip(self._buffers[self._current], self._species, strict=False)
        ]

    def restore(self, generation: int, state: State) -> None:
        self.generation = generation
        layout = self._layout
        for species, (flat, cells) in enumerate(
            zip(self._buffers[self._current], state, strict=False)
        ):
            flat[slice(None) if self._tidy else layout.halo[:, 0]] = 0
            layout.place(cells, flat)
            # Global dispersal needs the sum, to the bit as the kernel would have left it.
            if self._needs_sums:
                self._totals[0, species] = tally(flat[layout.strips[0, 0] : layout.strips[0, 1]])
            layout.fill_halo(flat)

    def advance(self, slots: NDArray[np.int64], frames: NDArray[Any]) -> NDArray[np.float64]:
        totals = []
        while len(slots):
            later = [first - self.generation for first in self._kernels if first > self.generation]
            if self._weather:
                later.append(self._weather.prepare(self.generation + 1))
            steps = min([len(slots), *later])
            totals.append(self._advance_within_stage(slots[:steps], frames))
            slots = slots[steps:]
        return np.concatenate(totals)

    def _advance_within_stage(
        self, slots: NDArray[np.int64], frames: NDArray[Any]
    ) -> NDArray[np.float64]:
        layout = self._layout
        kernel = self._kernels[max(first for first in self._kernels if first <= self.generation)]
        totals = np.empty((len(slots) + 1, *self._totals.shape))
        totals[0] = self._totals

        def work(tasks: NDArray[np.int64]) -> None:
            kernel(
                self._buffers,
                self._current,
                self.generation,
                tasks,
                layout.strips,
                layout.halo,
                totals,
                layout.row_starts,
                slots,
                frames,
            )

        rounds = schedule(len(layout.strips), len(slots), self._threads)
        if len(rounds[0]) == 1:
            for (tasks,) in rounds:
                work(tasks)
        else:
            # No thread outlives the block, so a later fork finds none.
            with ThreadPoolExecutor(len(rounds[0])) as pool:
                for side_by_side in rounds:
                    list(pool.map(work, side_by_side))
        self._current = (self._current + len(slots)) % 2
        self.generation += len(slots)
        self._totals = totals[-1]
        if len(layout.strips) == 1:
            return totals[1:, 0].copy()
        with np.errstate(over="ignore", invalid="ignore"):
            return totals[1:].sum(axis=1)

    def variables(self, frames: NDArray[Any]) -> dict[str, NDArray[Any]]:
        return dict(zip(self._species, frames, strict=True))


class AutomatonStepper:
    def __init__(self, spec: Spec, world: World) -> None:
        rules = parse_rules(spec.automaton.rules)
        self._rules = automaton.rule_table(rules)
        self._stages = (spec.automaton.prey_stages, count_states(rules) - 1)
        # Beyond an edge, whether it reflects or absorbs, there is no neighbour.
        self._layout = layout_of(lattice_of(spec), neighbours_of(spec), mirror=False, cut=False)
        self._is_open = world.habitat < VACANT
        self._closed = self._layout.spread(
            ~self._is_open * automaton.CLOSED, automaton.CLOSED, np.uint8
        )
        self._buffers = np.array([self._closed, self._closed])
        self._current = self.generation = 0

    def state(self) -> State:
        return [self._layout.collect(self._buffers[self._current]) * self._is_open]

    def restore(self, generation: int, state: State) -> None:
        self.generation, flat = generation, self._buffers[self._current]
        self._layout.place(state[0], flat)
        flat |= self._closed
        self._layout.fill_halo(flat)

    def advance(self, slots: NDArray[np.int64], frames: NDArray[Any]) -> NDArray[np.float64]:
        layout, totals = self._layout, np.zeros((len(slots), 3))
        automaton.advance(
            self._buffers,
            self._current,
            self._rules,
            np.array(layout.offsets),
            self._closed,
            layout.strips[0],
            layout.halo,
            self._stages,
            totals,
            layout.row_starts,
            slots,
            frames,
        )
        self._current = (self._current + len(slots)) % 2
        self.generation += len(slots)
        return totals

    def variables(self, frames: NDArray[Any]) -> dict[str, NDArray[Any]]:
        """The states, and stand-in densities: prey rise by stages, then give way to predators."""
        state = frames[0] * self._is_open
        prey, last = self._stages
        every_state = np.arange(last + 1)
        host = np.interp(every_state, [0, prey, last], [0, prey, 0])
        parasitoid = np.interp(every_state, [prey, last], [0, prey])
        return {"host": host[state], "parasitoid": parasitoid[state], "state": state}
