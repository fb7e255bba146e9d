"""The order of a generation's events, whether they are drawn or take their expected values."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from patchwave._jit import allocating_kernel, kernel
from patchwave.simulate.engine.kernel_parts import MapAlone
from patchwave.simulate.engine.users_map import CompiledMap
from patchwave.simulate.engine.weather import Weather, has_weather
from patchwave.simulate.events.far_moves import FarMoves
from patchwave.simulate.events.near_moves import Anywhere, Mover, NearMoves, ToAllOthers
from patchwave.simulate.kernel import loop
from patchwave.simulate.kernel.layout import aligned
from patchwave.simulate.kernel.passes import Fates
from patchwave.simulate.numerics.draws import Drawn, Expected
from patchwave.simulate.numerics.elementary import Floats, total
from patchwave.simulate.spec.loading import stages
from patchwave.simulate.spec.sections import Spec
from patchwave.simulate.world.drawing import World

Counts = list[Floats]


class EventStepper:
    """Its state is densities, as recorded, so that a run goes on from its archive to the bit."""

    def __init__(self, spec: Spec, world: World, users_map: CompiledMap | None) -> None:
        self._species, self._shape = tuple(world.start), spec.lattice.shape
        self._weather = Weather(spec) if has_weather(spec) else None
        movers = _movers(spec, world)
        drawn = Drawn(spec.seed, world.habitat.size)
        self._stages = {
            first: _Generation(
                stage, world, users_map, movers, drawn if stage.dynamics.individuals else Expected()
            )
            for first, stage in stages(spec)
        }
        self._densities: Counts = []
        self.generation = 0

    def state(self) -> list[NDArray[Any]]:
        return [each.reshape(self._shape).copy() for each in self._densities]

    def restore(self, generation: int, state: list[NDArray[Any]]) -> None:
        self.generation, self._densities = generation, [each.flatten() for each in state]

    def advance(self, slots: NDArray[np.int64], frames: NDArray[Any]) -> Floats:
        totals = np.zeros((len(slots), 3))
        # An overflow is an outcome, which the totals show.
        with np.errstate(all="ignore"):
            for slot, sums in zip(slots, totals, strict=True):
                stage = self._stages[max(g for g in self._stages if g <= self.generation)]
                self.generation += 1
                weather = self._weather.of(self.generation) if self._weather else 1.0
                self._densities, sums[2] = stage.after(self._densities, self.generation, weather)
                for species, densities in enumerate(self._densities):
                    sums[species] = total(densities)
                    if slot >= 0:
                        frames[species, slot] = densities.reshape(self._shape)
        return totals

    def variables(self, frames: NDArray[Any]) -> dict[str, NDArray[Any]]:
        return dict(zip(self._species, frames, strict=True))


def _movers(spec: Spec, world: World) -> list[Mover]:
    """Each species' mover. Species with the same kernel share one."""
    made: dict[Any, Mover] = {}
    kernels = [getattr(spec.dispersal, f"{name}_kernel") for name in world.start]
    for each in dict.fromkeys(kernels):
        if each.kind != "neighbours":
            made[each] = FarMoves(each, spec, world.habitat)
        elif spec.network.kind == "all_to_all":
            made[each] = ToAllOthers(spec, world.habitat)
        else:
            made[each] = NearMoves(spec, world)
    return [made[each] for each in kernels]


class _LocalFates:
    """Runs the kernel's local map on flat densities."""

    def __init__(self, assembly: MapAlone) -> None:
        # The assembly keeps a user's function alive, which the kernel calls by its address.
        self._assembly, layout = assembly, assembly.moves.layout
        first = int(layout.row_starts[0])
        cells = slice(first, first + assembly.world.habitat.size)
        fates = Fates(*(aligned(layout.length) for _ in Fates._fields))
        self._kernel = loop.compiled(assembly.foreseeing(fates))
        self._buffers = aligned(4 * layout.length).reshape(2, 2, -1)
        self._given, self._fates = self._buffers[0, :, cells], Fates(*(f[cells] for f in fates))
        one_task, no_record = np.zeros((1, 2), np.int64), np.array([-1])
        self._arguments = (
            *(one_task, layout.strips, layout.halo, np.zeros((2, 1, 3))),
            *(layout.row_starts, no_record, np.empty((0, 0, 0, 0))),
        )

    def __call__(self, counts: Counts, unit: float, generation: int) -> Fates:
        for given, each in zip(self._given, counts, strict=False):
            np.divide(each, unit, out=given)
        self._kernel(self._buffers, 0, generation - 1, *self._arguments)
        return self._fates


class _Generation:
    """One generation while `spec` is in force. Counts are densities times `_unit`."""

    def __init__(
        self,
        spec: Spec,
        world: World,
        users_map: CompiledMap | None,
        movers: list[Mover],
        draws: Expected,
    ) -> None:
        assembly = MapAlone(spec, world, users_map)

        def flat(values: Any) -> Any:
            return values.ravel() if np.ndim(values) else float(values)

        def by_species(key: str) -> list[Any]:
            return [flat(assembly.cells(key.format(name))) for name in world.start]

        self._dispersal, self._movers, self._draws = spec.dispersal, movers, draws
        self._unit, self._fates = spec.dynamics.individuals or 1.0, _LocalFates(assembly)
        self._rates, self._pooled = by_species("dispersal.{}"), by_species("dispersal.global_{}")
        self._migration = [
            each if np.any(each) else None for each in by_species("dynamics.{}_migration")
        ]
        retardation = flat(assembly.cells("dynamics.retardation"))
        self._retardation = retardation if np.any(retardation) else None
        self._floors = [np.full(world.habitat.shape, each).ravel() for each in assembly.floors()]
        self._anywhere = Anywhere(world.habitat)

    def after(
        self, densities: Counts, generation: int, weather: Floats | float
    ) -> tuple[Counts, int]:
        """The densities of `generation`, and how many of them were negative."""
        before, order = densities, self._dispersal.order
        if isinstance(self._draws, Drawn):
            before = [np.rint(each * self._unit) for each in densities]
        parents = self._moved(before, generation) if order == "before" else before
        counts = self._born(parents, generation, weather)
        if order == "simultaneous":
            terms = zip(counts, self._moved(before, generation), before, strict=True)
            counts = [young + (moved - parent) for young, moved, parent in terms]
        floored = sum(_count_negative(each, self._floors[0]) for each in counts)
        if order == "after":
            counts = self._moved(self._census(counts, 1.0), generation)
        if self._retardation is not None:
            self._draws.begin(generation, "retardation")
            counts = [
                self._draws.split(old, self._retardation)[0]
                + self._draws.split(np.maximum(new, 0), self._retardation)[1]
                for old, new in zip(before, counts, strict=True)
            ]
        return self._census(counts, self._unit), floored

    def _moved(self, counts: Counts, generation: int) -> Counts:
        draws, aggregation, moved = self._draws, self._dispersal.aggregation, []
        for species, (present, mover) in enumerate(zip(counts, self._movers, strict=True)):
            draws.begin(generation, f"dispersal {species}")
            if species and aggregation and isinstance(mover, NearMoves):
                mover = mover.drawn_to(counts[0] / self._unit, aggregation)
            pooled = None
            if self._pooled[species]:
                pooled, present = draws.split(present, self._pooled[species])
            leaving, staying = draws.split(present, self._rates[species])
            moved.append(staying + mover.send(leaving, draws) if leaving.any() else staying)
            if pooled is not None:
                draws.begin(generation, f"global dispersal {species}")
                moved[-1] += self._anywhere.send(pooled, draws)
        return moved

    def _born(self, parents: Counts, generation: int, weather: Floats | float) -> Counts:
        draws, fates = self._draws, self._fates(parents, self._unit, generation)
        draws.begin(generation, "births")
        if len(parents) == 1:
            means = [fates.hosts * weather]
        else:
            escaped, attacked = draws.shares(parents[0], fates.escaped, fates.attacked)
            means = [fates.hosts * escaped * weather, fates.reared * attacked + fates.others]
        born = [draws.poisson(each * self._unit) for each in means]
        for counts, migration in zip(born, self._migration, strict=True):
            if migration is not None:
                counts += draws.poisson(np.full(len(counts), migration * self._unit))
        return born

    def _census(self, counts: Counts, divisor: float) -> Counts:
        terms = zip(counts, self._floors, strict=True)
        return [_without_scarce(each, floor, self._unit, divisor) for each, floor in terms]


@kernel
def _count_negative(counts: Floats, floors: Floats) -> int:
    negative = 0
    for cell in range(len(counts)):
        negative += (counts[cell] < 0) & (floors[cell] < np.inf)
    return negative


@allocating_kernel
def _without_scarce(counts: Floats, floors: Floats, unit: float, divisor: float) -> Floats:
    """A user's map may give NaN in a closed cell, and only in an open one is that an overflow."""
    result = np.empty(len(counts))
    for cell in range(len(counts)):
        is_scarce = (counts[cell] / unit < floors[cell]) | (floors[cell] == np.inf)
        result[cell] = 0.0 if is_scarce else counts[cell] / divisor
    return result
