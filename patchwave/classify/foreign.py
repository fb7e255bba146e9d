"""Verdicts from any fitted scikit-learn classifier over our features."""

import hashlib
import logging
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from patchwave._errors import InputError
from patchwave.analyze.pattern.fixed_scale.glossary import FIXED_SCALE
from patchwave.analyze.pattern.glossary import FEATURES
from patchwave.analyze.pattern.rulings import Ruling
from patchwave.classify import reasons
from patchwave.classify.features import Array, measured
from patchwave.classify.prediction import Prediction, in_order, ruled

_log = logging.getLogger("patchwave")


@cache
def _warn_of_zeros(model: str) -> None:
    """Once for each model, and not for each of its runs."""
    _log.warning(
        "model %s cannot take NaN, so undefined features are given to it as 0; "
        "to choose otherwise, put it in a Pipeline after an imputer",
        model,
    )


@dataclass(frozen=True)
class Foreign:
    """An `estimator`, the `features` that it reads, and whether it takes them `by_name`."""

    estimator: Any
    features: list[str]
    by_name: bool
    takes_nan: bool = True
    id_: str = ""

    @classmethod
    def of(cls, estimator: Any) -> "Foreign":
        """Its id comes from its answers on fixed inputs, since equal models pickle unequally."""
        names = getattr(estimator, "feature_names_in_", None)
        widths = {len(each): list(each) for each in (FIXED_SCALE, FEATURES)}
        width = getattr(estimator, "n_features_in_", len(FEATURES))
        features = widths.get(width) if names is None else list(names)
        if not features or not set(features) <= set(FEATURES):
            raise InputError(
                "the model must be fitted on the whole DataFrame from FeatureExtractor, "
                "or on some of its columns with their names"
            )
        model = cls(estimator, features, names is not None)
        random = np.random.RandomState(0)  # unlike a Generator's, this stream never changes
        trial = random.rand(256, len(features)) * random.choice([1, 1, 10, 300], (256, 1))
        answers = model.probabilities(trial).round(6) + 0.0
        about = repr((type(estimator).__name__, model.classes, features)).encode()
        digest = hashlib.sha256(about + answers.tobytes()).hexdigest()
        try:
            model.probabilities(np.full((1, len(features)), np.nan))
        except ValueError:
            model = replace(model, takes_nan=False)
        return replace(model, id_=f"sklearn-{digest[:8]}")

    @property
    def classes(self) -> list[str]:
        return [str(name) for name in self.estimator.classes_]

    def probabilities(self, table: Array) -> Array:
        """Those of the estimator; for one that has none, 1 for the class that it predicts."""
        table = table if self.takes_nan else np.nan_to_num(table)
        given = pd.DataFrame(table, columns=self.features) if self.by_name else table
        if hasattr(self.estimator, "predict_proba"):
            return np.asarray(self.estimator.predict_proba(given), dtype=np.float64)
        return 1.0 * (self.estimator.predict(given)[:, None] == self.estimator.classes_)

    def judge(self, run: xr.Dataset) -> Prediction:
        readings, classes = measured(run, self.features), self.classes
        if isinstance(readings, Ruling):
            return ruled(readings, classes, self.id_)
        rows = readings.both()
        if not self.takes_nan and np.isnan(rows).any():
            _warn_of_zeros(self.id_)
        shares, again = self.probabilities(rows)
        winner, *rest = np.argsort(-shares, kind="stable")
        rival = rest[0] if rest else winner
        opening = reasons.contrast(
            classes[winner], classes[rival], shares[rival] >= reasons.CLOSE_RIVAL
        )
        last = self.estimator.steps[-1][1] if hasattr(self.estimator, "steps") else self.estimator
        reason = f"{opening}, by your {type(last).__name__}, which gives no evidence."
        sure = min(shares[winner], again[winner])
        probabilities = {name: float(shares[classes.index(name)]) for name in in_order(classes)}
        sure = float(sure) if hasattr(self.estimator, "predict_proba") else np.nan
        return Prediction(classes[winner], probabilities, reason, (), self.id_, sure)
