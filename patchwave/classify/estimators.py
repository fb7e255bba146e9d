"""The scikit-learn parts: runs to named features, and features to classes."""

import hashlib
from collections.abc import Iterable
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, ClassifierMixin, TransformerMixin
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from patchwave._errors import InputError
from patchwave.analyze.pattern.glossary import FEATURES, LEARNT
from patchwave.analyze.pattern.measures import pattern_measures
from patchwave.classify import fitting, models
from patchwave.classify.features import Array, columns_of, each_run
from patchwave.classify.format1.verdicts import Ruled
from patchwave.classify.learnt import Learnt
from patchwave.classify.network import Encoding, Network
from patchwave.classify.reasons import USUAL

# A user's runs come from fewer simulators than the built-in model's, so they vary less.
_NARROWER = 0.65
_AMPLE_ROWS = 10_000


class FeatureExtractor(TransformerMixin, BaseEstimator):
    """Turn runs, or the paths of their files, into a DataFrame of `analyze.pattern_measures`.

    It has nothing to learn. A feature is NaN where it is undefined, and a run that cannot be
    measured (extinct, identical in every cell, or too short, small or sparse) gives a row of NaN.

    Examples
    --------
    >>> from patchwave import classify, simulate
    >>> table = classify.FeatureExtractor().transform([simulate.run("comins1992-spirals")])
    >>> round(float(table["main_foci_broad"][0]))
    2
    """

    def fit(self, X: Iterable[Any], y: ArrayLike | None = None) -> Self:
        """Do nothing, as there is nothing to learn. A pipeline calls this.

        Parameters
        ----------
        X : iterable of xarray.Dataset or of paths
            Runs, or files that `datasets.load` reads.
        y : array, optional
            Ignored.

        Returns
        -------
        FeatureExtractor
            Itself.

        Examples
        --------
        >>> from patchwave import classify
        >>> classify.FeatureExtractor().fit([])
        FeatureExtractor()
        """
        return self

    def transform(self, X: Iterable[Any]) -> pd.DataFrame:
        """Measure each run.

        Parameters
        ----------
        X : iterable of xarray.Dataset or of paths
            Runs, or files that `datasets.load` reads.

        Returns
        -------
        pandas.DataFrame
            A row for each run, and a column for each key of `analyze.pattern_measures`.

        Examples
        --------
        >>> from patchwave import classify, simulate
        >>> table = classify.FeatureExtractor().transform([simulate.run("comins1992-chaos")])
        >>> float(table["patches"][0])
        1.0
        """
        rows = [pattern_measures(run) for run in each_run(X)]
        return pd.DataFrame(rows, columns=list(FEATURES), dtype=np.float64)

    def get_feature_names_out(self, input_features: ArrayLike | None = None) -> NDArray[Any]:
        """Name the columns that `transform` gives.

        Parameters
        ----------
        input_features : array, optional
            Ignored.

        Returns
        -------
        numpy.ndarray of str
            The names, in order.

        Examples
        --------
        >>> from patchwave import classify
        >>> classify.FeatureExtractor().get_feature_names_out()[0]
        'habitat_share'
        """
        return np.array(list(FEATURES), dtype=object)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.requires_fit = False
        tags.input_tags.two_d_array = False
        return tags


class RegimeClassifier(ClassifierMixin, BaseEstimator):
    """Pass each feature through a broken line, and then a logistic regression or small networks.

    Features may be NaN. Given all of `FeatureExtractor`'s columns, it reads those that are taken at
    a run's own scales. `predict` always names a class; `classify.predict` may also decline to.

    Parameters
    ----------
    C : float
        The inverse of the penalty on the weights.
    segments : int
        The number of straight stretches in each feature's line, which is flat beyond the data.
    hidden : int
        The units in a network's hidden layer. With 0 there is one logistic regression, in which
        classes count equally; that suits tens of runs, and networks suit thousands.
    members : int
        The number of networks, whose probabilities are averaged.
    rounds : int
        The rounds of gradient-boosted trees to fit as well. Any trees get half of the say.

    Attributes
    ----------
    classes_ : numpy.ndarray
        The classes.
    estimators_ : list
        scikit-learn's fitted estimators. A model from `load_model` has only their numbers.
    id_ : str
        The name of the model in results.

    Examples
    --------
    >>> from patchwave import classify
    >>> model = classify.RegimeClassifier().fit([[0], [1], [4], [5]], ["low", "low", "up", "up"])
    >>> model.predict([[0.5], [9]]).tolist()
    ['low', 'up']
    """

    _model: Learnt | Ruled

    def __init__(
        self,
        *,
        C: float = 10.0,
        segments: int = 3,
        hidden: int = 0,
        members: int = 5,
        rounds: int = 0,
    ) -> None:
        self.C = C
        self.segments = segments
        self.hidden = hidden
        self.members = members
        self.rounds = rounds

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Learn the classes of some runs from their features.

        Parameters
        ----------
        X : pandas.DataFrame or array
            A row of features for each run, as `FeatureExtractor` gives. They may be NaN.
        y : array
            The class of each run.

        Returns
        -------
        RegimeClassifier
            Itself, fitted.

        Examples
        --------
        >>> from patchwave import classify
        >>> model = classify.RegimeClassifier().fit([[0], [1], [4], [5]], list("aabb"))
        >>> model.classes_.tolist()
        ['a', 'b']
        """
        if (
            not self.C > 0
            or min(self.segments, self.members) < 1
            or min(self.hidden, self.rounds) < 0
        ):
            raise InputError(
                "C must be above 0, segments and members at least 1, and the rest 0 or more"
            )
        table, labels = validate_data(self, X, y, dtype=np.float64, ensure_all_finite="allow-nan")
        check_classification_targets(labels)
        self.classes_, index = np.unique(labels, return_inverse=True)
        if len(self.classes_) < 2:
            raise InputError("training needs at least two classes, and the labels hold one class")
        given = list(getattr(self, "feature_names_in_", ()))
        features = given if given and set(given) <= set(FEATURES) else None
        if set(given) == set(FEATURES):
            features = LEARNT
            table = table[:, [given.index(name) for name in features]]
        encoding = Encoding.of(table, self.segments)
        inputs = encoding(table)
        self.estimators_ = [
            fitting.perceptron(inputs, index, self.C, self.hidden, seed)
            for seed in range(self.members if self.hidden else 0)
        ] or [fitting.logistic(inputs, index, self.C)]
        layers, trees = [fitting.layers_of(each) for each in self.estimators_], None
        if self.rounds:
            self.estimators_.append(fitting.boosted(table, index, self.rounds))
            trees = fitting.trees_of(self.estimators_[-1])
        names = [str(name) for name in self.classes_]
        digest = hashlib.sha256(table.tobytes() + index.tobytes())
        digest.update(repr((names, features, self.get_params())).encode())
        self._model = Learnt(
            f"custom-{digest.hexdigest()[:8]}",
            names,
            features,
            Network(encoding, layers, trees),
            np.array([pd.DataFrame(table[index == k]).quantile(USUAL) for k in range(len(names))]),
            fitting.familiar(table, index, *self._yardstick(features, encoding, len(table))),
        )
        return self

    def _yardstick(
        self, features: list[str] | None, encoding: Encoding, rows: int
    ) -> tuple[Array, float]:
        """A few runs say little of how far features range, so the built-in model's spans serve."""
        if features == LEARNT and rows < _AMPLE_ROWS:
            built_in = models.stored(None).model
            if isinstance(built_in, Learnt) and built_in.features == features:
                return built_in.familiar.spans, _NARROWER * built_in.familiar.reach
        return encoding.knots[:, [0, -1]], 1.0

    @property
    def id_(self) -> str:
        return self._model.id_

    def predict_proba(self, X: ArrayLike) -> Array:
        """Give the probability of each class. These are not calibrated, as `confidence` is.

        Parameters
        ----------
        X : pandas.DataFrame or array
            A row of features for each run, as `FeatureExtractor` gives. They may be NaN.

        Returns
        -------
        numpy.ndarray
            A row for each run, which sums to 1, and a column for each of `classes_`.

        Examples
        --------
        >>> from patchwave import classify
        >>> model = classify.RegimeClassifier().fit([[0], [1], [4], [5]], list("aabb"))
        >>> bool(model.predict_proba([[5]])[0, 1] > 0.9)
        True
        """
        check_is_fitted(self)
        features = self._model.features
        if features and isinstance(X, pd.DataFrame) and set(features) <= set(X.columns):
            table = X[features].to_numpy(dtype=np.float64)
        elif features and not isinstance(X, pd.DataFrame) and np.shape(X)[1:] == (len(FEATURES),):
            table = np.asarray(X, dtype=np.float64)[:, columns_of(features)]
        else:
            table = validate_data(
                self, X, reset=False, dtype=np.float64, ensure_all_finite="allow-nan"
            )
        return self._model.probabilities(table)

    def predict(self, X: ArrayLike) -> NDArray[Any]:
        """Name the likeliest class, however unsure that is.

        Parameters
        ----------
        X : pandas.DataFrame or array
            A row of features for each run, as `FeatureExtractor` gives. They may be NaN.

        Returns
        -------
        numpy.ndarray
            One of `classes_` for each run.

        Examples
        --------
        >>> from patchwave import classify
        >>> model = classify.RegimeClassifier().fit([[0], [1], [4], [5]], list("aabb"))
        >>> model.predict([[0.5]]).tolist()
        ['a']
        """
        winners = self.predict_proba(X).argmax(axis=1)
        return self.classes_[winners]

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags


def _steps(step: Any) -> list[Any]:
    """The estimators of a pipeline in order, however it is nested."""
    if isinstance(step, Pipeline):
        return [each for _, inner in step.steps for each in _steps(inner)]
    return [] if step is None or isinstance(step, str) else [step]


def over_features(model: Any) -> Any:
    """The fitted classifier in `model`, without any search or `FeatureExtractor` round it."""
    found = getattr(model, "best_estimator_", model)
    if isinstance(found, Pipeline):
        *before, last = _steps(found)
        if before and isinstance(before[0], FeatureExtractor):
            return over_features(make_pipeline(*before[1:], last) if before[1:] else last)
    if not hasattr(found, "predict") or not hasattr(found, "fit") or isinstance(found, type):
        raise InputError(
            "model must be a saved model's path, a built-in model's id, or a fitted scikit-learn "
            f"classifier, not {type(model).__name__}"
        )
    if not hasattr(found, "classes_"):
        raise InputError(
            "the model is not fitted, or is no classifier; call its fit, or use classify.train"
        )
    return found
