"""A verdict on a run, and what every kind of model must offer to give one."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Protocol

import numpy as np
import xarray as xr

from patchwave._display import Card, Fact, Shown, Table
from patchwave.analyze.pattern.rulings import Ruling
from patchwave.classify.names import REGIMES


@dataclass(frozen=True)
class Evidence(Shown):
    """One measure of a run that favours its verdict.

    Attributes
    ----------
    feature : str
        The measure's key in `analyze.pattern_measures`.
    description : str
        What it measures, in words.
    value : float
        Its value in this run.
    low, high : float
        The range that holds 90% of the training runs of the verdict's class.

    Examples
    --------
    >>> from patchwave import classify, simulate
    >>> first = classify.predict(simulate.run("comins1992-spirals")).evidence[0]
    >>> first.low <= first.value <= first.high
    True
    """

    feature: str
    description: str
    value: float
    low: float
    high: float

    def __str__(self) -> str:
        value = "undefined" if math.isnan(self.value) else f"{self.value:.3g}"
        usual = "undefined" if math.isnan(self.low) else f"{self.low:.3g} to {self.high:.3g}"
        return f"{self.description} is {value} (usually {usual})"

    def _card(self) -> Card:
        value = Fact("value", self.value, meaning=self.description)
        usual = [Fact("low", self.low), Fact("high", self.high)]
        return Card(f"Evidence: {self.feature}", [value, *usual])


@dataclass(frozen=True)
class Prediction(Shown):
    """A run's `regime`, why, how sure that is, and the id of the `model` that said so.

    Attributes
    ----------
    regime : str
        One of `VERDICTS`, or a class of your own model.
    probabilities : dict of str to float
        How the regimes share the verdict, given that the run is one of them; NaN if it is none.
        A run on a border between two is `unclassified`, and has probabilities.
    reason : str
        The verdict and its evidence in a sentence or two.
    evidence : tuple of Evidence
        Up to three features that favour the verdict.
    model : str
        The model's id.
    confidence : float
        The chance that `regime` is right, from 0 to 1. Near 0 for a run too strange to name.
        NaN for a record too slight to judge, a format-1 model, or one with no probabilities.
    resembles : str or None
        What an `unclassified` run is most like: "plane wave", "target waves", "standing waves",
        "frozen pattern" or "noise"; or, on a border between regimes, the likelier of those.

    Examples
    --------
    >>> from patchwave import classify, simulate
    >>> verdict = classify.predict(simulate.run("comins1992-spirals"))
    >>> verdict.regime, verdict.confidence > 0.9, verdict.resembles
    ('spirals', True, None)
    """

    regime: str
    probabilities: dict[str, float]
    reason: str
    evidence: tuple[Evidence, ...]
    model: str
    confidence: float = np.nan
    resembles: str | None = None

    def _card(self) -> Card:
        facts = [
            Fact(
                "confidence",
                _chance(self.confidence),
                meaning="the chance that the verdict is right",
            ),
            *([Fact("resembles", self.resembles)] if self.resembles else []),
            Fact("model", self.model),
        ]
        ranked = sorted(self.probabilities.items(), key=lambda each: -each[1])
        likely = [(name, _chance(p)) for name, p in ranked if p >= 0.005]
        table = Table("probabilities", ["regime", "probability"], likely, printed=len(likely) > 1)
        return Card(f"Prediction: {self.regime}", facts, [table] if likely else [], self.reason)


def _chance(value: float) -> float | str:
    """Rounding must not turn near certainty into certainty."""
    return "over 0.999" if 0.9995 <= value < 1 else round(value, 3)


class Judge(Protocol):
    """A fitted model of any kind. It can be pickled, and `id_` names it in results."""

    @property
    def id_(self) -> str: ...

    def judge(self, run: xr.Dataset) -> Prediction: ...


def in_order(names: Iterable[str]) -> list[str]:
    """The six regimes in their usual order, and then any other classes."""
    return sorted(names, key=lambda name: REGIMES.index(name) if name in REGIMES else len(REGIMES))


def ruled(ruling: Ruling, names: Iterable[str], model: str) -> Prediction:
    """A verdict that holds by definition is certain, and a record too slight to judge is not."""
    confidence = np.nan if ruling.verdict == "unclassified" else 1.0
    undefined = dict.fromkeys(in_order(names), np.nan)
    return Prediction(ruling.verdict, undefined, ruling.reason, (), model, confidence)


def listed(evidence: Iterable[Evidence]) -> str:
    return "; ".join(f"the {item}" for item in evidence)
