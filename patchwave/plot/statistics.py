"""Plots of statistics. Each takes an analysis's result, or data to analyse with the defaults."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes

from patchwave import analyze
from patchwave.plot.colours import GUIDE, LINE, SPECIES_COLOURS
from patchwave.plot.densities import is_logarithmic
from patchwave.plot.figures import (
    GUIDE_LINE,
    axes_or_new,
    distance_label,
    legend_above,
    plain_log_ticks,
    require_columns,
    say_empty,
    whole_ticks,
    with_unit,
)

_MOST_MARKED = 60
_SPECTRUM_DECADES = 8


def _is_result(data: Any) -> bool:
    """Whether `data` is a table meant as a result, and not a frame of series to analyse."""
    if not isinstance(data, pd.DataFrame):
        return False
    columns = {"distance", "correlation", "period", "power", "frequency"}
    return data.size < 2 or not columns.isdisjoint(data.columns)


def correlogram(data: Any, *, ax: Axes | None = None) -> Axes:
    """Correlation against distance, with the bootstrap band if the result has one.

    The dashed line is the mean correlation over all pairs.

    Parameters
    ----------
    data : pandas.DataFrame, SplineCorrelogram, or data
        The result of `analyze.correlogram` or `analyze.spline_correlogram`, or a run or site series
        to analyse with the defaults.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default, in a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        Distance is in the result's own unit.

    Examples
    --------
    >>> import numpy as np
    >>> from patchwave import plot
    >>> plot.correlogram(np.random.default_rng(0).random((20, 4, 4))).get_xlabel()
    'distance (cells)'
    """
    if isinstance(data, analyze.SplineCorrelogram):
        table, regional, unit = data.curve, data.mean_correlation, data.distance_unit
    else:
        table = data if _is_result(data) else analyze.correlogram(data)
        require_columns(table, ["distance", "correlation", "lower", "upper"], "analyze.correlogram")
        regional = table.attrs.get("mean_correlation", np.nan)
        unit = table.attrs.get("distance_unit", "")
    ax = axes_or_new(ax)
    ax.set(xlabel=distance_label(unit), ylabel="correlation")
    if table["correlation"].isna().all():
        return say_empty(ax, "No correlation: too few series vary.")
    marker = "o" if len(table) <= _MOST_MARKED else ""
    ax.plot(table["distance"], table["correlation"], color=LINE, marker=marker, ms=3.5)
    if table["lower"].notna().any():
        band = table["distance"], table["lower"], table["upper"]
        ax.fill_between(*band, color=LINE, alpha=0.2, lw=0, label="bootstrap interval")
    ax.axhline(0, **GUIDE_LINE)
    if np.isfinite(regional):
        ax.axhline(regional, ls="--", label="mean of all pairs", **GUIDE_LINE)
    ax.set_xlim(left=0)
    ax.locator_params("x", nbins=5)
    legend_above(ax)
    return ax


def spectrum(data: Any, *, ax: Axes | None = None) -> Axes:
    """Power against period, on logarithmic axes, down to eight decades below the peak.

    Parameters
    ----------
    data : pandas.DataFrame, PeriodTest, or data
        The result of `analyze.periodogram`; that of `analyze.period_test`, which adds red noise and
        its threshold; or a run, site series or array to analyse with the defaults.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default, in a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        Periods are in the data's unit of time.

    Examples
    --------
    >>> import numpy as np
    >>> from patchwave import plot
    >>> plot.spectrum(np.sin(np.arange(40))).get_ylabel()
    'power'
    """
    if isinstance(data, analyze.PeriodTest):
        table = data.spectrum
    else:
        table = data if _is_result(data) else analyze.periodogram(data)
        require_columns(table, ["period", "power"], "analyze.periodogram")
    table = table[np.isfinite(table["period"])]
    ax = axes_or_new(ax)
    ax.set(xlabel=with_unit("period", table.attrs.get("time_unit", "")), ylabel="power")
    peak = table["power"].max()
    if not 0 < peak < np.inf:
        return say_empty(ax, "No spectrum: the series is constant,\ntoo short or overflowing.")
    # A pure cycle leaves rounding errors at the other periods, thirty decades down.
    power = table["power"].clip(lower=peak / 10**_SPECTRUM_DECADES)
    ax.loglog(table["period"], power, color=LINE, lw=1)
    for column, label, style in (
        ("background", "red noise", "-"),
        ("threshold", "threshold", "--"),
    ):
        if column in table:
            ax.plot(table["period"], table[column], ls=style, label=label, c=GUIDE)
    plain_log_ticks(ax.xaxis, table["period"].to_numpy())
    legend_above(ax)
    return ax


def cv2(data: xr.Dataset | pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """The parasitoids' CV² in each generation. Above the dashed line at 1, it can stabilise.

    Parameters
    ----------
    data : pandas.DataFrame or run
        The result of `analyze.cv2`, or a run to analyse with its defaults.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default, in a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        It has a line for each kind of CV².

    Examples
    --------
    >>> from patchwave import analyze, plot
    >>> plot.cv2(analyze.cv2([[1, 2], [1, 1]], [[1, 1], [3, 5]])).get_legend_handles_labels()[1]
    ['weighted by hosts', 'unweighted']
    """
    table = data if isinstance(data, pd.DataFrame) else analyze.cv2(data)
    require_columns(table, ["generation", "weighted", "unweighted"], "analyze.cv2")
    ax = axes_or_new(ax)
    ax.set(xlabel="generation", ylabel="CV² of parasitoids")
    if table["unweighted"].isna().all():
        return say_empty(ax, "No CV²: there are no parasitoids.")
    for column, label, colour in (
        ("weighted", "weighted by hosts", SPECIES_COLOURS["host"]),
        ("unweighted", "unweighted", SPECIES_COLOURS["parasitoid"]),
    ):
        ax.plot(table["generation"], table[column], color=colour, lw=1, label=label)
    ax.axhline(1, ls="--", **GUIDE_LINE)
    whole_ticks(ax.xaxis)
    if is_logarithmic(table[["weighted", "unweighted"]].to_numpy(), "auto"):
        ax.set_yscale("log")
    else:
        ax.set_ylim(bottom=0)
    legend_above(ax)
    return ax
