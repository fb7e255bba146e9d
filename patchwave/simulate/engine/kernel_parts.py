"""Chooses the kernel's parts for a spec, and fills in their parameters."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from patchwave._errors import InputError
from patchwave.datasets.variables import MATRIX, VACANT
from patchwave.simulate.engine.moves import CellValues, Moves
from patchwave.simulate.engine.users_map import CompiledMap
from patchwave.simulate.kernel import dispersal, passes
from patchwave.simulate.kernel.layout import aligned, layout_of
from patchwave.simulate.models.custom import UsersMap
from patchwave.simulate.models.model import Key
from patchwave.simulate.numerics.samplers import cell_keys
from patchwave.simulate.spec.keys import value_at
from patchwave.simulate.spec.meaning import DYNAMICS_BY_CELL, lattice_of, model_of
from patchwave.simulate.spec.sections import Spec
from patchwave.simulate.world.drawing import World

# Densities below this become zero. Its square is still a normal number.
SMALLEST_DENSITY = 1e-150


def takes_one_pass(spec: Spec) -> bool:
    """Whether a cell's next generation needs nothing but its neighbours' present one."""
    rates = spec.dispersal
    return (
        rates.order != "after"
        and rates.blocked == "stay"
        and isinstance(rates.host, float)
        and isinstance(rates.parasitoid, float)
        and not (rates.global_host or rates.global_parasitoid or rates.aggregation)
    )


def _varies(values: Any) -> bool:
    """NumPy's own tests of a plain number take ten times as long."""
    return getattr(values, "ndim", 0) > 0


def _any(values: Any) -> bool:
    return bool(values.any() if _varies(values) else values)


class Assembly:
    """The passes of one generation, while `spec` is in force. It is also a model's `Rates`."""

    def __init__(
        self,
        spec: Spec,
        world: World,
        moves: Moves,
        users_map: CompiledMap | None,
        weather: passes.Multipliers | None = None,
    ) -> None:
        self._weather = weather
        self.spec, self.world, self.moves, self.users_map = spec, world, moves, users_map
        self.species = tuple(world.start)

    def generation(self) -> tuple[Any, ...]:
        before, arrival = self._dispersal()
        order = self.spec.dispersal.order
        if order == "after":
            breed = passes.Breed(self._local(), self._census(after_breeding=True))
            return (breed, *before, passes.Disperse(arrival, self._census(after_breeding=False)))
        both = passes.DisperseThenBreed if order == "before" else passes.DisperseWhileBreeding
        return (*before, both(arrival, self._local(), self._census(after_breeding=True)))

    def floors(self) -> list[CellValues]:
        """Each species' least density in each cell, which is infinite where the cell is closed."""
        least = [np.maximum(self.cells("dynamics.threshold"), SMALLEST_DENSITY)] * len(self.species)
        least[0] = np.maximum(least[0], self.cells("dynamics.host_floor"))
        if self._is_open.all():
            return least
        return [np.where(self._is_open, each, np.inf) for each in least]

    def of(self, key: Key, *, skipping: float | None = None) -> Any:
        return self._parameter(key.name, skipping=skipping)

    def inverse(self, key: Key) -> Any:
        return self._flat(1 / self.cells(f"dynamics.{key.name}"))

    def cells(self, key: str) -> Any:
        """A key's one value, or its value in each cell."""
        value = value_at(self.spec, key)
        return value if value is None or isinstance(value, float) else self.world.maps[key]

    def _flat(self, values: Any, outside: float = 1.0) -> Any:
        """A number as it is, and an array in the kernel's layout."""
        if values is None:
            return None
        return self.moves.layout.spread(values, outside) if _varies(values) else float(values)

    def _parameter(self, name: str, *, skipping: float | None = None) -> Any:
        """A key of the dynamics; None if it is `skipping`, so that the kernel leaves it out."""
        if name == "growth":
            return self._flat(self._growth())
        values = self.cells(f"dynamics.{name}")
        return None if isinstance(values, float) and values == skipping else self._flat(values)

    def _growth(self) -> CellValues:
        growth, is_matrix = self.cells("dynamics.growth"), self.world.habitat == MATRIX
        if is_matrix.any():
            return np.where(is_matrix, self.cells("dynamics.matrix_growth"), growth)
        return growth

    @cached_property
    def _is_open(self) -> NDArray[np.bool_]:
        return self.world.habitat < VACANT

    @cached_property
    def _alive(self) -> NDArray[np.float64]:
        return self.moves.layout.spread(self._is_open, 0.0)

    def _dispersal(self) -> tuple[tuple[Any, ...], Any]:
        """The passes that dispersal needs first, and the part that gives the arrivals."""
        moves, settings = self.moves, self.spec.dispersal
        rates = [self.cells(f"dispersal.{name}") for name in self.species]
        shares = [rate / moves.count for rate in rates]
        share = tuple(map(self._flat, shares))
        stay = tuple(
            self._flat(1 - rate + each * moves.returning if _any(moves.returning) else 1 - rate)
            for rate, each in zip(rates, shares, strict=True)
        )
        before: tuple[Any, ...] = ()
        arrival: Any
        if self.spec.network.kind == "all_to_all":
            if any(map(_varies, rates)):
                raise InputError("network.kind: all_to_all needs one dispersal rate for all cells")
            arrival = dispersal.AllToAll(stay, share)
        elif settings.aggregation:
            returning = self._flat(moves.returning)
            before = (
                dispersal.Attraction(share[0], settings.aggregation),
                dispersal.Searchers(moves.targets, returning, self._flat(rates[1]), share[1]),
            )
            staying = self._flat(1 - rates[1])
            arrival = dispersal.Aggregated(moves.sources, returning, stay[0], staying)
        elif any(map(_varies, shares)):
            before, arrival = (dispersal.Emigrants(share),), dispersal.Uneven(moves.sources, stay)
        else:
            arrival = dispersal.Even(moves.sources, stay, share)
        pooled = [getattr(settings, f"global_{name}") for name in self.species]
        if any(pooled):
            cells = int(np.count_nonzero(self.world.habitat != VACANT))
            keep, per_cell = zip(*((1 - part, part / cells) for part in pooled), strict=True)
            arrival = dispersal.Pooled(arrival, (0,) * len(before), keep, per_cell)
        return before, arrival

    def _noise(self) -> passes.Noise | None:
        if not self.spec.dynamics.noise:
            return None
        (low, high), habitat = self.spec.dynamics.noise, self.world.habitat
        keys = cell_keys("noise", self.spec.seed, habitat.size).reshape(habitat.shape)
        return passes.Noise(self.moves.layout.spread(keys, 0, np.uint64), low, high - low)

    def _local(self) -> passes.Local:
        migration = None
        if self._migrates():
            migration = tuple(self._parameter(f"{name}_migration") for name in self.species)
        return passes.Local(self._map(), self._noise(), self._weather, migration)

    def _migrates(self) -> bool:
        return any(_any(self.cells(f"dynamics.{name}_migration")) for name in self.species)

    def _map(self) -> Any:
        if self.users_map:
            arguments = tuple(map(self._argument, self.users_map.parameters.items()))
            return UsersMap(self.users_map.machine_code.address, arguments, self._alive)
        build = model_of(self.spec).local_map
        if build is None:
            raise InputError(f"dynamics.model: {self.spec.dynamics.model} has no local map")
        return build(self)

    def _argument(self, argument: tuple[str, float | None]) -> Any:
        name, default = argument
        if name in self.spec.dynamics.parameters:
            return self._parameter(f"parameters.{name}")
        value = self._parameter(name) if name in DYNAMICS_BY_CELL and default is None else default
        if value is None:
            raise InputError(f"dynamics.parameters.{name}: local_map needs a value for it")
        return value if isinstance(value, np.ndarray) else float(value)

    def _census(self, *, after_breeding: bool) -> passes.Census:
        least = self.floors()
        # One array serves both species if it can, which is less to keep in cache.
        floors = [self.moves.layout.spread(least[-1], np.inf)] * len(least)
        if _any(self.cells("dynamics.host_floor")):
            floors[0] = self.moves.layout.spread(least[0], np.inf)
        may_be_negative = after_breeding and (
            not model_of(self.spec).stays_positive
            or self.spec.dispersal.order == "simultaneous"
            or self._migrates()
        )
        ends_generation = after_breeding != (self.spec.dispersal.order == "after")
        return passes.Census(
            tuple(floors),
            self._alive if may_be_negative else None,
            self._parameter("retardation", skipping=0) if ends_generation else None,
        )


class MapAlone(Assembly):
    """The local map alone. Rates are arrays and noise is on, so that a model compiles once."""

    def __init__(self, spec: Spec, world: World, users_map: CompiledMap | None) -> None:
        layout = layout_of(lattice_of(spec), None, mirror=False, cut=False)
        super().__init__(spec, world, Moves(layout, None, None, 1.0, 0.0), users_map)

    def foreseeing(self, fates: passes.Fates) -> tuple[Any, ...]:
        species = passes.Census((None,) * len(self.species), None, None)
        noise = self._noise() or passes.Noise(
            aligned(self.moves.layout.length, np.uint64), 1.0, 0.0
        )
        return (passes.Foresee(self._map(), noise, fates, species),)

    def of(self, key: Key, *, skipping: float | None = None) -> Any:
        return super().of(key)

    def _flat(self, values: Any, outside: float = 1.0) -> Any:
        return None if values is None else self.moves.layout.spread(values, outside)
