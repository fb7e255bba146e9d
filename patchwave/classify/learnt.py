"""A format-2 model: all that it has learnt, as plain numbers, and its verdict on a run."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from patchwave._threads import one_blas_thread
from patchwave.analyze.pattern.rulings import Ruling
from patchwave.classify import reasons
from patchwave.classify.confidence import Familiar, confidence
from patchwave.classify.features import Array, measured
from patchwave.classify.names import LOOKALIKES
from patchwave.classify.network import Network
from patchwave.classify.prediction import Evidence, Prediction, in_order, ruled

_TOO_STRANGE = 1.4
_NO_RIVAL = 0.02
_SOME_REGIME = 0.8


@dataclass(frozen=True)
class Weighed:
    """For each of some runs: the likeliest regime, whether it is given, and the grounds for trust.

    `first` and `again` are the verdict's probability before and after smoothing and thinning.
    """

    shares: Array
    best: NDArray[np.int64]
    named: NDArray[np.bool_]
    first: Array
    again: Array
    strangeness: Array


@dataclass(frozen=True)
class Learnt:
    """`others` are the classes that are no regime, and `usual` is (class, quantile, feature).

    `features` is None when the columns are not the features of runs. `calibration` holds the
    weights of `confidence` for a name, and for none. A regime is named if it has the probability
    `needed`. A verdict with the probability `settled` is not tried on a poorer copy of the run.
    """

    id_: str
    classes: list[str]
    features: list[str] | None
    network: Network
    usual: Array
    familiar: Familiar
    others: tuple[str, ...] = ()
    calibration: Array | None = None
    needed: float = 0.0
    settled: float = 2.0

    @cached_property
    def is_regime(self) -> NDArray[np.bool_]:
        return np.array([name not in self.others for name in self.classes])

    @cached_property
    def regimes(self) -> list[str]:
        return in_order(name for name in self.classes if name not in self.others)

    def probabilities(self, table: Array) -> Array:
        return self.network.probabilities(table)

    def weigh(self, table: Array, degraded: Callable[[], Array]) -> Weighed:
        """`degraded` gives the same rows after smoothing and thinning, if they are needed."""
        shares, rows = self.probabilities(table), np.arange(len(table))
        best = np.where(self.is_regime, shares, -1).argmax(axis=1)
        strangeness = self.familiar.strangeness(table)
        named = (shares[rows, best] >= self.needed) & (strangeness < _TOO_STRANGE)

        def backing(shares: Array) -> Array:
            return np.where(named, shares[rows, best], 1 - shares @ self.is_regime)

        first = again = backing(shares)
        if (open_ := first < self.settled).any():
            again = np.where(open_, backing(self.probabilities(degraded())), first)
        return Weighed(shares, best, named, first, again, strangeness)

    def confidence(self, weighed: Weighed) -> Array:
        weights = None if self.calibration is None else self.calibration[1 - weighed.named]
        return confidence(weighed.first, weighed.again, weighed.strangeness, weights)

    @one_blas_thread()
    def judge(self, run: xr.Dataset) -> Prediction:
        readings = measured(run, self.features or [])
        if isinstance(readings, Ruling):
            return ruled(readings, self.regimes, self.id_)
        weighed = self.weigh(readings.first[None], lambda: readings.again()[None])
        verdict = self._named if weighed.named[0] else self._unnamed
        return verdict(readings.first, weighed, float(self.confidence(weighed)[0]))

    def _evidence(self, row: Array, winner: int, rival: int) -> tuple[Evidence, ...]:
        return reasons.evidence_for(
            row, self.features or [], self.classes, self.network, self.usual, winner, rival
        )

    def _named(self, row: Array, weighed: Weighed, sure: float) -> Prediction:
        shares, winner = weighed.shares[0], int(weighed.best[0])
        name = self.classes[winner]
        rival = int(np.where(np.arange(len(shares)) == winner, -1, shares).argmax())
        if shares[rival] < _NO_RIVAL and LOOKALIKES.get(name) in self.classes:
            rival = self.classes.index(LOOKALIKES[name])
        evidence = self._evidence(row, winner, rival)
        opening = reasons.contrast(name, self.classes[rival], shares[rival] >= reasons.CLOSE_RIVAL)
        reason = reasons.sentence(opening, evidence)
        if weighed.again[0] < 0.5 <= weighed.first[0]:
            reason += " The verdict does not survive smoothing and thinning."
        if weighed.strangeness[0] > 1:
            reason += " The run is unlike those that the model learnt from."
        return Prediction(name, self._among_regimes(shares), reason, evidence, self.id_, sure)

    def _among_regimes(self, shares: Array) -> dict[str, float]:
        among = dict(zip(self.classes, (shares / (shares @ self.is_regime)).tolist(), strict=True))
        return {each: among[each] for each in self.regimes}

    def _on_a_border(self, row: Array, shares: Array, sure: float) -> Prediction:
        winner, rival = np.argsort(np.where(self.is_regime, -shares, 1), kind="stable")[:2]
        like, other = (reasons.words_for(self.classes[each]) for each in (winner, rival))
        evidence = self._evidence(row, winner, rival)
        opening = f"It lies between {like} and {other}, too near the border to name. For {like}"
        reason, probabilities = reasons.sentence(opening, evidence), self._among_regimes(shares)
        if not evidence:
            reason = reason.removesuffix(f" For {like}.")
        name = self.classes[winner]
        return Prediction("unclassified", probabilities, reason, evidence, self.id_, sure, name)

    def _unnamed(self, row: Array, weighed: Weighed, sure: float) -> Prediction:
        shares, rival = weighed.shares[0], int(weighed.best[0])
        undefined, nearest = dict.fromkeys(self.regimes, np.nan), self.classes[rival]
        if shares @ self.is_regime >= _SOME_REGIME and weighed.strangeness[0] < _TOO_STRANGE:
            return self._on_a_border(row, shares, sure)
        if shares @ self.is_regime >= _SOME_REGIME:
            reason = (
                "The run is too unlike any that the model learnt from to be named. "
                f"It comes nearest to {reasons.words_for(nearest)}."
            )
            return Prediction("unclassified", undefined, reason, (), self.id_, sure)
        winner = int(np.where(self.is_regime, -1, shares).argmax())
        name, evidence = self.classes[winner], self._evidence(row, winner, rival)
        if name == "synchronous":
            reason = reasons.sentence("The whole habitat rises and falls in step", evidence)
            sure *= shares[winner] / (shares @ ~self.is_regime)
            return Prediction(name, undefined, reason, evidence, self.id_, float(sure))
        like, unlike = reasons.words_for(name), reasons.words_for(nearest)
        close = shares[rival] >= reasons.CLOSE_RIVAL
        opening = f"It resembles {like}, {'though it may be' if close else 'and not'} {unlike}"
        reason = reasons.sentence(opening, evidence)
        return Prediction("unclassified", undefined, reason, evidence, self.id_, sure, name)
