"""What a run must show to bear a name, whatever the model's odds.

The rules state each regime's signature loosely, in features that mean the same in any model
family. A comparison with NaN is false.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from patchwave.analyze.pattern.fixed_scale.glossary import FIXED_SCALE

# One run's features, or a table's columns: the tests use & and | so as to serve both.
Features = Mapping[str, Any]

_WAVES = ("spirals", "spatial_chaos")
_PATCHY = ("metapopulation", "mainland_island", "spiral_fragments")
# Unrelated phases have a `travel` of 0.5, and a standing wave has less.
_STANDING = 0.53


@dataclass(frozen=True)
class Rule:
    """A test that binds `regimes`, the features that it reads, and what failing it means."""

    regimes: tuple[str, ...]
    features: tuple[str, ...]
    holds: Callable[[Features], Any]
    failure: str
    verdict: str = "unclassified"


def named(values: Iterable[Any]) -> dict[str, Any]:
    """A row of features, or a table's columns, by name."""
    return dict(zip(FIXED_SCALE, values, strict=True))


MOSAIC_FEATURES = ("pattern_memory", "focus_density", "travel")


def is_mosaic(f: Features) -> Any:
    """Tiny waves that repeat exactly: the crystal of Comins' automaton, whose cells all cycle."""
    return (
        (f["pattern_memory"] > 0.97)
        & (f["focus_density"] > 3)
        & (f["travel"] > _STANDING)
        & (f["travel"] < 0.75)
        & (f["neighbour_correlation"] > 0.35)
        & (f["alignment"] < 0.3)
    )


def _unless(fault: Any) -> Any:
    """True where a fault is absent or undefined, as when no two habitat cells touch."""
    return np.logical_not(fault)


def _crashes(f: Features) -> Any:
    # An asymmetry of 1 is a decline with no recovery.
    return (f["crash_asymmetry"] > 0.15) & (f["crash_asymmetry"] < 0.98)


def _cycles(f: Features) -> Any:
    # Taking out the mean of a short record of noise leaves a rebound of its own.
    rebounds = (f["rebound"] - 0.22) * f["cycles_recorded"] > 0.6
    shaped = ((f["crash_asymmetry"] < -0.15) | (f["squareness"] > 0.905)) & (f["rebound"] > 0.2)
    # Brief pulses rebound little, but unlike noise they keep coming from the same side.
    steady = f["steady_direction"]
    pulses = (f["rebound"] > 0.15) & (((steady > 0.2) & (f["alignment"] < 0.3)) | (steady > 0.9))
    return _crashes(f) | ((f["cycles_recorded"] > 2.5) & (rebounds | shaped | pulses))


def _recurs(f: Features) -> Any:
    """Crashes that come round again. Patches keep their own time, so they are excused."""
    rebounds = (f["rebound"] - 0.16) * f["cycles_recorded"] > 0.5
    return rebounds | (f["steady_direction"] > 0.2) | (f["edge_share"] > 0.02)


def _unrelated(f: Features) -> Any:
    """Neighbours that are neither alike nor joined by fronts, however thin."""
    return (f["neighbour_correlation"] < 0.3 + 0.7 * f["synchrony"]) & (f["travel"] < 0.8)


def _symmetrical(f: Features) -> Any:
    return abs(f["crash_asymmetry"]) < 0.1


def _ringing(f: Features) -> Any:
    """Damped cycles that noise keeps going: as square and as aimless as a Gaussian field."""
    aimless = (f["travel"] < 0.53 + 0.29 * f["neighbour_correlation"]) & (
        f["direction_memory"] < 0.06
    )
    return _symmetrical(f) & (f["squareness"] < 0.888) & aimless


def _one_way(f: Features) -> Any:
    """A plane wave, or a texture that drifts along and takes its foci with it."""
    adrift = _symmetrical(f) & (f["alignment"] > 0.4) & (f["focus_stability"] < 0.1)
    return (f["alignment"] > 0.8) | adrift


def _anchored(f: Features) -> Any:
    """Foci or fronts that stay. Holes in the habitat shake both, and so excuse their absence."""
    return (f["focus_stability"] > 0.2) | (f["direction_memory"] > 0.4) | (f["edge_share"] > 0.02)


# A regime that fails one of these leaves the contest, and the others share its probability.
ADMISSION = {
    "standing peaks": Rule(
        ("crystal_lattice",),
        ("alternation", "stillness"),
        lambda f: (f["alternation"] > 0.08) & (f["stillness"] > 0.15),
        "There are no standing peaks about two cells apart.",
    ),
    "anchored": Rule(
        ("spirals",),
        ("focus_stability", "direction_memory"),
        _anchored,
        "Neither foci nor fronts last.",
    ),
    "does not repeat": Rule(
        ("spatial_chaos",),
        ("pattern_memory", "direction_memory"),
        lambda f: _unless((f["pattern_memory"] > 0.97) & (f["direction_memory"] > 0.97)),
        "The pattern repeats exactly.",
    ),
    "slower islands": Rule(
        ("mainland_island",),
        ("period_spread",),
        lambda f: f["period_spread"] > 1.1,
        "Every patch cycles at the same pace.",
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
    "out of step": Rule(
        _WAVES + _PATCHY,
        ("synchrony",),
        lambda f: (f["synchrony"] < 0.8) | (f["cycles_recorded"] < 2),
        "The whole habitat rises and falls in step.",
        "synchronous",
    ),
    "cycles": Rule(
        _WAVES + _PATCHY,
        ("rebound", "crash_asymmetry", "cycles_recorded"),
        _cycles,
        "Densities do not cycle: this is noise, a trend, or too few cycles to tell.",
    ),
    "coupled": Rule(
        _WAVES + _PATCHY,
        ("neighbour_correlation", "synchrony"),
        lambda f: _unless(_unrelated(f)),
        "Neighbouring cells are hardly more alike than distant ones, so there are no waves.",
    ),
    "self-sustained": Rule(
        _WAVES,
        ("crash_asymmetry", "squareness", "travel"),
        lambda f: _unless(_ringing(f)),
        "The cycles fade in and out symmetrically, as noise does when it drives a damped cycle.",
    ),
    "recurs": Rule(
        _WAVES,
        ("rebound", "steady_direction"),
        _recurs,
        "Crashes come at random, as disturbances do, and not in cycles.",
    ),
    "travels": Rule(
        _WAVES,
        ("travel",),
        lambda f: f["travel"] > _STANDING,
        "Cells rise and fall in place: no fronts travel between them.",
    ),
    "many directions": Rule(
        _WAVES + _PATCHY,
        ("alignment",),
        lambda f: _unless(_one_way(f)),
        "All waves head the same way, as a plane wave does.",
    ),
    "no heading": Rule(
        ("spatial_chaos",),
        ("alignment",),
        lambda f: _unless(f["alignment"] > 0.45),
        "The waves share a heading, as crossing or drifting waves do and chaos does not.",
    ),
    "turns": Rule(
        _WAVES + _PATCHY,
        ("foci",),
        lambda f: f["foci"] > 0.3,
        "The waves turn around no focus: they are plane or target waves.",
    ),
    "empties": Rule(
        ("metapopulation",),
        ("swing",),
        lambda f: f["swing"] > 0.5,
        "The habitat is in tiny patches, but they do not empty and refill.",
    ),
    "boom and bust": Rule(
        _PATCHY,
        ("crash_asymmetry",),
        _crashes,
        "The habitat is fragmented, but its patches do not build up and then crash.",
    ),
}

RULES = ADMISSION | SIGNATURES
