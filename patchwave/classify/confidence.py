"""How far to trust a verdict: by its margin, its steadiness, and how familiar the run is."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from patchwave.classify.features import Array
from patchwave.classify.network import Ramps

_SUREST = 1e-4
# Confidence halves for each such share of `reach` by which a run lies beyond it.
_HALVING = 0.15


@dataclass(frozen=True)
class Familiar:
    """Typical training runs, each feature scaled from 0 to 1 between its (low, high) `spans`.

    `reach` is the distance from them within which runs of new simulators nearly always lie.
    """

    spans: Array
    typical: Array
    reach: float

    @cached_property
    def _squares(self) -> Array:
        return np.square(self.typical).sum(axis=1)

    @cached_property
    def _ramps(self) -> Ramps:
        return Ramps(self.spans)

    def places(self, table: Array) -> Array:
        return np.where(table == table, self._ramps(table)[..., 0], 0.5)

    def strangeness(self, table: Array) -> Array:
        """Each row's root-mean-square distance to the nearest typical run, over `reach`."""
        places = self.places(table)
        squares = self._squares - 2 * places @ self.typical.T
        nearest = np.maximum(squares.min(axis=1) + np.square(places).sum(axis=1), 0)
        return np.sqrt(nearest / places.shape[1]) / self.reach


def log_odds(probability: Array) -> Array:
    kept = np.minimum(np.maximum(probability, _SUREST), 1 - _SUREST)
    return np.log(kept / (1 - kept))


def signs(first: Array, again: Array, strangeness: Array) -> Array:
    """(run, sign) grounds for trust. Each but the constant has a weight of 0 or more."""
    return np.array([np.ones(len(first)), log_odds(first), log_odds(again), -strangeness]).T


def confidence(first: Array, again: Array, strangeness: Array, weights: Array | None) -> Array:
    """The chance that a verdict is right, from its probability before and after degrading the run.

    `weights` are those of a logistic regression on `signs`. A model that was never calibrated has
    none, and takes the lesser probability. Beyond the reach of the training runs no calibration
    holds, and confidence falls towards 0.
    """
    if weights is None:
        chance = np.minimum(first, again)
    else:
        chance = 1 / (1 + np.exp(-(signs(first, again, strangeness) * weights).sum(axis=-1)))
        # A verdict that changes is at best as likely as the two readings make it.
        chance = np.where(again < 0.5, np.minimum(chance, (first + again) / 2), chance)
    return chance * 0.5 ** (np.maximum(strangeness - 1, 0) / _HALVING)
