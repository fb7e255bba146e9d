"""How far the kernel is from what this core's arithmetic and memory allow."""

from typing import NamedTuple

import numpy as np

from benchmarks.harness import Ratio, best_time, one_core
from benchmarks.kernel import GENERATIONS, lattice_spec
from patchwave import simulate
from patchwave.lattice import Lattice
from patchwave.simulate.kernel import loop
from patchwave.simulate.kernel.lanes import fma
from patchwave.simulate.kernel.layout import aligned, layout_of
from patchwave.simulate.kernel.schedule import schedule

# Floating-point instructions for a cell of the square lattice, counted from kernel/: dispersal 18,
# the exponential 19, the map 3, the census 4 and the totals 2.
INSTRUCTIONS = 46
CHAINS, CHAIN_LENGTH = 3, 40


class Species(NamedTuple):
    floors: tuple


class MultiplyAdds(NamedTuple):
    """A pass that keeps the multiply-add units full and does nothing else."""

    factors: tuple
    census: Species

    def apply(self, earlier, generation, floored):
        chains = list(self.factors)
        own = earlier[0].fields[0]
        chains = [fma(own, factor, factor) for factor in chains]
        for _ in range(CHAIN_LENGTH - 1):
            chains = [fma(chain, self.factors[0], self.factors[0]) for chain in chains]
        return [sum(chains[1:], chains[0]) * 0.0]


def seconds_per_multiply_add():
    layout, steps = layout_of(Lattice((32, 32)), None, mirror=False, cut=False), 2000
    passes = (MultiplyAdds((0.5, 0.25, 0.125)[:CHAINS], Species((None,))),)
    arguments = (
        aligned(4 * layout.length).reshape(2, 2, -1),
        0,
        0,
        schedule(1, steps, 1)[0][0],
        layout.strips,
        layout.halo,
        np.zeros((steps + 1, 1, 3)),
        layout.row_starts,
        np.full(steps, -1),
        np.empty((1, 0, 32, 32)),
    )
    kernel = loop.compiled(passes)
    return best_time(lambda: kernel(*arguments)) / (steps * 1024 * CHAINS * CHAIN_LENGTH)


def seconds_per_streamed_cell():
    """Reading and writing both species of a lattice that no cache holds."""
    source, target = np.ones((2, 2, 2048, 2048))
    return best_time(lambda: np.negative(source, out=target)) / 2048**2


def measure():
    with one_core():
        limits = {
            30: ("arithmetic", INSTRUCTIONS * seconds_per_multiply_add()),
            2048: ("one sweep through memory", seconds_per_streamed_cell()),
        }
        limits[256] = limits[30]
        ratios = []
        for side, generations in GENERATIONS.items():
            spec = lattice_spec("square", side, generations)
            ours = best_time(lambda spec=spec: simulate.run(spec, threads=1), 3)
            ours /= side**2 * generations
            name, limit = limits[side]
            detail = f"{ours * 1e9:.2f} against {limit * 1e9:.2f} ns a cell and generation"
            ratios.append(
                Ratio(f"Square {side}²: time over that of {name}", ours / limit, detail=detail)
            )
        return ratios
