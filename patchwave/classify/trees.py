"""Boosted decision trees as plain numbers."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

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

    @cached_property
    def _is_split(self) -> NDArray[np.bool_]:
        return self.left != np.arange(len(self.left))

    def scores(self, table: Array) -> Array:
        """(row, class) log-odds."""
        nodes = np.tile(self.roots.ravel(), len(table))
        starts = np.repeat(np.arange(len(table)) * table.shape[1], self.roots.size)
        values, going = table.ravel(), np.arange(len(nodes))
        while len(going := going[self._is_split[nodes[going]]]):
            at = nodes[going]
            seen = values[starts[going] + self.feature[at]]
            stays_left = np.where(seen == seen, seen <= self.value[at], self.missing_left[at])
            nodes[going] = self.left[at] + ~stays_left
        return self.baseline + self.value[nodes].reshape(len(table), *self.roots.shape).sum(axis=1)
