"""Every colour that patchwave draws with, so that a regime looks the same everywhere."""

from collections.abc import Iterable, Mapping
from itertools import cycle
from types import MappingProxyType

# Okabe and Ito's palette for colour-blind readers. The rest differ from it in lightness.
REGIME_COLOURS: Mapping[str, str] = MappingProxyType(
    {
        "spirals": "#0072B2",
        "spatial_chaos": "#D55E00",
        "crystal_lattice": "#F0E442",
        "metapopulation": "#009E73",
        "mainland_island": "#E69F00",
        "spiral_fragments": "#56B4E9",
        "synchronous": "#CC79A7",
        "uniform": "#332288",
        "extinct": "#E4E4E4",
        "unclassified": "#444444",
    }
)
# From Paul Tol's muted palette, for the classes of a user's own model.
_SPARE_COLOURS = ("#882255", "#44AA99", "#999933", "#AA4499", "#117733", "#DDCC77", "#CC6677")

SPECIES_COLOURS = {"host": "#44AA99", "parasitoid": "#882255"}
DENSITY_COLOUR_MAP = "magma"
STRENGTH_COLOUR_MAP = "viridis"
# Matrix, habitat, vacant and void, in the order of their codes.
HABITAT_COLOURS = ("#C5CFD8", "#117733", "#888888", "#222222")
GROUND = HABITAT_COLOURS[0]
INK = "#222222"
GUIDE = "#888888"
LINE = "#332288"


def regime_colours(regimes: Iterable[str]) -> dict[str, str]:
    """The colour of each of `regimes`: ours in their usual order, then any others by name."""
    present = set(regimes)
    ours = {name: colour for name, colour in REGIME_COLOURS.items() if name in present}
    return ours | dict(zip(sorted(present - set(ours)), cycle(_SPARE_COLOURS)))
