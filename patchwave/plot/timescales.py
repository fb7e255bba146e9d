"""Plots by timescale: wavelet fields, coherence with a driver, and wavelet models."""

from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes

from patchwave import analyze
from patchwave._errors import InputError
from patchwave._messages import listed
from patchwave.analyze.drivers.summary import without_repeats
from patchwave.plot.colours import GUIDE, INK, LINE, STRENGTH_COLOUR_MAP
from patchwave.plot.figures import (
    GROUP_COLOURS,
    GUIDE_LINE,
    LEVEL,
    add_colourbar,
    as_text,
    axes_or_new,
    legend_above,
    p_text,
    plain_log_ticks,
    require_columns,
    require_kind,
    say_empty,
    tested_bars,
    with_unit,
)


def wavelet_transform(
    data: Any, *, site: Any = None, colourbar: bool = True, ax: Axes | None = None
) -> Axes:
    """The strength of fluctuations by time and timescale. Blank margins are too near the ends.

    Parameters
    ----------
    data : xarray.DataArray, or data
        The result of `analyze.wavelet_transform`, or data to analyse with its defaults.
    site : optional
        The site whose modulus to show. By default the root mean square over sites.
    colourbar : bool
        Add a key to the colours.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default, in a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import numpy as np
    >>> from patchwave import plot
    >>> plot.wavelet_transform(np.sin(np.arange(40))).get_ylabel()
    'timescale (units of time)'
    """
    analysed = isinstance(data, xr.DataArray) and "timescale" in data.dims
    local = data if analysed else analyze.wavelet_transform(data)
    if site is not None:
        names = [str(name) for name in np.atleast_1d(local["site"])]
        if str(site) not in names:
            raise InputError(f"site: must be one of {listed(names)}, not {site!r}")
        local = local.isel(site=names.index(str(site)), missing_dims="ignore")
    power = abs(local) ** 2
    field = (power.mean("site") if "site" in power.dims else power) ** 0.5
    label = "modulus of the transform" if colourbar else None
    return _field(axes_or_new(ax), field, local.attrs.get("time_unit", ""), label)


def wavelet_mean_field(
    data: Any, *, phasor: bool = False, colourbar: bool = True, ax: Axes | None = None
) -> Axes:
    """Synchrony by time and timescale. Points that do not pass `phasor_threshold` are hatched.

    Each point is tested on its own, so about one in twenty passes by chance. Blank margins are
    too near the record's ends.

    Parameters
    ----------
    data : xarray.Dataset, or data
        The result of `analyze.wavelet_mean_field`, or data to analyse with its defaults.
    phasor : bool
        Show the synchrony of phases alone.
    colourbar : bool
        Add a key to the colours.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default, in a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import numpy as np
    >>> from patchwave import plot
    >>> noise = np.random.default_rng(0).normal(size=(8, 40))
    >>> plot.wavelet_mean_field(noise + np.sin(np.arange(40))).get_xlabel()
    'time'
    """
    analysed = isinstance(data, xr.Dataset) and "mean_field" in data
    fields = data if analysed else analyze.wavelet_mean_field(data)
    field = abs(fields["phasor_mean_field" if phasor else "mean_field"])
    label = ("phase synchrony" if phasor else "wavelet mean field") if colourbar else None
    unit = fields.attrs.get("time_unit", "")
    ax = _field(axes_or_new(ax), field, unit, label, 1 if phasor else None)
    if {"phasor_mean_field", "phasor_threshold"} <= set(fields) and field.notnull().any():
        _hatch_chance(ax, fields)
    return ax


def _hatch_chance(ax: Axes, fields: xr.Dataset) -> None:
    note = "untested: sparse counts need surrogates"
    if not fields["phasor_threshold"].attrs.get("too_low"):
        excess = fields["phasor_mean_field"] - fields["phasor_threshold"]
        if min(excess.shape) < 2:
            return
        grid = fields["time"], fields["timescale"], excess.transpose("timescale", "time")
        hatched = ax.contourf(*grid, levels=[-2, 0], colors="none", hatches=["///"])
        hatched.set(edgecolor=(1, 1, 1, 0.6), linewidth=0.6)
        note = f"hatched: phase synchrony has p > {1 - fields.attrs.get('confidence', 0.95):.2g}"
    ax.set_title(note, loc="right", size="medium")


def _field(
    ax: Axes, field: xr.DataArray, unit: str, label: str | None, top: float | None = None
) -> Axes:
    ax.set(xlabel=with_unit("time", unit), ylabel=_timescale_label(unit))
    if field.isnull().all():
        return say_empty(ax, "No mean field: too few series vary.")
    drawn = ax.pcolormesh(
        field["time"],
        field["timescale"],
        field.transpose("timescale", "time"),
        cmap=STRENGTH_COLOUR_MAP,
        vmin=0,
        vmax=top,
        rasterized=True,
    )
    ax.set_yscale("log")
    ax.locator_params("x", nbins=6, steps=[1, 2, 5])
    plain_log_ticks(ax.yaxis, field["timescale"].to_numpy())
    if label:
        add_colourbar(ax, drawn, label)
    return ax


def _timescale_label(unit: str) -> str:
    return with_unit("timescale", unit or "units of time")


def wavelet_coherence(
    result: analyze.WaveletCoherence, *, phase: bool = False, ax: Axes | None = None
) -> Axes:
    """Coherence against timescale, with its threshold and each band's p-value.

    Parameters
    ----------
    result : WaveletCoherence
        The result of `analyze.wavelet_coherence`.
    phase : bool
        Show the phase instead, with filled points where coherence passes its threshold.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default, in a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import numpy as np
    >>> from patchwave import analyze, plot
    >>> rain = np.random.default_rng(0).normal(size=40)
    >>> found = analyze.wavelet_coherence(2 * rain, rain, band=(3, 5), surrogates=99)
    >>> plot.wavelet_coherence(found).texts[0].get_text()
    'p = 0.01'
    """
    require_kind(result, analyze.WaveletCoherence, "analyze.wavelet_coherence")
    table, ax = result.spectrum, axes_or_new(ax)
    if phase:
        passed = table["coherence"] > table["threshold"]
        points = table["timescale"], table["phase"]
        ax.plot(*points, "o", ms=4, color=GUIDE, mfc="none")
        if passed.any():
            ax.plot(*(each[passed] for each in points), "o", ms=4, color=LINE, label="coherent")
        ax.set_yticks(np.pi * np.linspace(-1, 1, 5), ["−π", "−π/2", "0", "π/2", "π"])
        ax.set(ylabel="phase (radians; below 0, it lags)", ylim=(-3.3, 4))
        ax.axhline(0, **GUIDE_LINE)
    else:
        ax.plot(table["timescale"], table["coherence"], color=LINE, label="coherence")
        if table["threshold"].notna().any():
            label = f"{100 * result.confidence:g}% of surrogates"
            ax.plot(table["timescale"], table["threshold"], "--", color=INK, lw=1, label=label)
        top = np.nanmax(table[["coherence", "threshold"]], initial=1)
        ax.set(ylabel="coherence", ylim=(0, 1.12 * top))
    return _over_bands(ax, result.bands, table["timescale"].to_numpy(), result.time_unit)


def wavelet_model(result: analyze.WaveletModel, *, ax: Axes | None = None) -> Axes:
    """Synchrony against timescale, the parts that the drivers explain, and each band's p-value.

    With several drivers, a driver's line is thick in the bands where the model needs it.

    Parameters
    ----------
    result : WaveletModel
        The result of `analyze.wavelet_model`.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default, in a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import numpy as np
    >>> from patchwave import analyze, plot
    >>> counts, rain = np.random.default_rng(0).normal(size=(2, 5, 40))
    >>> model = analyze.wavelet_model(counts + rain, {"rain": rain}, surrogates=19)
    >>> [line.get_label() for line in plot.wavelet_model(model).lines[:2]]
    ['observed', 'explained']
    """
    require_kind(result, analyze.WaveletModel, "analyze.wavelet_model")
    spectrum, ax = result.spectrum, axes_or_new(ax)
    timescales = spectrum["timescale"].to_numpy()
    ax.plot(timescales, spectrum["synchrony"], color=INK, lw=2, label="observed")
    ax.plot(timescales, spectrum["explained"], color=INK, lw=1, ls="--", label="explained")
    if spectrum.sizes["driver"] > 1:
        needed = result.drivers[result.drivers["p_value"] <= LEVEL]
        needed = needed.merge(result.bands[["band", "min_timescale", "max_timescale"]])
        for part, colour in zip(spectrum["by_driver"], cycle(GROUP_COLOURS)):
            name = part["driver"].item()
            ax.plot(timescales, part, color=colour, lw=1, label=as_text(name))
            for band in needed[needed["driver"] == name].itertuples():
                inside = part.sel(timescale=slice(band.min_timescale, band.max_timescale))
                ax.plot(inside["timescale"], inside, color=colour, lw=3)
        ax.plot(timescales, spectrum["interactions"], ":", color=GUIDE, label="interactions")
    ax.axhline(0, **GUIDE_LINE)
    # With few times to fit, the longest timescales can give parts that are huge and cancel.
    low, high = ax.get_ylim()
    ax.set(
        ylabel="synchrony (power of the mean field)", ylim=(max(low, -0.6), min(1.1 * high, 1.3))
    )
    return _over_bands(ax, result.bands, timescales, result.time_unit)


def _over_bands(ax: Axes, bands: pd.DataFrame, timescales: np.ndarray, unit: str) -> Axes:
    for row, band in enumerate(bands.to_dict("records")):
        low, high, chance = band["min_timescale"], band["max_timescale"], band["p_value"]
        ax.axvspan(low, high, color=LINE if chance <= LEVEL else GUIDE, alpha=0.1, lw=0)
        crowded = row % 2 and low < 1.4 * bands["max_timescale"].iloc[row - 1]
        ax.text(
            np.sqrt(low * high),
            0.92 if crowded else 0.98,
            p_text(chance),
            transform=ax.get_xaxis_transform(),
            ha="center",
            va="top",
            weight="bold" if chance <= LEVEL else "normal",
        )
    ax.set(xscale="log", xlabel=_timescale_label(unit))
    plain_log_ticks(ax.xaxis, timescales)
    legend_above(ax, 3)
    return ax


def drivers(table: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """The synchrony that each driver explains in each band. A bar is filled if p ≤ 0.05.

    Parameters
    ----------
    table : pandas.DataFrame
        The result of `analyze.summarize_drivers`.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default, in a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import numpy as np
    >>> from patchwave import analyze, plot
    >>> counts, rain = np.random.default_rng(0).normal(size=(2, 5, 40))
    >>> table = analyze.summarize_drivers(counts + rain, {"rain": rain}, surrogates=19)
    >>> plot.drivers(table).get_xlabel()
    'synchrony explained (%)'
    """
    columns = ["driver", "band", "coherence", "synchrony_explained", "p_value", "time_unit"]
    require_columns(table, columns, "analyze.summarize_drivers")
    table = without_repeats(table)
    names = [
        driver if band == "all" else f"{driver}, {band.replace(':', '–')} {unit}".strip()
        for driver, band, unit in table[["driver", "band", "time_unit"]].fillna("").to_numpy()
    ]
    ax = tested_bars(axes_or_new(ax), names, 100 * table["synchrony_explained"], table["p_value"])
    ax.set(xlabel="synchrony explained (%)", xlim=(0, 100))
    return ax
