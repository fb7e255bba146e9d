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
