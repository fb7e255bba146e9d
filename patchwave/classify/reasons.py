"""The evidence for one class against another, and the sentences that give it."""

import numpy as np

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
    low, _, middle, _, high = usual[winner]
    their_low, lower, theirs, upper, their_high = usual[rival]
    apart = np.where(middle > theirs, row > upper, (row < lower) & (middle < theirs))
    distance = np.abs(middle - theirs) / (high - low + their_high - their_low + 1e-9)
    promise = np.minimum(distance, 1) * (1 + 3 * ((row < their_low) | (row > their_high)))
    # A range that takes in all of the rival's tells a reader nothing.
    promise[(low <= their_low) & (their_high <= high)] *= 0.1
    legible = (row == 0) | (np.abs(row) >= _LEAST_QUOTED)
    candidates = ((low <= row) & (row <= high) & apart & legible).nonzero()[0]
    support = network.pull(row, theirs, winner, rival)[candidates]
    merit = support * promise[candidates]
    order = (-merit).argsort(kind="stable")
    telling = _TELLING_TOPICS.get(classes[winner], ())
    found: dict[str, int] = {}
    others: dict[str, int] = {}
    for column in candidates[order[support[order] > 0]].tolist():
        if (name := features[column]) not in _UNQUOTED:
            topic = _TOPIC.get(name, name)
            (found if topic in telling else others).setdefault(topic, column)
            if len(found) == _MOST_EVIDENCE:
                break
    return tuple(
        Evidence(features[at], FEATURES[features[at]], row.item(at), low.item(at), high.item(at))
        for at in list((found or others).values())[:_MOST_EVIDENCE]
    )


def words_for(name: str) -> str:
    return _WORDS.get(name, regime_label(name))


def contrast(winner: str, rival: str, close: bool) -> str:
    subject = regime_label(winner).capitalize() if winner in REGIMES else winner
    return f"{subject} {'near the border with' if close else 'rather than'} {words_for(rival)}"


def sentence(opening: str, evidence: tuple[Evidence, ...]) -> str:
    return f"{opening}: {listed(evidence)}." if evidence else f"{opening}."
