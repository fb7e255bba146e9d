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
            np.testing.assert_allclose(short[variable][-1], values, rtol=1e-8)
        generations = min(spec.generations, max(int(PEER_CELL_UPDATES / cells), 16))
        works.append(partial(build(short, generations), start, growth))
        updates.append(cells * generations)
    ours, *others = np.divide(best_times(works, 2 if cells > 10**6 else 7), updates)
    for (peer, (target, _)), time in zip(peers.items(), others, strict=True):
        detail = f"{ours * 1e9:.2f} against {time * 1e9:.1f} ns a cell and generation"
        yield Ratio(f"{name}: times {peer}", time / ours, at_least=target, detail=detail)


def _growth(spec, run):
    if "cell_dynamics_growth" in run:
        return run["cell_dynamics_growth"].to_numpy()
    if spec.lattice.grid == "hex":
        return np.where(run["habitat"] == 1, spec.dynamics.growth, spec.dynamics.matrix_growth)
    return spec.dynamics.growth


def _rates(spec):
    return spec.dispersal.host, spec.dispersal.parasitoid


def nicholson_bailey(grid, side):
    from benchmarks import peers

    spec = lattice_spec(grid, side, GENERATIONS[side])
    model = (grid, _rates(spec), spec.dynamics.threshold)
    rivals = {
        "JAX": (3, lambda _, n: peers.jax_nicholson_bailey(*model, n)),
        "SciPy": (12, lambda _, n: peers.scipy_nicholson_bailey(*model, n)),
    }
    return compare(f"Nicholson-Bailey, {grid} {side}²", spec, rivals)


def other_models(side, generations):
    from benchmarks import peers

    singh = spec_for("singh2004-type2", side, generations)
    rates = _rates(singh)
    yield from compare(
        f"Singh {side}²", singh, {"JAX": (3, lambda _, n: peers.jax_singh(rates, n))}
    )
    dey = spec_for("dey2006-torus", side, generations)
    yield from compare(f"Dey {side}²", dey, {"JAX": (3, lambda _, n: peers.jax_dey(0.05, n))})
    yield from compare(
        f"Aggregated dispersal {side}²",
        spec_for("sinha2017-aggregated", side, generations, {"dispersal.aggregation": 1.5}),
        {"NumPy": (5, lambda _, n: peers.numpy_aggregated(rates, 1.5, n))},
    )

    def network(peer, run, generations):
        links = run["link_source"].to_numpy(), run["link_target"].to_numpy()
        return peer(*links, side * side, rates, generations)

    yield from compare(
        f"Small-world network {side}²",
        spec_for("sinha2017-small-world", side, generations),
        {
            "NumPy": (5, partial(network, peers.numpy_network)),
            "SciPy's sparse matrices": (None, partial(network, peers.scipy_network)),
        },
    )
    yield from compare(
        f"Automaton {side}²",
        spec_for("comins1992-automaton-chaos", side, generations),
        {"NumPy": (5, lambda _, n: peers.numpy_automaton(n))},
    )


def measure():
    with one_core():
        ratios = [
            ratio
            for grid in ("square", "hex")
            for side in GENERATIONS
            for ratio in nicholson_bailey(grid, side)
        ]
        return [*ratios, *other_models(50, 10_000), *other_models(256, 1000)]
