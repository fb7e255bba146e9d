"""Boosted decision trees as plain numbers."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from patchwave._jit import kernel
from patchwave.classify.features import Array

Places = NDArray[np.int64]


@dataclass(frozen=True)
class Trees:
    """Every node of every tree, in one list. `roots` is (round, class), and `baseline` by class.

    A node sends a run to its `left` child if the `feature` is at most its `value`, and otherwise to
    the node after that; if the feature is NaN, by `missing_left`. A leaf is its own left child, and
    its `value` adds to the log-odds of its tree's class.
    """

    baseline: Array
    roots: Places
    feature: Places
    value: Array
    left: Places
    missing_left: NDArray[np.bool_]

    def scores(self, table: Array) -> Array:
        """(row, class) log-odds."""
        scores = np.zeros((len(table), len(self.baseline)))
        nodes = self.roots, self.feature, self.value, self.left, self.missing_left
        _add_leaves(np.array(table, np.float64, order="C"), *nodes, scores)
        return self.baseline + scores


@kernel
def _add_leaves(
    table: Array,
    roots: Places,
    feature: Places,
    value: Array,
    left: Places,
    missing_left: NDArray[np.bool_],
    scores: Array,
) -> None:
    for row in range(len(table)):
        for tree in range(len(roots)):
            for kind in range(roots.shape[1]):
                node = roots[tree, kind]
                while left[node] != node:
                    seen = table[row, feature[node]]
                    stays_left = seen <= value[node] if seen == seen else missing_left[node]
                    node = left[node] + (not stays_left)
                scores[row, kind] += value[node]
