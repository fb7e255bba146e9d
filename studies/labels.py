"""Checking a training run against the signature of the regime that its region names."""

from collections.abc import Callable, Mapping

from patchwave.classify import rules

# What makes a run a hybrid, judged on its whole record with its map. The model has no say.
HYBRIDS: dict[str, dict[str, Callable[[Mapping[str, float]], bool]]] = {
    "spirals": {"fronts keep no direction": lambda f: f["direction_memory"] < 0.15},
    "spatial_chaos": {"frozen into small spirals": lambda f: f["pattern_memory"] > 0.85},
    "crystal_lattice": {},
    "metapopulation": {"amplitudes are not huge": lambda f: f["swing"] < 1},
    "mainland_island": {
        "the largest patch does not persist": lambda f: f["mainland_dip"] > 4,
        "no island outbreaks": lambda f: f["outbreak_height"] < 0.5 or f["period_spread"] < 1.5,
    },
    "spiral_fragments": {"fronts keep no direction": lambda f: f["direction_memory"] < 0.4},
}


def hybrid(regime: str, features: Mapping[str, float]) -> str:
    """How the run departs from its regime's signature, or "" if it does not."""
    for name, rule in rules.RULES.items():
        if regime in rule.regimes and not rule.holds(features):
            return f"fails the rule '{name}'"
    return next((name for name, test in HYBRIDS[regime].items() if test(features)), "")
