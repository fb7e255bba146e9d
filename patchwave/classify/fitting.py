"""Fitting scikit-learn's estimators to encoded features, and reading off their numbers."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.cluster import KMeans
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LogisticRegression
from sklearn.neural_network import MLPClassifier

from patchwave.classify.confidence import Familiar
from patchwave.classify.features import Array
from patchwave.classify.network import Layer
from patchwave.classify.trees import Trees

_BATCH = 256
# The learning rate of each stage, and the most updates in one.
_RATES = (3e-3, 3e-3, 3e-3, 1e-3, 3e-4, 1e-4)
_UPDATES = 200
_HIDDEN_SHARE = 0.15
_TYPICAL_OF_A_CLASS = 16


def logistic(inputs: Array, classes: NDArray[np.int64], C: float) -> LogisticRegression:
    """Classes count equally, whatever their numbers."""
    regression = LogisticRegression(class_weight="balanced", max_iter=2000)
    # scikit-learn 1.10 replaced C by its inverse.
    penalty = {"alpha": 1 / C} if "alpha" in regression.get_params() else {"C": C}
    return regression.set_params(**penalty).fit(inputs, classes)


def perceptron(
    inputs: Array, classes: NDArray[np.int64], C: float, hidden: int, seed: int
) -> MLPClassifier:
    """One hidden layer. Each row has some inputs hidden, so that no verdict rests on a few."""
    random, batch = np.random.default_rng(seed), min(_BATCH, len(inputs))
    network = MLPClassifier(
        (hidden,), alpha=1 / C, batch_size=batch, max_iter=1, warm_start=True, random_state=seed
    )
    rows = np.tile(np.arange(len(inputs)), max(1, round(_UPDATES * batch / len(inputs))))
    single = inputs.astype(np.float32)[rows] / np.float32(1 - _HIDDEN_SHARE)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        for rate in _RATES:
            shown = random.integers(256, size=single.shape, dtype=np.uint8) >= 256 * _HIDDEN_SHARE
            network.set_params(learning_rate_init=rate).fit(single * shown, classes[rows])
    return network


def boosted(
    table: Array, classes: NDArray[np.int64], rounds: int
) -> HistGradientBoostingClassifier:
    """Small trees, each split of which may use only a few of the features."""
    # scikit-learn cannot bin a feature that is never defined.
    table = np.where(np.isnan(table).all(axis=0), 0, table)
    return HistGradientBoostingClassifier(
        learning_rate=0.15,
        max_iter=rounds,
        max_leaf_nodes=12,
        l2_regularization=3,
        max_features=0.12,
        max_bins=40,
        early_stopping=False,
        random_state=0,
    ).fit(table, classes)


def trees_of(estimator: HistGradientBoostingClassifier) -> Trees:
    """Its nodes, with siblings made adjacent. scikit-learn has no public way to them."""
    baseline, rounds = estimator._baseline_prediction.ravel(), estimator._predictors
    binary = len(baseline) == 1  # two classes have one log-odds between them
    roots, nodes = [], [(0, 0.0, 0, False)] * binary
    for trees in rounds:
        roots.append([0] * binary)
        for tree in trees:
            first, waiting = len(nodes), [0]
            roots[-1].append(first)
            for place in waiting:
                node = tree.nodes[place]
                if node["is_leaf"]:
                    nodes.append((0, node["value"], len(nodes), False))
                    continue
                bound, left = min(node["num_threshold"], 1e300), first + len(waiting)
                nodes.append((node["feature_idx"], bound, left, node["missing_go_to_left"]))
                waiting += [node["left"], node["right"]]
    kinds = np.int64, np.float64, np.int64, np.bool_
    columns: list[Any] = [*map(np.array, zip(*nodes, strict=True), kinds)]
    return Trees(np.append([0.0] * binary, baseline), np.array(roots), *columns)


def layers_of(estimator: Any) -> list[Layer]:
    """The estimator's weights and offsets, with a last column for every class."""
    if isinstance(estimator, LogisticRegression):
        layers = [(estimator.coef_.T, estimator.intercept_)]
    else:
        layers = list(zip(estimator.coefs_, estimator.intercepts_, strict=True))
    weights, offsets = layers[-1]
    if len(offsets) == 1:  # two classes have one log-odds between them
        layers[-1] = np.hstack([0 * weights, weights]), np.append(0, offsets)
    return [(np.array(each, np.float64), np.array(shift, np.float64)) for each, shift in layers]


def familiar(table: Array, classes: NDArray[np.int64], spans: Array, reach: float) -> Familiar:
    """Each class is stood for by its runs, or by the centres of their clusters if they are many."""
    places = Familiar(spans, table[:0], reach).places(table)
    typical = []
    for each in np.unique(classes):
        own = np.unique(places[classes == each], axis=0)
        if len(own) > _TYPICAL_OF_A_CLASS:
            own = KMeans(_TYPICAL_OF_A_CLASS, n_init=1, random_state=0).fit(own).cluster_centers_
        typical.append(own)
    return Familiar(spans, np.vstack(typical), reach)
