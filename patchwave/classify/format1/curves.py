"""The log-odds between two classes, as a sum of one broken line for each feature.

The lines are flat beyond the training data, so a strange value cannot outvote the others, and
each feature's share of a verdict can be read off exactly.
"""

from dataclasses import dataclass

import numpy as np

from patchwave.classify.features import Array
from patchwave.classify.network import Ramps


@dataclass(frozen=True)
class Curves:
    """Lines for every (pair of classes, feature). Positive values favour a pair's first class.

    A line starts at `start`, and gains `rises[k]` between `knots[k]` and `knots[k + 1]`. Where
    the feature is NaN it is `missing`. Zero lies midway between the two classes.
    """

    knots: Array
    rises: Array
    start: Array
    missing: Array
    intercept: Array

    def votes(self, row: Array) -> Array:
        """(pair, feature) contributions of one run's features to the log-odds."""
        lines = self.start + (Ramps(self.knots)(row) * self.rises).sum(axis=-1)
        return np.where(np.isnan(row), self.missing, lines)

    def log_odds(self, row: Array) -> Array:
        return self.votes(row).sum(axis=-1) + self.intercept
