"""Dispersal: who a cell's neighbours are, and how many individuals arrive from them.

A part's `arrive` reads `earlier`: the generation's starting densities, then the output of each
pass so far. Parts that need passes of their own have them run directly before.
"""

import operator
from typing import NamedTuple

from numba.core import cgutils

from patchwave.simulate.kernel.functions import power
from patchwave.simulate.kernel.lanes import (
    INT64,
    WIDTH,
    Field,
    Lanes,
    Parameter,
    Sum,
    Tally,
    fma,
    pairwise,
    where,
)

# Attraction is held within e^±300, so that emigrants divided by it cannot overflow.
ATTRACTION_LIMIT = 300.0


class Layer(NamedTuple):
    """What a pass wrote: an array for each species, and each one's sum."""

    fields: list[Field]
    totals: list[Lanes]


class Stencil(NamedTuple):
    """Neighbours at fixed offsets in the flat array; the halo makes the edges look the same.

    `runs` holds each unbroken run of neighbours as the offset of its first, then a None for each
    further one. Its length is then known when compiling, and one register addresses all of it.
    """

    runs: Parameter

    @classmethod
    def of(cls, offsets: tuple[int, ...]) -> "Stencil":
        runs: list[tuple[int | None, ...]] = []
        for previous, offset in zip((None, *offsets), offsets, strict=False):
            runs.append((*runs.pop(), None) if previous == offset - 1 else (offset,))
        return cls(tuple(runs))

    def sums(self, fields: list[Field]) -> list[Lanes]:
        return [
            pairwise(
                [field.shifted(run[0], step) for run in self.runs for step in range(len(run))],
                operator.add,
            )
            for field in fields
        ]


class Links(NamedTuple):
    """Any neighbours at all. Each run of lanes has rows of sources, padded with an empty cell."""

    first_row: Parameter
    sources: Parameter

    def sums(self, fields: list[Field]) -> list[Lanes]:
        builder = fields[0].builder
        run = builder.udiv(fields[0].cursor.position, INT64(WIDTH))
        first, last = self.first_row.item(run), self.first_row.item(builder.add(run, INT64(1)))
        sums = [Sum(builder) for _ in fields]
        with cgutils.for_range(builder, last, start=first) as loop:
            row = builder.mul(loop.index, INT64(WIDTH))
            sources = [
                builder.zext(self.sources.item(builder.add(row, INT64(lane))), INT64)
                for lane in range(WIDTH)
            ]
            for running, field in zip(sums, fields, strict=True):
                running.add(field.gathered(sources))
        return [running.lanes() for running in sums]


class Even(NamedTuple):
    """Every cell sends the same share along each of its moves."""

    neighbours: Parameter
    stay: Parameter
    share: Parameter

    def arrive(self, earlier: list[Layer]) -> list[Lanes]:
        fields = earlier[-1].fields

        def arrivals() -> list[Lanes]:
            terms = zip(self.neighbours.sums(fields), self.share, self.stay, fields, strict=True)
            return [fma(around, share, stay * own) for around, share, stay, own in terms]

        if not isinstance(self.neighbours, Stencil):
            return arrivals()
        # The last species starts the map's longest chain of arithmetic.
        last = fields[-1]
        return [*arrivals()[:-1], last.cursor.early(last.builder, lambda: arrivals()[-1])]


class Emigrants(NamedTuple):
    """The pass before `Uneven`: what each cell sends along one move."""

    share: Parameter

    def apply(self, earlier: list[Layer], generation: Lanes, floored: Tally) -> list[Lanes]:
        return [share * own for share, own in zip(self.share, earlier[-1].fields, strict=True)]


class Uneven(NamedTuple):
    """Cells differ in their rates or in how many moves they have."""

    neighbours: Parameter
    stay: Parameter

    def arrive(self, earlier: list[Layer]) -> list[Lanes]:
        around = self.neighbours.sums(earlier[-1].fields)
        terms = zip(earlier[-2].fields, self.stay, around, strict=True)
        return [fma(own, stay, arriving) for own, stay, arriving in terms]


class Attraction(NamedTuple):
    """The first pass before `Aggregated`: emigrant hosts, and each cell's hosts^η."""

    host_share: Parameter
    aggregation: Parameter

    def apply(self, earlier: list[Layer], generation: Lanes, floored: Tally) -> list[Lanes]:
        host = earlier[-1].fields[0]
        return [self.host_share * host, power(host, self.aggregation, ATTRACTION_LIMIT)]


class Searchers(NamedTuple):
    """The second: emigrant parasitoids per unit of attraction, or per move if nothing attracts."""

    destinations: Parameter
    returning: Parameter
    rate: Parameter
    share: Parameter

    def apply(self, earlier: list[Layer], generation: Lanes, floored: Tally) -> list[Lanes]:
        parasitoid, attraction = earlier[-2].fields[1], earlier[-1].fields[1]
        offered = fma(attraction, self.returning, self.destinations.sums([attraction])[0])
        drawn = offered > 0.0
        return [
            where(drawn, self.rate * parasitoid / offered, 0.0),
            where(drawn, 0.0, self.share * parasitoid),
        ]


class Aggregated(NamedTuple):
    """Hosts disperse evenly, and parasitoids in proportion to hosts^η where each move ends."""

    neighbours: Parameter
    returning: Parameter
    host_stay: Parameter
    parasitoid_stay: Parameter

    def arrive(self, earlier: list[Layer]) -> list[Lanes]:
        (host, parasitoid), (emigrants, attraction), (drawn, blind) = (
            layer.fields for layer in earlier[-3:]
        )
        hosts_in, drawn_in, blind_in = self.neighbours.sums([emigrants, drawn, blind])
        undirected = fma(parasitoid, self.parasitoid_stay, fma(blind, self.returning, blind_in))
        return [
            fma(host, self.host_stay, hosts_in),
            fma(fma(drawn, self.returning, drawn_in), attraction, undirected),
        ]


class Pooled(NamedTuple):
    """A share of each species skips `local` dispersal and is spread over the whole lattice.

    `passes` has one entry for each pass that `local` needs, to find the densities behind them.
    """

    local: Parameter
    passes: Parameter
    keep: Parameter
    per_cell: Parameter

    def arrive(self, earlier: list[Layer]) -> list[Lanes]:
        totals = earlier[-1 - len(self.passes)].totals
        terms = zip(self.local.arrive(earlier), self.keep, self.per_cell, totals, strict=True)
        return [fma(near, keep, per_cell * total) for near, keep, per_cell, total in terms]


class AllToAll(NamedTuple):
    """Emigrants are shared among all other cells, so one sum replaces the links."""

    stay: Parameter
    share: Parameter

    def arrive(self, earlier: list[Layer]) -> list[Lanes]:
        terms = zip(earlier[-1].fields, earlier[-1].totals, self.stay, self.share, strict=True)
        return [fma(total - own, share, stay * own) for own, total, stay, share in terms]
