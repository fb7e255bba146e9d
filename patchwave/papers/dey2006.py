"""Dey, Dabholkar & Joshi (2006) The effect of migration on metapopulation stability is
qualitatively unaffected by demographic and spatial heterogeneity."""

from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from patchwave.papers.claims import (
    MOST,
    NEARLY_ALL,
    NEARLY_NONE,
    Claim,
    Estimate,
    Experiment,
    Measure,
    Row,
    Tolerance,
    every,
)
from patchwave.papers.estimates import resampled
from patchwave.papers.trials import simulated

# The preset and the order of growth rates in each of Figs 1 to 5.
ARRANGEMENTS = {
    "linear ring": ("ring", "linear"),
    "alternating ring": ("ring", "alternating"),
    "random ring": ("ring", "random"),
    "torus": ("torus", "random"),
    "torus with voids": ("voids", "random"),
}
_RINGS = tuple(ARRANGEMENTS)[:3]
_MIGRATION = (0, 0.01, 0.02, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5)
_MEAN_GROWTH = [step / 100 for step in range(225, 496, 10)]
_LONGEST_SIMPLE_CYCLE = 8
_SAME_SIZE = 1e-3


def irregularity(sizes: NDArray[np.float64]) -> float:
    """How far a series is from repeating within 8 steps, as a share of its mean."""
    lags = range(1, _LONGEST_SIMPLE_CYCLE + 1)
    return float(min(np.abs(sizes[lag:] - sizes[:-lag]).max() for lag in lags) / sizes.mean())


def has_two_bands(sizes: NDArray[np.float64]) -> bool:
    """Whether the sizes of odd and of even generations do not overlap."""
    even, odd = sizes[::2], sizes[1::2]
    return bool(even.max() < odd.min() or odd.max() < even.min())


def _diagrams(seed: int, arrangement: str) -> list[Row]:
    """One arrangement at every migration rate and mean growth rate."""
    preset, order = ARRANGEMENTS[arrangement]
    rows = []
    for case in every(migration=_MIGRATION, growth=_MEAN_GROWTH):
        settings = {
            "dispersal.host": case["migration"],
            "dynamics.growth.pattern": order,
            "dynamics.growth.mean": case["growth"],
        }
        sizes = simulated(f"dey2006-{preset}", seed, settings)["host"].to_numpy().sum(axis=(1, 2))
        shape = {"cycles": irregularity(sizes) < _SAME_SIZE, "two_bands": has_two_bands(sizes)}
        rows.append(case | shape | {"sizes": sizes})
    return rows


def stability(rows: pd.DataFrame) -> pd.DataFrame:
    """The percentage of growth rates that give a simple cycle: migration by arrangement."""
    return 100 * rows.pivot_table("cycles", "migration", "arrangement")


def _over_replicates(rows: pd.DataFrame, statistic: Measure) -> Estimate:
    """The median over random arrangements, which are the only chance in this model."""
    values = pd.Series([statistic(part).value for _, part in rows.groupby("replicate")])
    return replace(resampled(np.median, values), note="")


def _percentage(column: str, query: str) -> Measure:
    return lambda rows: Estimate(100 * rows.query(query)[column].mean())


def _most_stable(rows: pd.DataFrame) -> Estimate:
    return Estimate(float(stability(rows).iloc[:, 0].idxmax()))


def _later_reversion(rows: pd.DataFrame) -> Estimate:
    """The last migration rate with half of the greatest stability: torus less random ring."""
    curves = stability(rows)
    last = (curves >= curves.max() / 2)[::-1].idxmax()
    return Estimate(last["torus"] - last["random ring"])


def _ring_over_torus(rows: pd.DataFrame) -> Estimate:
    rows = rows.query("migration == 0.2 and growth > 3.5")
    typical = rows["sizes"].map(irregularity).groupby(rows["arrangement"]).median()
    return Estimate(typical["random ring"] / typical["torus"])


def _likeness(*arrangements: str) -> Measure:
    return lambda rows: Estimate(stability(rows)[list(arrangements)].corr().to_numpy().min())


def _claim(
    id: str, statement: str, published: str, tolerance: Tolerance, statistic: Measure, **where: str
) -> Claim:
    return Claim(
        id,
        statement,
        published,
        tolerance,
        _DIAGRAMS,
        lambda rows: _over_replicates(rows, statistic),
        where,
    )


_DIAGRAMS = Experiment("dey2006-diagrams", _diagrams, every(arrangement=tuple(ARRANGEMENTS)), 5, 25)
_ON_RINGS = f"arrangement in {_RINGS}"

CLAIMS = (
    _claim(
        "diagrams-uncoupled",
        "Simple cycles without migration",
        "none",
        NEARLY_NONE,
        _percentage("cycles", "migration == 0"),
    ),
    _claim(
        "diagrams-bands",
        "Two bands without migration, mean r up to 2.45",
        "two bands",
        NEARLY_ALL,
        _percentage("two_bands", "migration == 0 and growth < 2.5"),
    ),
    _claim(
        "diagrams-merged",
        "Two bands without migration, mean r over 3.5",
        "merged",
        NEARLY_NONE,
        _percentage("two_bands", "migration == 0 and growth > 3.5"),
    ),
    _claim(
        "diagrams-cycles",
        "Simple cycles at m = 0.05, mean r over 3.5",
        "cycles",
        MOST,
        _percentage("cycles", "migration == 0.05 and growth > 3.5"),
    ),
    _claim(
        "diagrams-reversion",
        "Simple cycles on rings at m = 0.2, mean r over 3.5",
        "none",
        NEARLY_NONE,
        _percentage("cycles", f"migration == 0.2 and growth > 3.5 and {_ON_RINGS}"),
    ),
    _claim(
        "diagrams-torus",
        "Migration at which stability is lost: torus less ring",
        "higher",
        Tolerance(low=0.01),
        _later_reversion,
    ),
    replace(
        _claim(
            "diagrams-torus-irregularity",
            "Irregularity at m = 0.2, mean r over 3.5: ring over torus",
            "higher",
            Tolerance(low=2),
            _ring_over_torus,
        ),
        follow_up=True,
    ),
    *(
        _claim(
            f"fig{figure}-stability",
            f"Migration with the most simple cycles: {name}",
            "intermediate",
            Tolerance(0.02, 0.15 if name in _RINGS else 0.3),
            _most_stable,
            arrangement=name,
        )
        for figure, name in enumerate(ARRANGEMENTS, 1)
    ),
    _claim(
        "alike-rings",
        "Least correlation of stability curves among the three rings",
        "alike",
        Tolerance(low=0.8),
        _likeness(*_RINGS),
    ),
    _claim(
        "alike-voids",
        "Correlation of stability curves with and without voids",
        "alike",
        Tolerance(low=0.8),
        _likeness("torus", "torus with voids"),
    ),
)
