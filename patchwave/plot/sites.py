"""Site series against time, and sites on a map."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize

from patchwave._errors import InputError
from patchwave.analyze.panel import Panel
from patchwave.analyze.site_labels import site_index, site_places
from patchwave.analyze.sources import as_panel
from patchwave.plot.colours import GROUND, GUIDE, INK, LINE, STRENGTH_COLOUR_MAP
from patchwave.plot.densities import Scale, colour_range, density_colours, is_logarithmic, within
from patchwave.plot.figures import (
    GROUP_COLOURS,
    SIGNED_COLOUR_MAP,
    add_colourbar,
    as_text,
    axes_or_new,
    legend_above,
    whole_ticks,
    with_unit,
)

_MOST_NAMED = 25
_MOST_LINES = 300
_LONGEST_NAME = 20


def sites_in(data: Any, species: str = "host", **for_runs: object) -> Panel | None:
    """The site series that `data` are, or None if they are a run, which `for_runs` need."""
    is_run = isinstance(data, xr.Dataset) and {"generation", "y", "x"} <= set(data.dims)
    if is_run or (panel := as_panel(data, species)).lattice is not None:
        return None
    for name, value in for_runs.items():
        if value is not None:
            raise InputError(f"{name}: is for a run, and these are site series")
    return with_gaps_at_skipped_times(panel)


def with_gaps_at_skipped_times(panel: Panel) -> Panel:
    """`panel` with a gap for each skipped time, so that no line is drawn across it."""
    return panel.on_even_times("a plot")[0] if panel.time_grid else panel


def site_series(panel: Panel, scale: Scale, ax: Axes | None) -> Axes:
    """A line for each site: named if they are few, and else grey behind their mean."""
    values, ax = panel.values, axes_or_new(ax)
    logarithmic = is_logarithmic(values, scale) and np.nanmin(values) >= 0
    if panel.sites <= len(GROUP_COLOURS) - 1:
        for series, name, colour in zip(values.T, site_index(panel), GROUP_COLOURS, strict=False):
            marker = "." if np.isnan(series).any() or len(series) <= 30 else ""
            label = _short(name) if panel.sites > 1 else None
            ax.plot(panel.times, series, color=colour, lw=1, marker=marker, ms=4, label=label)
    else:
        shown = values.T[:: -(-panel.sites // _MOST_LINES)]
        label = "sites" if len(shown) == panel.sites else f"{len(shown)} of {panel.sites:,} sites"
        lines = np.stack(np.broadcast_arrays(panel.times, shown), axis=-1)
        faintness = float(np.clip(10 / len(shown), 0.15, 0.7))
        ax.add_collection(
            LineCollection(list(lines), colors=GUIDE, lw=0.6, alpha=faintness, label=label)
        )
        ax.plot(panel.times, panel.mean_series, color=LINE, lw=1.6, label="mean")
    if logarithmic and np.nanmin(values) == 0:
        least = np.min(values, where=values > 0, initial=np.inf)
        ax.set_yscale("symlog", linthresh=10 ** np.floor(np.log10(least)), linscale=0.4)
        ax.set_ylim(bottom=0)
    elif logarithmic:
        ax.set_yscale("log")
    ax.set(xlabel=with_unit("time", panel.time_unit), ylabel="value")
    _time_ticks(ax, panel)
    legend_above(ax, 3)
    return ax


def sites_by_time(panel: Panel, scale: Scale, colourbar: bool, ax: Axes | None) -> Axes:
    """A row for each site, in order along the longer side of their map if they have one."""
    order, label = np.arange(panel.sites), "site"
    if (places := site_places(panel)) is not None:
        side = int(np.ptp(panel.positions(), axis=0).argmax())
        order = np.argsort(places.iloc[:, side].to_numpy(), kind="stable")
        label = f"site, in order of {_axis_names(places)[side]}"
    values, ax = panel.values.T[order], axes_or_new(ax)
    if np.nanmin(values) < 0:
        size = float(np.nanmax(np.abs(values)))
        colours = Normalize(-size, size)
        palette = colormaps[SIGNED_COLOUR_MAP].with_extremes(bad=GROUND)
    else:
        colours, palette = colour_range(values, scale), density_colours()
    halves = np.diff(panel.times) / 2 if len(panel.times) > 1 else np.array([0.5])
    edges = np.r_[
        panel.times - np.r_[halves[0], halves][: len(panel.times)], panel.times[-1] + halves[-1]
    ]
    drawn = ax.pcolormesh(
        edges,
        np.arange(panel.sites + 1) - 0.5,
        within(values, colours),
        cmap=palette,
        norm=colours,
        rasterized=True,
    )
    ax.set(xlabel=with_unit("time", panel.time_unit), ylabel=label)
    _time_ticks(ax, panel)
    name_ticks(ax.yaxis, site_index(panel)[order])
    if colourbar:
        add_colourbar(ax, drawn, "value", extend="neither" if np.nanmin(values) < 0 else "max")
    return ax


def _time_ticks(ax: Axes, panel: Panel) -> None:
    if np.ptp(panel.times) >= 3:
        whole_ticks(ax.xaxis)
    ax.ticklabel_format(axis="x", useOffset=False)


def name_ticks(axis: Axis, names: pd.Index) -> None:
    """Name every site along an axis, or evenly chosen ones if they are many."""
    chosen = np.arange(0, len(names), 1 if len(names) <= _MOST_NAMED else -(-len(names) // 12))
    size = "small" if len(chosen) <= 15 else "x-small"
    axis.set_ticks(chosen, [_short(name) for name in names[chosen]], size=size)


def _short(name: object) -> str:
    text = str(name)
    return as_text(text if len(text) <= _LONGEST_NAME else text[: _LONGEST_NAME - 1] + "…")


def places_of(panel: Panel) -> pd.DataFrame:
    """The sites' x and y, or an error that says how to give them."""
    if (places := site_places(panel)) is None:
        raise InputError("a map needs the sites' positions: give a table with x and y columns")
    return places


def _axis_names(places: pd.DataFrame) -> tuple[str, str]:
    return (
        ("longitude", "latitude") if places.attrs.get("position_unit") == "degrees" else ("x", "y")
    )


def map_axes(ax: Axes | None, places: pd.DataFrame) -> tuple[Axes, float]:
    """Axes with north up and true shapes, and an area in points² that suits a site's dot."""
    ax, unit = axes_or_new(ax), places.attrs.get("position_unit", "")
    across, up = (with_unit(name, unit) for name in _axis_names(places))
    stretch = 1 / max(0.1, np.cos(np.radians(places["y"].mean()))) if unit == "degrees" else 1
    ax.set(xlabel=across, ylabel=up)
    ax.set_aspect(stretch, adjustable="datalim")
    ax.locator_params(nbins=4)
    ax.ticklabel_format(style="plain", useOffset=False)
    ax.margins(0.08)
    return ax, float(np.clip(5000 / max(1, len(places)), 2, 90))


def site_map(panel: Panel, *, ax: Axes | None = None) -> Axes:
    """The sites, coloured by their means, and named if they are few."""
    places = places_of(panel)
    ax, area = map_axes(ax, places)
    means = panel.moments.mean / panel.moments.scale
    norm = "log" if np.nanmin(means) > 0 and is_logarithmic(means, "auto") else "linear"
    drawn = ax.scatter(
        places["x"], places["y"], area, means, cmap=STRENGTH_COLOUR_MAP, norm=norm, ec=INK, lw=0.3
    )
    for name, x, y in places.itertuples() if len(places) <= _MOST_NAMED else ():
        ax.annotate(_short(name), (x, y), (5, 4), textcoords="offset points", size="small")
    add_colourbar(ax, drawn, "mean value")
    return ax
