"""The evidence for one class against another, and the sentences that give it."""

import numpy as np

from patchwave._jit import kernel
from patchwave.analyze.pattern.glossary import FEATURES, TOPICS
from patchwave.classify.features import Array
from patchwave.classify.names import REGIMES, regime_label
from patchwave.classify.network import Network
from patchwave.classify.prediction import Evidence, listed

# The quantiles of each feature that a model keeps for each class.
USUAL = (0.05, 0.25, 0.5, 0.75, 0.95)
CLOSE_RIVAL = 0.15

_MOST_EVIDENCE = 3
# Smaller values are mostly rounding error.
_LEAST_QUOTED = 1e-4
_TOPIC = {name: topic for topic, names in TOPICS.items() for name in names}
# These say how the run was recorded, not what it shows.
_UNQUOTED = {*TOPICS["record"], "habitat_cells"}
_WAVES = {"periods", "memory", "foci", "fronts", "main wave"}
_STILLNESS = {"stillness", "standing peaks"}
_PATCHES = {"landscape", "turnover", "heterogeneity"}
# What one would look at to see each class. Foci, say, are measured even where nothing turns.
_TELLING_TOPICS = {
    "spirals": _WAVES,
    "spatial_chaos": _WAVES | {"synchrony", "landscape"},
    "crystal_lattice": _STILLNESS,
    "metapopulation": _PATCHES,
    "mainland_island": _PATCHES | {"largest patch"},
    "spiral_fragments": _WAVES | {"landscape", "turnover"},
    "plane wave": _WAVES,
    "target waves": _WAVES,
    "standing waves": _WAVES,
    "frozen pattern": _STILLNESS,
    "noise": {"periods", "synchrony", "shape of the cycle", "stillness", "landscape"},
    "synchronous": {"synchrony"},
}
_WORDS = {
    "plane wave": "a plane wave",
    "frozen pattern": "a frozen pattern",
    "synchronous": "one cycle in step",
}


def evidence_for(
    row: Array,
    features: list[str],
    classes: list[str],
    network: Network,
    usual: Array,
    winner: int,
    rival: int,
) -> tuple[Evidence, ...]:
    """Features that lie in the winner's usual range, on its side of the rival's middle half.

    The networks must also favour the winner less as the value moves to the rival's median.
    Those furthest from the rival come first, and no two are on one topic. Topics that do not bear
    on the winner are quoted only if there is nothing else.
    """
    ours, theirs = usual[winner], usual[rival]
    merit = network.pull(row, theirs[2], winner, rival)
    _weigh_by_contrast(row, ours, theirs, merit)
    telling = _TELLING_TOPICS.get(classes[winner], ())
    found: dict[str, int] = {}
    others: dict[str, int] = {}
    for column in (-merit).argsort(kind="stable")[: np.count_nonzero(merit > 0)].tolist():
        if (name := features[column]) not in _UNQUOTED:
            topic = _TOPIC.get(name, name)
            (found if topic in telling else others).setdefault(topic, column)
            if len(found) == _MOST_EVIDENCE:
                break
    return tuple(
        Evidence(features[at], FEATURES[features[at]], row.item(at), *ours[::4, at].tolist())
        for at in list((found or others).values())[:_MOST_EVIDENCE]
    )


@kernel
def _weigh_by_contrast(row: Array, ours: Array, theirs: Array, merit: Array) -> None:
    """Scale each feature's `merit` by how far it sets the run apart from the rival, if at all."""
    for at in range(len(row)):
        value, low, middle, high = row[at], ours[0, at], ours[2, at], ours[4, at]
        their_low, their_middle, their_high = theirs[0, at], theirs[2, at], theirs[4, at]
        is_above = (middle > their_middle) & (value > theirs[3, at])
        is_below = (middle < their_middle) & (value < theirs[1, at])
        is_legible = (value == 0) | (abs(value) >= _LEAST_QUOTED)
        distance = abs(middle - their_middle) / (high - low + their_high - their_low + 1e-9)
        promise = distance if distance < 1 else 1.0
        if (value < their_low) | (value > their_high):
            promise *= 4
        # A range that takes in all of the rival's tells a reader nothing.
        if (low <= their_low) & (their_high <= high):
            promise *= 0.1
        is_fit = (low <= value) & (value <= high) & (is_above | is_below) & is_legible
        merit[at] *= promise if is_fit else 0.0


def words_for(name: str) -> str:
    return _WORDS.get(name, regime_label(name))


def contrast(winner: str, rival: str, close: bool) -> str:
    subject = regime_label(winner).capitalize() if winner in REGIMES else winner
    return f"{subject} {'near the border with' if close else 'rather than'} {words_for(rival)}"


def sentence(opening: str, evidence: tuple[Evidence, ...]) -> str:
    return f"{opening}: {listed(evidence)}." if evidence else f"{opening}."
