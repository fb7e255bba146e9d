"""The names that a verdict can have."""

REGIMES = (
    "spirals",
    "spatial_chaos",
    "crystal_lattice",
    "metapopulation",
    "mainland_island",
    "spiral_fragments",
)
VERDICTS = (*REGIMES, "extinct", "synchronous", "uniform", "unclassified")


def regime_label(name: str) -> str:
    """A regime's name as prose has it. A user's own class keeps its spelling."""
    if name not in REGIMES:
        return name
    return name.replace("_", "-" if name == "mainland_island" else " ")
