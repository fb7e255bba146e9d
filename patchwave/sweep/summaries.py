"""Tables that summarise results: the regime map, and the probability of persistence."""

from collections.abc import Sequence
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from patchwave._errors import InputError

_MIXED_BELOW = 0.75
_UNCERTAIN_BELOW = 0.6
_MOST_LEVELS = 40
_DEFAULT_BINS = 10
_MOST_BINS = 1000

Keys = str | Sequence[str] | None


def regime_map(
    results: pd.DataFrame, x: str, y: str, *, by: Keys = None, bins: int | None = None
) -> pd.DataFrame:
    """The verdicts at each pair of values of `x` and `y`, a row for each cell of the map.

    Runs that differ only in other keys are pooled, unless `by` names those keys. `bins` groups
    `x` and `y` into that many equal intervals, named by their centres; by default only a key
    with over 40 values is grouped, into 10.

    Columns: the keys; `runs` and `failed` (counts; failed runs have no part in the rest);
    `regime`, the commonest verdict, and its `share`; `probability`, the classifier's mean
    probability of that regime among the runs given it (NaN for a verdict that comes from a rule);
    `mixed` (share under 0.75); `uncertain` (probability under 0.6, or no verdict but
    `unclassified`); `run`, the run of median probability among them; and `share_<verdict>`.
    """
    panels = _as_list(by)
    keys = [*panels, x, y]
    _require(results, [*keys, "regime"])
    label = "run" if "run" in results else "file"
    runs = pd.DataFrame(
        {
            "regime": results["regime"].to_numpy(object),
            "probability": _verdict_probability(results),
            "run": results.get(label, results.index).to_numpy(object),
        }
    )
    verdicts = sorted(runs["regime"].dropna().unique())
    levels = [results[key] for key in panels] + [_binned(results[key], bins) for key in (x, y)]
    cells = [
        {**dict(zip(keys, place, strict=True)), **_cell(members, verdicts)}
        for place, members in runs.groupby(_in_order(levels), observed=True, dropna=False)
    ]
    return pd.DataFrame(cells)


def _cell(members: pd.DataFrame, verdicts: list[str]) -> dict[str, Any]:
    counts = members["regime"].value_counts().reindex(verdicts, fill_value=0)
    judged = int(counts.sum())
    regime = counts.idxmax() if judged else None
    leading = members[members["regime"] == regime] if judged else members
    leading = leading.sort_values("probability", kind="stable")
    shares = counts / (judged or np.nan)
    probability = leading["probability"].mean()
    return {
        "runs": len(members),
        "failed": len(members) - judged,
        "regime": regime,
        "share": shares.max(),
        "probability": probability,
        "mixed": bool(shares.max() < _MIXED_BELOW),
        "uncertain": bool(regime in (None, "unclassified") or probability < _UNCERTAIN_BELOW),
        "run": leading["run"].iloc[len(leading) // 2],
        **{f"share_{verdict}": share for verdict, share in shares.items()},
    }


def _verdict_probability(results: pd.DataFrame) -> np.ndarray:
    probability = np.full(len(results), np.nan)
    for regime in results["regime"].dropna().unique():
        if f"probability_{regime}" in results:
            given = results["regime"].isin([regime]).to_numpy()
            probability[given] = results[f"probability_{regime}"].to_numpy(float)[given]
    return probability


def persistence(
    results: pd.DataFrame, by: Keys, *, confidence: float = 0.95, bins: int | None = None
) -> pd.DataFrame:
    """The share of runs that persist at each value of the keys `by` (None pools all runs).

    A run persists unless it ended in extinction or overflow; failed runs are left out. `low` and
    `high` bound Wilson's (1927) score interval, which treats the runs as independent: it is too
    narrow where many starts share few landscapes. `bins` is as in `regime_map`.

    Columns: the keys, `runs`, `persisted` (counts), `persistence`, `low`, `high` (0 to 1).
    """
    from statsmodels.stats.proportion import proportion_confint

    keys = _as_list(by)
    _require(results, [*keys, "outcome"])
    if not 0 < confidence < 1:
        raise InputError(f"confidence: must lie between 0 and 1, such as 0.95, not {confidence}")
    # Another simulator's runs record no outcome, but their verdict shows extinction.
    fate = results["outcome"].astype(object)
    if "regime" in results:
        fate = fate.where(fate.notna(), results["regime"].to_numpy(object))
    known = (fate.notna() & ~fate.isin(["failed"])).to_numpy()
    runs = pd.DataFrame(
        {"runs": known, "persisted": known & ~fate.isin(["extinct", "overflow"]).to_numpy()}
    )
    if keys:
        levels = _in_order([_binned(results[key], bins) for key in keys])
        table = runs.groupby(levels, observed=True, dropna=False).sum().reset_index()
        table = table.astype({key: table[key].cat.categories.dtype for key in keys})
    else:
        table = runs.sum().to_frame().T
    trials = table["runs"].where(table["runs"] > 0)
    table["persistence"] = table["persisted"] / trials
    low, high = proportion_confint(table["persisted"], trials, 1 - confidence, method="wilson")
    # Rounding must not leave an estimate of 0 or 1 outside its own interval.
    table["low"] = np.minimum(low, table["persistence"])
    table["high"] = np.maximum(high, table["persistence"])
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
    few = values.nunique() <= (_MOST_LEVELS if bins is None else 1)
    if few or not pd.api.types.is_numeric_dtype(values):
        return values
    edges = np.linspace(values.min(), values.max(), (bins or _DEFAULT_BINS) + 1)
    centres = (edges[:-1] + edges[1:]) / 2
    return pd.cut(values, edges, labels=centres, include_lowest=True).astype(float)


def _in_order(levels: list[pd.Series]) -> list[pd.Series]:
    """Groupers that sort numbers, and keep text in the order that the sweep gives it."""
    ordered = []
    for level in levels:
        values = level.dropna().drop_duplicates()
        if pd.api.types.is_numeric_dtype(level):
            values = values.sort_values()
        ordered.append(pd.Series(pd.Categorical(level, categories=list(values)), name=level.name))
    return ordered
