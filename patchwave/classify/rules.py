"""What a run must show to bear a name, whatever the model's odds.

The rules state each regime's signature loosely, in features that mean the same in any model
family. A comparison with NaN is false, so a run fails a rule that cannot be checked.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from patchwave.classify.names import REGIMES

# One run's features, or a table's columns: the tests use & and | so as to serve both.
Features = Mapping[str, Any]

_WAVES = ("spirals", "spatial_chaos")
_PATCHY = ("metapopulation", "mainland_island", "spiral_fragments")


@dataclass(frozen=True)
class Rule:
    """A test that binds `regimes`, the features that it reads, and what failing it means."""

    regimes: tuple[str, ...]
    features: tuple[str, ...]
    holds: Callable[[Features], Any]
    failure: str
    verdict: str = "unclassified"


MOSAIC_FEATURES = ("pattern_memory", "focus_density", "travel")


def is_mosaic(f: Features) -> Any:
    """Tiny waves that repeat exactly: the crystal of Comins' automaton, whose cells all cycle."""
    return (
        (f["pattern_memory"] > 0.97)
        & (f["focus_density"] > 3)
        & (f["travel"] < 0.75)
        & (f["neighbour_correlation"] > 0.35)
        & (f["alignment"] < 0.3)
    )


def _crashes(f: Features) -> Any:
    # An asymmetry of 1 is a decline with no recovery.
    return (f["crash_asymmetry"] > 0.15) & (f["crash_asymmetry"] < 0.98)


def _cycles(f: Features) -> Any:
    # Taking out the mean of a short record of noise leaves a rebound of its own.
    rebounds = (f["rebound"] - 0.22) * f["cycles_recorded"] > 0.6
    lopsided = abs(f["crash_asymmetry"]) > 0.15
    return _crashes(f) | ((f["cycles_recorded"] > 2.5) & (rebounds | lopsided))


# A regime that fails one of these leaves the contest, and the others share its probability.
ADMISSION = {
    "standing peaks": Rule(
        ("crystal_lattice",),
        ("alternation", "stillness"),
        lambda f: (f["alternation"] > 0.08) & (f["stillness"] > 0.15),
        "There are no standing peaks about two cells apart.",
    ),
    "fragmented habitat": Rule(
        _PATCHY,
        ("habitat_share",),
        lambda f: f["habitat_share"] < 0.8,
        "The habitat is not fragmented.",
    ),
    "an island": Rule(
        ("mainland_island",),
        ("patch_count",),
        lambda f: f["patch_count"] > 1,
        "The map has no island.",
    ),
    "many patches": Rule(
        ("metapopulation",),
        ("patch_count",),
        lambda f: f["patch_count"] > 4,
        "There are too few patches.",
    ),
}

# If the winner fails one of these, the first such rule gives the verdict.
SIGNATURES = {
    "moves": Rule(
        _WAVES + _PATCHY,
        ("stillness", "alternation"),
        lambda f: f["cycles_recorded"] > 0,
        "The pattern is frozen, but its peaks are not spaced like a crystal's.",
    ),
    "cycles": Rule(
        _WAVES + _PATCHY,
        ("rebound", "crash_asymmetry", "cycles_recorded"),
        _cycles,
        "Densities do not cycle: this is noise, a trend, or too few cycles to tell.",
    ),
    "out of step": Rule(
        _WAVES + _PATCHY,
        ("synchrony",),
        lambda f: f["synchrony"] < 0.8,
        "The whole habitat rises and falls in step.",
        "synchronous",
    ),
    "coupled": Rule(
        _WAVES + _PATCHY,
        ("neighbour_correlation", "synchrony"),
        lambda f: f["neighbour_correlation"] - f["synchrony"] > 0.3 * (1 - f["synchrony"]),
        "Neighbouring cells are hardly more alike than distant ones, so there are no waves.",
    ),
    "self-sustained": Rule(
        _WAVES,
        ("unevenness", "crash_asymmetry"),
        lambda f: (f["unevenness"] < 0.42) | (abs(f["crash_asymmetry"]) > 0.1),
        "The cycles fade in and out symmetrically, as noise does when it drives a damped cycle.",
    ),
    "travels": Rule(
        _WAVES,
        ("travel",),
        lambda f: f["travel"] > 0.55,
        "Cells rise and fall in place: no fronts travel between them.",
    ),
    "many directions": Rule(
        _WAVES + _PATCHY,
        ("alignment",),
        lambda f: f["alignment"] < 0.8,
        "All waves head the same way, as a plane wave does.",
    ),
    "turns": Rule(
        _WAVES,
        ("foci",),
        lambda f: f["foci"] > 0.4,
        "The waves turn around no focus, as plane and target waves do not.",
    ),
    "boom and bust": Rule(
        _PATCHY,
        ("crash_asymmetry",),
        _crashes,
        "The habitat is fragmented, but its patches do not build up and then crash.",
    ),
}

# The signatures that tell any spatial dynamics from noise, and so may bind a user's own class.
GENERAL = ("moves", "cycles", "out of step", "coupled")

# Spirals and chaos differ in order, not in amplitude, period or landscape. Leaving those out is
# what lets a contrast learnt on one model family hold in others.
_ORDER = (
    "travel",
    "pattern_memory",
    "direction_memory",
    "unevenness",
    "focus_stability",
    "focus_density",
)
# These grow with the lattice, or describe the record and not the run.
_FOR_RULES = ("patch_count", "foci", "alignment")


def decides(feature: str, one: Any, other: Any) -> bool:
    """Whether `feature` may take part in the contest between two classes."""
    if one not in REGIMES or other not in REGIMES:
        return True
    if "crystal_lattice" in (one, other):
        return feature in ADMISSION["standing peaks"].features
    if one in _WAVES and other in _WAVES:
        return feature in _ORDER
    return feature not in _FOR_RULES + ADMISSION["standing peaks"].features
