"""The regions of parameter space whose runs label the built-in training table.

The classifier never reads these. They record where its labels come from, so that a study can
say which of its points the model was trained near.
"""

from dataclasses import dataclass

Span = tuple[float, float]

# Habitat share and autocorrelation range, around the exemplary landscapes of Hirzel et al. (2007).
LANDSCAPES: dict[str, tuple[Span, Span]] = {
    "homogeneous": ((1.0, 1.0), (0.0, float("inf"))),
    "Swiss cheese": ((0.82, 0.95), (10.0, 15.0)),
    "labyrinth": ((0.45, 0.6), (0.0, 1.5)),
    "archipelago": ((0.25, 0.38), (10.0, 15.0)),
    "spotted": ((0.08, 0.15), (0.0, 1.0)),
}


@dataclass(frozen=True)
class Region:
    """Host and parasitoid dispersal rates that the papers tie to a regime on one landscape."""

    regime: str
    landscape: str
    host: Span
    parasitoid: Span

    @property
    def name(self) -> str:
        return f"{self.regime} on {self.landscape}"


REGIONS = (
    Region("spirals", "homogeneous", (0.55, 1.0), (0.3, 0.95)),
    Region("spirals", "Swiss cheese", (0.7, 1.0), (0.3, 0.9)),
    # Between these two lie Comins' "chaotic spirals", which freeze into many small true spirals.
    Region("spatial_chaos", "homogeneous", (0.05, 0.2), (0.55, 0.92)),
    Region("spatial_chaos", "homogeneous", (0.05, 0.1), (0.1, 0.55)),
    Region("spatial_chaos", "Swiss cheese", (0.05, 0.2), (0.5, 0.9)),
    Region("spatial_chaos", "labyrinth", (0.08, 0.3), (0.1, 0.9)),
    Region("spatial_chaos", "archipelago", (0.08, 0.24), (0.1, 0.9)),
    Region("crystal_lattice", "homogeneous", (0.01, 0.05), (0.98, 1.0)),
    Region("crystal_lattice", "Swiss cheese", (0.01, 0.05), (0.98, 1.0)),
    Region("crystal_lattice", "archipelago", (0.01, 0.05), (0.98, 1.0)),
    Region("metapopulation", "spotted", (0.05, 0.4), (0.1, 0.9)),
    Region("mainland_island", "archipelago", (0.4, 0.6), (0.3, 0.9)),
    Region("spiral_fragments", "archipelago", (0.8, 1.0), (0.05, 0.3)),
    Region("spiral_fragments", "labyrinth", (0.75, 1.0), (0.1, 0.9)),
)


def region_at(*, habitat: float, range: float, host: float, parasitoid: float) -> Region | None:
    """The training region that holds a habitat share, range and pair of dispersal rates."""
    for region in REGIONS:
        spans = (*LANDSCAPES[region.landscape], region.host, region.parasitoid)
        values = (habitat, range, host, parasitoid)
        if all(low <= value <= high for value, (low, high) in zip(values, spans, strict=True)):
            return region
    return None
