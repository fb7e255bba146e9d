"""Local dynamics: what one generation does within a cell. docs/models.md has the equations."""

from typing import NamedTuple

from llvmlite import ir
from numba.core import cgutils

from patchwave.simulate.kernel.functions import decay_and_complement, exp, log1p, power
from patchwave.simulate.kernel.lanes import (
    DOUBLE,
    Lanes,
    Parameter,
    at_most,
    pack,
    unpack,
    where,
)


class Logistic(NamedTuple):
    """In every host map, `crowding` is one over the capacity: dividing would be slower."""

    crowding: Parameter

    def offspring(self, host: Lanes, growth: Lanes) -> Lanes:
        return growth * host * (1.0 - host * self.crowding)


class Ricker(NamedTuple):
    crowding: Parameter

    def offspring(self, host: Lanes, growth: Lanes) -> Lanes:
        return host * exp(growth * (1.0 - host * self.crowding))


class Hassell(NamedTuple):
    crowding: Parameter
    exponent: Parameter

    def offspring(self, host: Lanes, growth: Lanes) -> Lanes:
        return growth * host * exp(-self.exponent * log1p(host * self.crowding))


class Bellows(NamedTuple):
    crowding: Parameter
    exponent: Parameter

    def offspring(self, host: Lanes, growth: Lanes) -> Lanes:
        return growth * host / (1.0 + power(host * self.crowding, self.exponent))


class Geometric(NamedTuple):
    """The host of Nicholson and Bailey, which nothing but the parasitoid checks."""

    # Never read; numba cannot tell empty named tuples from plain ones.
    crowding: None = None

    def offspring(self, host: Lanes, growth: Lanes) -> Lanes:
        return growth * host


class SingleSpecies(NamedTuple):
    """Like every local map, `apply` takes densities and a random multiplier, which may be None."""

    host_map: Parameter
    growth: Parameter

    def apply(self, densities: list[Lanes], luck: Lanes | None) -> list[Lanes]:
        return [self.host_map.offspring(densities[0], _scaled(self.growth, luck))]


class HostParasitoid(NamedTuple):
    """Hosts that escape attack breed by `host_map`; the others become parasitoids."""

    host_map: Parameter
    growth: Parameter
    attack: Parameter
    conversion: Parameter
    clumping: Parameter
    ceiling: Parameter

    def apply(self, densities: list[Lanes], luck: Lanes | None) -> list[Lanes]:
        host, parasitoid = densities
        growth = _scaled(self.growth, luck)
        if self.ceiling is not None:
            host = at_most(host, self.ceiling / growth)
        risk = _scaled(parasitoid, self.attack)
        if self.clumping is not None:
            risk = self.clumping * log1p(risk / self.clumping)
        escaped, attacked = decay_and_complement(risk)
        return [
            self.host_map.offspring(host, growth) * escaped,
            _scaled(_scaled(host, self.conversion), luck) * attacked,
        ]


class LotkaVolterra(NamedTuple):
    growth: Parameter
    attack: Parameter
    conversion: Parameter
    death: Parameter

    def apply(self, densities: list[Lanes], luck: Lanes | None) -> list[Lanes]:
        host, parasitoid = densities
        food = _scaled(_scaled(_scaled(host, self.attack), self.conversion), luck)
        return [
            _scaled(self.growth, luck) * host * exp(-_scaled(parasitoid, self.attack)),
            parasitoid * exp(food - self.death),
        ]


class UsersMap(NamedTuple):
    """Calls a compiled function of one cell: `void(double *densities_then_parameters)`.

    Its address is a run-time value, so every user's function shares one cached kernel.
    """

    address: Parameter
    parameters: Parameter
    alive: Parameter

    def apply(self, densities: list[Lanes], luck: Lanes | None) -> list[Lanes]:
        builder = densities[0].builder
        signature = ir.FunctionType(ir.VoidType(), [DOUBLE.as_pointer()])
        function = builder.inttoptr(self.address, signature.as_pointer())
        arguments = [unpack(lanes) for lanes in (*densities, *self.parameters)]
        memory = cgutils.alloca_once(builder, DOUBLE, size=len(arguments))
        slots = [cgutils.gep(builder, memory, index) for index in range(len(arguments))]
        results = []
        for cell in zip(*arguments, strict=True):
            for slot, argument in zip(slots, cell, strict=True):
                builder.store(argument, slot)
            builder.call(function, [memory])
            results.append([builder.load(slot) for slot in slots[: len(densities)]])
        # The halo's values mean nothing, and a function may turn them into NaN.
        return [
            where(self.alive > 0.0, pack(builder, list(species)), 0.0)
            for species in zip(*results, strict=True)
        ]


def _scaled(lanes: Lanes, factor: Lanes | None) -> Lanes:
    """A factor of None stands for one, and costs no instruction."""
    return lanes if factor is None else lanes * factor
