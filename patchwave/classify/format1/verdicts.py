"""A format-1 model's verdict on a run, with the evidence or the rule that decided it."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import xarray as xr

from patchwave.analyze.pattern.fixed_scale.glossary import DYNAMICS, FIXED_SCALE, LANDSCAPE
from patchwave.analyze.pattern.rulings import Ruling
from patchwave.classify.features import Array
from patchwave.classify.format1 import rules
from patchwave.classify.format1.contest import Contest
from patchwave.classify.format1.rules import named
from patchwave.classify.names import LOOKALIKES, REGIMES, regime_label
from patchwave.classify.prediction import Evidence, Prediction, in_order, listed

_MOST_EVIDENCE = 3
_CLOSE_RIVAL = 0.15
_NO_RIVAL = 0.02


@dataclass(frozen=True)
class Ruled:
    """A format-1 model, with the attributes and methods of a format-2 one."""

    contest: Contest

    @property
    def id_(self) -> str:
        return self.contest.id

    @property
    def features(self) -> list[str]:
        return list(FIXED_SCALE)

    @property
    def usual(self) -> Array:
        return self.contest.usual

    def probabilities(self, table: Array) -> Array:
        return np.array([self.contest.probabilities(row) for row in table])

    def judge(self, run: xr.Dataset) -> Prediction:
        from patchwave.analyze.pattern.fixed_scale.measures import examine

        return _verdict(examine(run), self.contest)


def _verdict(row: Array | Ruling, contest: Contest) -> Prediction:
    """The verdict on what `examine` found."""
    names = contest.classes
    order = in_order(names)
    undefined = dict.fromkeys(order, np.nan)
    if isinstance(row, Ruling):
        return Prediction(row.verdict, undefined, row.reason, (), contest.id)
    shares = contest.probabilities(row)
    winner = int(shares.argmax())
    if contest.is_mosaic(row):
        evidence = _evidence(rules.MOSAIC_FEATURES, row, contest.usual[winner])
        reason = (
            "Crystal lattice, of the cycling kind: a mosaic of tiny waves repeats exactly. "
            f"Set against still crystals, {listed(evidence)}."
        )
    elif rule := contest.broken(row, winner, rules.RULES):
        evidence = _evidence(rule.features, row, contest.usual[winner])
        reason = f"{rule.failure} Set against {regime_label(names[winner])}, {listed(evidence)}."
        return Prediction(rule.verdict, undefined, reason, evidence, contest.id)
    else:
        reason, evidence = _explained(row, contest, shares)
    probabilities = {name: float(shares[names.index(name)]) for name in order}
    return Prediction(names[winner], probabilities, reason, evidence, contest.id)


def _explained(row: Array, contest: Contest, shares: Array) -> tuple[str, tuple[Evidence, ...]]:
    """Why the winner beat its nearest rival, by the odds or by a rule that barred the rival."""
    unbarred = contest.shares(row, np.ones(len(shares), dtype=bool))
    winner, rival = (int(index) for index in np.lexsort((-unbarred, -shares))[:2])
    name = contest.classes[winner]
    if shares[rival] < _NO_RIVAL and LOOKALIKES.get(name) in contest.classes:
        rival = contest.classes.index(LOOKALIKES[name])
    barred = None
    if unbarred.argmax() != winner and shares[rival] < _CLOSE_RIVAL:
        barred = contest.broken(row, int(unbarred.argmax()), rules.ADMISSION)
    if barred:
        rival, features = int(unbarred.argmax()), list(barred.features)
    else:
        features = _deciding(np.where(np.isnan(row), -np.inf, contest.votes(row, winner, rival)))
    evidence = _evidence(features, row, contest.usual[winner])
    subject = regime_label(name).capitalize() if name in REGIMES else name
    contrast = "near the border with" if shares[rival] >= _CLOSE_RIVAL else "rather than"
    link = f", which a rule bars. {barred.failure} Here" if barred else ":"
    return (
        f"{subject} {contrast} {regime_label(contest.classes[rival])}{link} {listed(evidence)}.",
        evidence,
    )


def _deciding(votes: Array) -> list[str]:
    """The features that did most for the winner. The map's all say much the same, so one serves."""
    vote = named(votes)
    candidates = [max(LANDSCAPE, key=vote.__getitem__), *DYNAMICS]
    first, *others = sorted(candidates, key=vote.__getitem__, reverse=True)[:_MOST_EVIDENCE]
    return [first, *(name for name in others if vote[name] > 0)]


def _evidence(features: Iterable[str], row: Array, usual: Array) -> tuple[Evidence, ...]:
    columns = named(np.vstack([row, usual]).T.tolist())
    return tuple(Evidence(name, FIXED_SCALE[name], *columns[name]) for name in features)
