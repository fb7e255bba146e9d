"""A fitted estimator as plain numbers: broken lines into layers, and any trees beside them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from patchwave.classify.features import Array
from patchwave.classify.trees import Trees

Layer = tuple[Array, Array]


class Ramps:
    """How far a value has come, from 0 to 1, along each stretch between its (..., knot) `knots`."""

    def __init__(self, knots: Array) -> None:
        widths = np.diff(knots)
        self._starts, self._widths = knots[..., :-1].copy(), np.where(widths > 0, widths, np.inf)

    def __call__(self, values: Array) -> Array:
        # Broadcasting along an axis as short as the stretches' is slow.
        repeated = values[..., None].repeat(self._starts.shape[-1], axis=-1)
        return np.minimum(np.maximum((repeated - self._starts) / self._widths, 0), 1)


@dataclass(frozen=True)
class Encoding:
    """Each feature as a broken line between (feature, knot) `knots`, flat beyond the ends.

    So a strange value cannot outvote the rest. NaN lies midway, and is marked in a further input
    for each of the `flagged` columns.
    """

    knots: Array
    flagged: NDArray[np.int64]

    @classmethod
    def of(cls, table: Array, segments: int) -> "Encoding":
        gaps = np.isnan(table)
        knots = np.zeros((table.shape[1], segments + 1))
        for column in np.flatnonzero(~gaps.all(axis=0)):
            distinct = np.unique(table[~gaps[:, column], column])
            knots[column] = np.quantile(distinct, np.linspace(0.01, 0.99, segments + 1))
        # Features that are undefined together need one mark between them.
        firsts = np.unique(np.packbits(gaps, axis=0), axis=1, return_index=True)[1]
        return cls(knots, np.sort(firsts[gaps[:, firsts].any(axis=0)]))

    @property
    def width(self) -> int:
        return self.knots[:, 1:].size + len(self.flagged)

    @cached_property
    def _ramps(self) -> Ramps:
        return Ramps(self.knots)

    def __call__(self, table: Array) -> Array:
        lines = (2 * self._ramps(table) - 1).reshape(len(table), -1)
        lines[np.isnan(lines)] = 0
        return np.concatenate([lines, np.isnan(table.take(self.flagged, axis=1))], axis=1)


@dataclass(frozen=True)
class Network:
    """`members` are lists of (weights, offsets), with rectifiers between and a softmax after.

    They are all of one shape. Any `trees` have as much say as all the members together.
    """

    encoding: Encoding
    members: list[list[Layer]]
    trees: Trees | None = None

    @cached_property
    def _layers(self) -> list[Layer]:
        """Each layer's weights and offsets, with the members along a first axis."""
        return [
            (np.array([w for w, _ in same]), np.array([b for _, b in same])[:, None])
            for same in zip(*self.members, strict=True)
        ]

    def _hidden(self, inputs: Array) -> list[Array]:
        """(row, input) `inputs`, and then the (member, row, unit) values of each hidden layer."""
        values = [inputs]
        for weights, offsets in self._layers[:-1]:
            values.append(np.maximum(values[-1] @ weights + offsets, 0))
        return values

    def scores(self, table: Array) -> Array:
        """(member, row, class) log-odds."""
        weights, offsets = self._layers[-1]
        return self._hidden(self.encoding(table))[-1] @ weights + offsets

    def pull(self, row: Array, other: Array, winner: int, rival: int) -> Array:
        """What each feature adds to the log-odds of `winner`, by being as it is and not `other`.

        This is the gradient at `row`, summed over the members, times the change in their inputs.
        """
        inputs, theirs = self.encoding(np.array([row, other]))
        *inner, last = (weights for weights, _ in self._layers)
        slope = (last[..., winner] - last[..., rival])[:, None]
        for weights, values in zip(inner[::-1], self._hidden(inputs[None])[:0:-1], strict=True):
            slope = (slope * (values > 0)) @ weights.swapaxes(1, 2)
        lines, change = self.encoding.knots[:, 1:], slope.sum(axis=0)[0] * (inputs - theirs)
        return change[: lines.size].reshape(lines.shape).sum(axis=1)

    def probabilities(self, table: Array) -> Array:
        """(row, class) probabilities."""
        shares = _softmax(self.scores(table)).sum(axis=0) / len(self.members)
        return shares if self.trees is None else (shares + _softmax(self.trees.scores(table))) / 2


def _softmax(scores: Array) -> Array:
    odds = np.exp(scores - scores.max(axis=-1, keepdims=True))
    return odds / odds.sum(axis=-1, keepdims=True)
