"""Plots of statistics. Each takes an analysis's result, or data to analyse with the defaults."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from patchwave import analyze
from patchwave.plot.colours import GUIDE, LINE, SPECIES_COLOURS, STRENGTH_COLOUR_MAP
from patchwave.plot.densities import is_logarithmic
from patchwave.plot.figures import (
    add_colourbar,
    axes_or_new,
    legend_above,
    require_columns,
    say_empty,
    whole_ticks,
)

_GUIDE_LINE: dict[str, Any] = {"color": GUIDE, "lw": 0.8, "zorder": 0}
_MOST_MARKED = 60
_SPECTRUM_DECADES = 8


def correlogram(data: Any, *, ax: Axes | None = None) -> Axes:
    """Correlation against distance, with the bootstrap band if the result has one.

    `data` is from `analyze.correlogram` or `analyze.spline_correlogram`, or is a run or site
    series. The dashed line is the mean correlation over all pairs.
    """
    if isinstance(data, analyze.SplineCorrelogram):
        table, regional = data.curve, data.mean_correlation
    else:
        table = data if isinstance(data, pd.DataFrame) else analyze.correlogram(data)
        require_columns(table, ["distance", "correlation", "lower", "upper"], "analyze.correlogram")
        regional = table.attrs.get("mean_correlation", np.nan)
    ax = axes_or_new(ax)
    ax.set(xlabel="distance", ylabel="correlation")
    if table["correlation"].isna().all():
        return say_empty(ax, "No correlation: too few series vary.")
    marker = "o" if len(table) <= _MOST_MARKED else ""
    ax.plot(table["distance"], table["correlation"], color=LINE, marker=marker, ms=3.5)
    if table["lower"].notna().any():
        band = table["distance"], table["lower"], table["upper"]
        ax.fill_between(*band, color=LINE, alpha=0.2, lw=0, label="bootstrap interval")
    ax.axhline(0, **_GUIDE_LINE)
    if np.isfinite(regional):
        ax.axhline(regional, ls="--", label="mean of all pairs", **_GUIDE_LINE)
    ax.set_xlim(left=0)
    ax.locator_params("x", nbins=5)
    legend_above(ax)
    return ax


def spectrum(data: Any, *, ax: Axes | None = None) -> Axes:
    """Power against period, on logarithmic axes.

    `data` is from `analyze.periodogram`, or from `analyze.period_test`, which adds the red-noise
    background and threshold, or is a run, site series or array.
    """
    if isinstance(data, analyze.PeriodTest):
        table = data.spectrum
    else:
        table = data if isinstance(data, pd.DataFrame) else analyze.periodogram(data)
        require_columns(table, ["period", "power"], "analyze.periodogram")
    table = table[np.isfinite(table["period"])]
    ax = axes_or_new(ax)
    ax.set(xlabel="period", ylabel="power")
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
    _plain_log_ticks(ax.xaxis, table["period"].to_numpy())
    legend_above(ax)
    return ax


def cv2(data: xr.Dataset | pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """The parasitoids' CV² in each generation, from `analyze.cv2` or a run, against CV² = 1."""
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
    ax.axhline(1, ls="--", **_GUIDE_LINE)
    whole_ticks(ax.xaxis)
    if is_logarithmic(table[["weighted", "unweighted"]].to_numpy(), "auto"):
        ax.set_yscale("log")
    else:
        ax.set_ylim(bottom=0)
    legend_above(ax)
    return ax


def wavelet_mean_field(
    data: Any, *, phasor: bool = False, colourbar: bool = True, ax: Axes | None = None
) -> Axes:
    """Synchrony by time and timescale, from `analyze.wavelet_mean_field`, a run or site series.

    `phasor` shows the synchrony of phases alone. Blank margins are too near the record's ends.
    """
    analysed = isinstance(data, xr.Dataset) and "mean_field" in data
    fields = data if analysed else analyze.wavelet_mean_field(data)
    field = abs(fields["phasor_mean_field" if phasor else "mean_field"])
    ax = axes_or_new(ax)
    ax.set(xlabel="time", ylabel="timescale")
    if field.isnull().all():
        return say_empty(ax, "No mean field: too few series vary.")
    drawn = ax.pcolormesh(
        field["time"],
        field["timescale"],
        field.transpose("timescale", "time"),
        cmap=STRENGTH_COLOUR_MAP,
        vmin=0,
        vmax=1 if phasor else None,
        rasterized=True,
    )
    ax.set_yscale("log")
    _plain_log_ticks(ax.yaxis, field["timescale"].to_numpy())
    if colourbar:
        add_colourbar(ax, drawn, "phase synchrony" if phasor else "wavelet mean field")
    return ax


def _plain_log_ticks(axis: Axis, values: np.ndarray) -> None:
    """Periods read better as 2, 5, 10 than as powers of ten."""
    axis.set_major_locator(
        LogLocator(subs=(1, 2, 5) if values.max() < 300 * values.min() else (1,))
    )
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_formatter(NullFormatter())
