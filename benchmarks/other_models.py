"""The other models against JAX, SciPy and NumPy, as `kernel` has Nicholson and Bailey's."""

from functools import partial

from benchmarks.harness import one_core
from benchmarks.kernel import compare, dispersal_rates, spec_for


def other_models(side, generations):
    from benchmarks import peers

    singh = spec_for("singh2004-type2", side, generations)
    rates = dispersal_rates(singh)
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
        return [*other_models(50, 5000), *other_models(256, 300)]
