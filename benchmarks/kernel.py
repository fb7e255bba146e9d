"""`simulate.run` against JAX, SciPy and NumPy on one core, each checked to give the same result."""

from functools import partial

import numpy as np

from benchmarks.harness import Ratio, best_times, one_core
from patchwave import simulate

# Enough generations that each run takes a few tenths of a second or, at 30², is a usual one.
GENERATIONS = {30: 2000, 256: 500, 2048: 64}
# Chaos parts two correct programs after some tens of generations.
CHECKED_GENERATIONS = 5
# The peers' cost per generation is constant, so a part of the run is enough to time.
PEER_CELL_UPDATES = 1e7


def spec_for(preset, side, generations, settings=()):
    """A preset that starts in every cell, never stops early, and records only its end."""
    common = {"lattice.shape": [side, side], "generations": generations, "record.last": 1}
    common |= {"stop.steady_sd": 0, "stop.extinction": False}
    return simulate.load_spec(preset, common | dict(settings))


def lattice_spec(grid, side, generations):
    preset = "hirzel2007-chaos" if grid == "hex" else "comins1992-chaos"
    start = {"start.kind": "everywhere", "start.host": [0.5, 2.5], "start.parasitoid": [0.2, 1.2]}
    return spec_for(preset, side, generations, start)


def compare(name, spec, peers):
    """`peers` maps a name to the target and to a function of (a run, generations)."""
    short = simulate.run(simulate.load_spec(spec, {"generations": CHECKED_GENERATIONS}))
    names = ["state"] if "state" in short else [n for n in ("host", "parasitoid") if n in short]
    start = [short[f"start_{name}"].to_numpy() for name in names]
    growth = _growth(spec, short)
    cells = start[0].size
    works, updates = [partial(simulate.run, spec, threads=1)], [cells * spec.generations]
    for _, build in peers.values():
        theirs = build(short, CHECKED_GENERATIONS)(start, growth)
        for variable, values in zip(names, theirs, strict=True):
            # The fastest peers keep the densities that our threshold removes.
            slack = 100 * spec.dynamics.threshold
            np.testing.assert_allclose(short[variable][-1], values, rtol=1e-8, atol=slack)
        generations = min(spec.generations, max(int(PEER_CELL_UPDATES / cells), 8))
        works.append(partial(build(short, generations), start, growth))
        updates.append(cells * generations)
    ours, *others = np.divide(best_times(works, 2 if cells > 10**6 else 5), updates)
    for (peer, (target, _)), time in zip(peers.items(), others, strict=True):
        detail = f"{ours * 1e9:.2f} against {time * 1e9:.1f} ns a cell and generation"
        yield Ratio(f"{name}: times {peer}", time / ours, at_least=target, detail=detail)


def _growth(spec, run):
    if "cell_dynamics_growth" in run:
        return run["cell_dynamics_growth"].to_numpy()
    if spec.lattice.grid == "hex":
        return np.where(run["habitat"] == 1, spec.dynamics.growth, spec.dynamics.matrix_growth)
    return spec.dynamics.growth


def dispersal_rates(spec):
    return spec.dispersal.host, spec.dispersal.parasitoid


def nicholson_bailey(grid, side):
    from benchmarks import peers

    spec = lattice_spec(grid, side, GENERATIONS[side])
    model = (grid, dispersal_rates(spec), spec.dynamics.threshold)
    rivals = {
        "the fastest JAX": (3, lambda _, n: peers.fastest_jax(grid, dispersal_rates(spec), n)),
        "JAX": (3, lambda _, n: peers.jax_nicholson_bailey(*model, n)),
        "the fastest SciPy": (
            None,
            lambda _, n: peers.fastest_scipy(grid, dispersal_rates(spec), n),
        ),
        "SciPy": (12, lambda _, n: peers.scipy_nicholson_bailey(*model, n)),
    }
    if side > 256:  # the slower peers would take a minute to say nothing new
        rivals = {name: rival for name, rival in rivals.items() if "fastest" in name}
    return compare(f"Nicholson-Bailey, {grid} {side}²", spec, rivals)


def accuracy():
    """The relative error in one generation's parasitoids, at the front of an invasion."""
    from benchmarks import peers

    for density in (1e-6, 1e-12, 1e-18):
        start = {"start.kind": "everywhere", "start.host": 1, "start.parasitoid": density}
        spec = spec_for("comins1992-chaos", 30, 1, start)
        state = [np.full((30, 30), value) for value in (1.0, density)]
        found = {
            "ours": simulate.run(spec)["parasitoid"].values[-1],
            "JAX": peers.jax_nicholson_bailey("square", dispersal_rates(spec), 0, 1)(state, 2.0)[1],
            "fastest": peers.fastest_jax("square", dispersal_rates(spec), 1)(state, 2.0)[1],
        }
        errors = {
            name: np.abs(each / -np.expm1(-density) - 1).max() for name, each in found.items()
        }
        yield Ratio(
            f"Error of the fastest peers, at a parasitoid density of {density:g}",
            errors["fastest"],
            detail=f"ours {errors['ours']:.0e}, and JAX with expm1 {errors['JAX']:.0e}",
        )


def measure():
    with one_core():
        ratios = [
            ratio
            for grid in ("square", "hex")
            for side in GENERATIONS
            for ratio in nicholson_bailey(grid, side)
        ]
        return [*ratios, *accuracy()]
