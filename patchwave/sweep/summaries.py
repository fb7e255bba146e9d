"""Tables that summarise results: the regime map, and the probability of persistence."""

import logging
from collections.abc import Sequence
from numbers import Integral

import numpy as np
import pandas as pd

from patchwave._errors import InputError
from patchwave.datasets.extinction import FATAL_OUTCOMES
from patchwave.sweep.refinement.inference import (
    UNSURE_BELOW,
    is_refined,
    refined_keys,
    verdict_confidence,
    verdict_probability,
    verdict_shares,
    whole_grid,
)
from patchwave.sweep.rows import is_measured

_MIXED_BELOW = 0.75
_MOST_LEVELS = 40
_DEFAULT_BINS = 10
_MOST_BINS = 1000

Keys = str | Sequence[str] | None

_log = logging.getLogger("patchwave")


def regime_map(
    results: pd.DataFrame, x: str, y: str, *, by: Keys = None, bins: int | None = None
) -> pd.DataFrame:
    """The verdicts at each pair of values of `x` and `y`, a row for each cell of the map.

    In a refined sweep, a cell that was not run takes the verdict that its nearest runs favour
    (five for each refined key), weighted by inverse squared distance. Pooling then counts every
    cell of the grid once, so the crowd of runs on the borders does not bias the shares.
    `plot.regime_map` and `plot.regime_maps` draw the result.

    Parameters
    ----------
    results : pandas.DataFrame
        From `run`, `load_results` or `reanalyze`.
    x, y : str
        The columns along the two axes.
    by : str or list of str, optional
        Keys with a panel for each value. Runs that differ only in other keys are pooled.
    bins : int, optional
        Groups `x` and `y` into that many equal intervals, named by their centres. By default only
        a sample (over 40 unevenly spaced values) is grouped, into 10. Values that are spread
        evenly on a log scale are grouped on that scale.

    Returns
    -------
    pandas.DataFrame
        The keys, and these columns. Shares run from 0 to 1.

        - ``runs``, ``failed``: the runs in the cell, and how many of them failed. Failed runs
          have no part in the rest.
        - ``regime``, ``share``: the commonest verdict, "extinct" included, and its share.
        - ``probability``, ``confidence``: their means among the runs given that verdict.
        - ``mixed``: the share is under 0.75.
        - ``uncertain``: the confidence is under 0.6 (the probability, for a model that gives no
          confidence), or the verdict is "unclassified".
        - ``inferred``: in a refined sweep, the cell has no run.
        - ``run``: a typical run, the one of median confidence among those given the verdict.
        - ``share_<verdict>``: the share of each verdict.

    Examples
    --------
    >>> import pandas as pd
    >>> from patchwave import sweep
    >>> verdicts = ["spirals", "spirals", "spirals", "extinct"]
    >>> results = pd.DataFrame({"a": [1, 1, 2, 2], "b": 0, "regime": verdicts})
    >>> sweep.regime_map(results, "a", "b")["share_spirals"].tolist()
    [1.0, 0.5]
    """
    return mapped_runs(results, x, y, by, bins)[0]


def mapped_runs(
    results: pd.DataFrame, x: str, y: str, by: Keys, bins: int | None
) -> tuple[pd.DataFrame, np.ndarray]:
    """`regime_map`, and the row of the map in which each run lies."""
    panels = _as_list(by)
    keys = [*panels, x, y]
    _require(results, [*keys, "regime"])
    # There is no grid to fill along a statistic.
    places, refined = results[keys], is_refined(results) and not any(map(is_measured, keys))
    if refined:
        grid, grid_shares = whole_grid(results, keys)
        places = pd.concat([places, grid[keys]], ignore_index=True)
    axes = [
        places[key] if refined and bins is None else _binned(places[key], bins) for key in (x, y)
    ]
    table, cell = _groups([*(places[key] for key in panels), *axes], len(places))
    cell, grid_cell = cell[: len(results)], cell[len(results) :]
    votes = grid_shares.groupby(grid_cell).sum() if refined else verdict_shares(results, cell)[0]
    total = votes.sum(axis="columns")
    shares = votes.div(total.where(total > 0), axis="index")
    regime = votes.idxmax(axis="columns") if votes.size else pd.Series(None, table.index)
    regime = regime.where(total > 0)
    runs = pd.DataFrame(
        {
            "cell": cell,
            "regime": results["regime"].to_numpy(object),
            "probability": verdict_probability(results),
            "confidence": verdict_confidence(results),
            "run": results.get("run", results.get("file", results.index)).to_numpy(object),
        }
    )
    table["runs"] = np.bincount(cell, minlength=len(table))
    table["failed"] = np.bincount(cell[runs["regime"].isna()], minlength=len(table))
    all_failed = (table["failed"] == table["runs"]) & (table["runs"] > 0)
    leads = (runs["regime"] == regime.to_numpy(object)[cell]) | all_failed.to_numpy()[cell]
    leading = runs[leads].sort_values("confidence", kind="stable").groupby("cell")
    confidence = leading["confidence"].mean().reindex(table.index)

    table["regime"] = regime
    table["share"] = shares.max(axis="columns")
    table["probability"] = leading["probability"].mean()
    if "confidence" in results:
        table["confidence"] = confidence
    table["mixed"] = table["share"] < _MIXED_BELOW
    table["uncertain"] = regime.isna() | regime.isin(["unclassified"]) | (confidence < UNSURE_BELOW)
    if refined:
        table["inferred"] = table["runs"] == 0
    table["run"] = leading["run"].agg(lambda names: names.iloc[len(names) // 2]).infer_objects()
    return table.join(shares.rename(columns=lambda verdict: f"share_{verdict}")), cell


def persistence(
    results: pd.DataFrame, by: Keys, *, confidence: float = 0.95, bins: int | None = None
) -> pd.DataFrame:
    """The share of runs that persist at each value of some keys.

    A run persists unless it lost a species or overflowed; failed runs are left out. The interval
    is Wilson's (1927) score interval, which treats the runs as independent: it is too narrow where
    many starts share few landscapes.

    Parameters
    ----------
    results : pandas.DataFrame
        From `run`, `load_results` or `reanalyze`.
    by : str, list of str or None
        The keys; None pools all runs.
    confidence : float
        The interval's coverage, from 0 to 1.
    bins : int, optional
        Groups each numeric key into that many equal intervals, as in `regime_map`.

    Returns
    -------
    pandas.DataFrame
        The keys, `runs` and `persisted` (counts), and `persistence`, `lower` and `upper` (0 to 1).

    Examples
    --------
    >>> import pandas as pd
    >>> from patchwave import sweep
    >>> results = pd.DataFrame({"outcome": ["completed", "extinct", "failed"]})
    >>> sweep.persistence(results, None)[["runs", "persistence"]]
       runs  persistence
    0     2          0.5
    """
    from statsmodels.stats.proportion import proportion_confint

    keys = _as_list(by)
    _require(results, [*keys, "outcome"])
    if not 0 < confidence < 1:
        raise InputError(f"confidence: must lie between 0 and 1, such as 0.95, not {confidence}")
    if is_refined(results) and (pooled := refined_keys(results).keys() - set(keys)):
        _log.warning(
            "A refined sweep's runs crowd the borders, so persistence pooled over %s is biased; "
            "regime_map's share_extinct is not.",
            ", ".join(sorted(pooled)),
        )
    # Another simulator's runs record no outcome, and a run may be told to go on past extinction.
    cells = results.reindex(columns=["outcome", "regime", "extinct_species", "error"])
    was_read = cells["error"].isna() & ("error" in results)
    known = cells["outcome"].notna() | cells["regime"].notna() | was_read
    known = (known & ~cells["outcome"].isin(["failed"])).to_numpy()
    dead = cells["outcome"].isin(FATAL_OUTCOMES) | cells["regime"].isin(["extinct"])
    dead |= cells["extinct_species"].notna() & ~cells["extinct_species"].isin([""])
    persisted = known & ~dead.to_numpy()
    exact = is_refined(results) and bins is None
    levels = [results[key] if exact else _binned(results[key], bins) for key in keys]
    table, group = _groups(levels, len(results))
    table["runs"] = np.bincount(group[known], minlength=len(table))
    table["persisted"] = np.bincount(group[persisted], minlength=len(table))
    trials = table["runs"].where(table["runs"] > 0)
    table["persistence"] = table["persisted"] / trials
    low, high = proportion_confint(table["persisted"], trials, 1 - confidence, method="wilson")
    # Rounding must not leave an estimate of 0 or 1 outside its own interval.
    table["lower"] = np.minimum(low, table["persistence"])
    table["upper"] = np.maximum(high, table["persistence"])
    return table


def _as_list(keys: Keys) -> list[str]:
    return [keys] if isinstance(keys, str) else list(keys or ())


def _require(results: pd.DataFrame, columns: list[str]) -> None:
    for column in columns:
        if column not in results:
            names = list(map(str, results.columns))
            varied = names[: names.index("outcome")] if "outcome" in names else names
            raise InputError(
                f"the results have no column '{column}'; they start with {', '.join(varied)}"
            )
        if columns.count(column) > 1:
            raise InputError(f"'{column}' is given twice; each axis needs a key of its own")
    if results.empty:
        raise InputError("the results hold no runs")


def _binned(values: pd.Series, bins: int | None) -> pd.Series:
    if bins is not None and not (isinstance(bins, Integral) and 1 <= bins <= _MOST_BINS):
        raise InputError(f"bins: must be a whole number from 1 to {_MOST_BINS}, not {bins}")
    if not pd.api.types.is_numeric_dtype(values):
        return values
    levels = np.unique(values.dropna().to_numpy(float))
    if len(levels) <= (1 if bins else _MOST_LEVELS):
        return values
    # On a log scale, if that puts the median nearer the middle.
    low, middle, high = np.quantile(levels, [0, 0.5, 1])
    log = high > 10 * low > 0 and abs(middle - np.sqrt(low * high)) < abs(middle - (low + high) / 2)
    spaced = np.geomspace if log else np.linspace
    if bins is None and np.allclose(
        levels, spaced(low, high, len(levels)), atol=1e-9 * (high - low)
    ):
        return values
    marks = spaced(low, high, 2 * (bins or _DEFAULT_BINS) + 1)
    edges, centres = marks[::2], marks[1::2]
    return pd.cut(values, edges, labels=centres, include_lowest=True).astype(float)


def _groups(levels: list[pd.Series], runs: int) -> tuple[pd.DataFrame, np.ndarray]:
    """A row for each combination of `levels`, and each run's row.

    Numbers are sorted, and text keeps the order that the sweep gives it.
    """
    codes = [np.zeros(runs, int)] + [
        pd.factorize(level, sort=pd.api.types.is_numeric_dtype(level), use_na_sentinel=False)[0]
        for level in levels
    ]
    _, first, group = np.unique(codes, axis=1, return_index=True, return_inverse=True)
    columns = {level.name: level.iloc[first].reset_index(drop=True) for level in levels}
    return pd.DataFrame(columns, index=range(len(first))), group.ravel()
