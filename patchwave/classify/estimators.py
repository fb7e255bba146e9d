"""The scikit-learn parts: runs to named features, and features to classes."""

import hashlib
from collections.abc import Iterable
from itertools import combinations
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, ClassifierMixin, TransformerMixin
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from patchwave._errors import InputError
from patchwave.classify import rules
from patchwave.classify.curves import Array, Curves, fit_pair
from patchwave.classify.features import FEATURES, each_run, examine
from patchwave.classify.measures.record import Ruling
from patchwave.classify.names import REGIMES

# A rule binds a class only if this share of the class's own training runs keep it.
_KEEPERS = 0.85
_USUAL = (0.05, 0.95)


class FeatureExtractor(TransformerMixin, BaseEstimator):
    """Turns a list of runs into a DataFrame of named features. It has nothing to learn.

    A run that cannot be measured (extinct, identical in every cell, too short or too small)
    gives a row of NaN.
    """

    def fit(self, X: Iterable[xr.Dataset], y: ArrayLike | None = None) -> Self:
        return self

    def transform(self, X: Iterable[xr.Dataset]) -> pd.DataFrame:
        blank = np.full(len(FEATURES), np.nan)
        rows = [blank if isinstance(row, Ruling) else row for row in map(examine, each_run(X))]
        return pd.DataFrame(np.reshape(rows, (-1, len(FEATURES))), columns=list(FEATURES))

    def get_feature_names_out(self, input_features: ArrayLike | None = None) -> NDArray[Any]:
        return np.array(list(FEATURES), dtype=object)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.requires_fit = False
        tags.input_tags.two_d_array = False
        return tags


class RegimeClassifier(ClassifierMixin, BaseEstimator):
    """An additive logistic model for each pair of classes, coupled into one set of probabilities.

    `C` is the inverse of the penalty, and `segments` the number of straight stretches in each
    feature's effect. Classes count equally, whatever their numbers, and features may be NaN.
    Given all of `FeatureExtractor`'s columns, classes that bear a regime's name are held to its
    signature. `predict` always names a class; `classify.predict` may also decline to.

    After fitting, `classes_` holds the classes and `id_` names the model in results.
    """

    def __init__(self, *, C: float = 3.0, segments: int = 3) -> None:
        self.C = C
        self.segments = segments

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        if not self.C > 0 or self.segments < 1:
            raise InputError("C must be above 0, and segments at least 1")
        table, labels = validate_data(self, X, y, dtype=np.float64, ensure_all_finite="allow-nan")
        check_classification_targets(labels)
        self.classes_, index = np.unique(labels, return_inverse=True)
        if len(self.classes_) < 2:
            raise InputError("training needs at least two classes, and the labels hold one class")
        fits = []
        for one, other in self._pairs():
            used = np.ones(table.shape[1], dtype=bool)
            if self._reads_runs():
                names = self.classes_[[one, other]]
                used = np.array([rules.decides(feature, *names) for feature in FEATURES])
            rows = (index == one) | (index == other)
            fits.append(fit_pair(table[rows], index[rows] == one, used, self.C, self.segments))
        self._curves = Curves(*(np.array(field) for field in zip(*fits, strict=True)))
        members = [pd.DataFrame(table[index == k]) for k in range(len(self.classes_))]
        self._usual = np.array([rows.quantile(list(_USUAL)) for rows in members])
        self._rules = [self._binding(*pair) for pair in zip(self.classes_, members, strict=True)]
        digest = hashlib.sha256(table.tobytes() + index.tobytes())
        digest.update(repr((self.classes_.tolist(), self.C, self.segments)).encode())
        self.id_ = f"custom-{digest.hexdigest()[:8]}"
        return self

    def predict_proba(self, X: ArrayLike) -> Array:
        check_is_fitted(self)
        table = validate_data(self, X, reset=False, dtype=np.float64, ensure_all_finite="allow-nan")
        return np.array([self._probabilities(row) for row in table])

    def predict(self, X: ArrayLike) -> NDArray[Any]:
        winners = self.predict_proba(X).argmax(axis=1)
        return self.classes_[winners]

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags

    def _pairs(self) -> list[tuple[int, int]]:
        return list(combinations(range(len(self.classes_)), 2))

    def _reads_runs(self) -> bool:
        return list(getattr(self, "feature_names_in_", ())) == list(FEATURES)

    def _binding(self, name: Any, members: pd.DataFrame) -> list[str]:
        """The rules that this class is held to. A user's class takes any signature it keeps."""
        if not self._reads_runs():
            return []
        columns = dict(zip(FEATURES, members.to_numpy().T, strict=True))
        return [
            key
            for key, rule in (rules.ADMISSION | rules.SIGNATURES).items()
            if (name in rule.regimes if name in REGIMES else key in rules.GENERAL)
            and np.mean(rule.holds(columns)) >= _KEEPERS
        ]

    def _admitted(self, row: Array) -> NDArray[np.bool_]:
        admitted = np.ones(len(self.classes_), dtype=bool)
        if not self._reads_runs():
            return admitted
        values = dict(zip(FEATURES, row, strict=True))
        if self._mosaic(row):
            return np.array([name == "crystal_lattice" for name in self.classes_])
        failed = {key for key, rule in rules.ADMISSION.items() if not rule.holds(values)}
        left = np.array([failed.isdisjoint(binding) for binding in self._rules])
        return left if left.any() else admitted

    def _mosaic(self, row: Array) -> bool:
        values = dict(zip(FEATURES, row, strict=True))
        return "crystal_lattice" in self.classes_.tolist() and bool(rules.is_mosaic(values))

    def _probabilities(self, row: Array) -> Array:
        """Price et al.'s coupling, in which a class must beat each of its rivals."""
        count = len(self.classes_)
        against = np.zeros((count, count))
        against.T[np.triu_indices(count, 1)] = self._curves.log_odds(row)
        against -= against.T.copy()
        admitted = self._admitted(row)
        weights = admitted / (np.exp(against.clip(-300, 300)) * admitted).sum(axis=1)
        return weights / weights.sum()

    def _votes(self, row: Array, winner: int, rival: int) -> Array:
        """Each feature's contribution to the log-odds of `winner` against `rival`."""
        pair = self._pairs().index((min(winner, rival), max(winner, rival)))
        return self._curves.votes(row)[pair] * (1 if winner < rival else -1)
