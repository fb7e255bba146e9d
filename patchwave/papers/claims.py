"""What a claim is made of: an experiment, a measure of its results, and a tolerance."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product
from typing import Any

import pandas as pd

Row = dict[str, Any]


@dataclass(frozen=True)
class Estimate:
    """Our value and its 95% interval, which is NaN where nothing is left to chance."""

    value: float
    low: float = math.nan
    high: float = math.nan
    note: str = ""


Measure = Callable[[pd.DataFrame], Estimate]


@dataclass(frozen=True)
class Tolerance:
    """The values, ends included, that count as agreement."""

    low: float = -math.inf
    high: float = math.inf
    unit: str = ""

    def admits(self, estimate: Estimate) -> bool:
        return bool(self.low <= estimate.value <= self.high)

    def cuts(self, estimate: Estimate) -> bool:
        """Whether the interval lies partly inside and partly outside, so chance could decide."""
        overlaps = estimate.low <= self.high and estimate.high >= self.low
        # Rounding can take the end of an interval a hair past 0% or 100%.
        overhang = max(self.low - estimate.low, estimate.high - self.high)
        return bool(overlaps and overhang > 1e-9)


# How the papers' words are read.
NEARLY_ALL = Tolerance(low=80, unit="%")
MOST = Tolerance(low=50, unit="%")
NEARLY_NONE = Tolerance(high=20, unit="%")
MORE_OFTEN = Tolerance(low=5, unit=" points")
# Two samples of 100 from one population differ by less than this 19 times in 20.
_SAMPLING_POINTS = 15


def near_share(percent: float) -> Tolerance:
    """For a published count out of 100 or 200 runs."""
    return Tolerance(max(percent - _SAMPLING_POINTS, 0), min(percent + _SAMPLING_POINTS, 100), "%")


def near(value: float, share: float) -> Tolerance:
    return Tolerance(value * (1 - share), value * (1 + share))


@dataclass(frozen=True, eq=False)
class Experiment:
    """`trial(seed, **case)` for every case, `runs` times; it returns one row or several."""

    name: str
    trial: Callable[..., Row | list[Row]]
    cases: Sequence[Row] = ({},)
    runs: int = 1
    full_runs: int = 1


def every(**values: Sequence[Any]) -> list[Row]:
    """A case for each combination of the values."""
    return [dict(zip(values, case, strict=True)) for case in product(*values.values())]


@dataclass(frozen=True)
class Claim:
    """`measure` is given the experiment's rows that match `where`.

    A `follow_up` was added after the first results were seen, so it is no blind test.
    """

    id: str
    statement: str
    published: str
    tolerance: Tolerance
    experiment: Experiment
    measure: Measure
    where: Mapping[str, Any] = field(default_factory=dict)
    follow_up: bool = False

    def rows(self, results: pd.DataFrame) -> pd.DataFrame:
        for column, value in self.where.items():
            results = results[results[column] == value]
        return results
