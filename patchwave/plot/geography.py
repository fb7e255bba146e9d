"""Plots of which sites are synchronous with which."""

from itertools import cycle, pairwise
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes

from patchwave import analyze
from patchwave._errors import InputError
from patchwave._messages import listed
from patchwave.analyze.geography.given_matrices import square
from patchwave.analyze.sources import as_panel
from patchwave.plot.colours import GROUND, GUIDE, INK, LINE
from patchwave.plot.figures import (
    GROUP_COLOURS,
    GUIDE_LINE,
    LEVEL,
    SIGNED_COLOUR_MAP,
    add_colourbar,
    axes_or_new,
    distance_label,
    legend_above,
    p_text,
    require_columns,
    require_kind,
    say_empty,
    tested_bars,
    with_unit,
)
from patchwave.plot.sites import map_axes, name_ticks, places_of

_MARKERS = "os^Dv"
_MOST_IN_LEGEND = 8


def synchrony_matrix(
    matrix: Any, modules: pd.Series | None = None, *, colourbar: bool = True, ax: Axes | None = None
) -> Axes:
    """The synchrony of every pair of sites. The diagonal and unknown pairs are grey.

    Parameters
    ----------
    matrix : pandas.DataFrame
        The result of `analyze.synchrony_matrix`.
    modules : pandas.Series, optional
        The result of `analyze.synchrony_modules`.
        Sort the sites by module, and draw a box round each.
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
    >>> from patchwave import analyze, plot
    >>> plot.synchrony_matrix(analyze.synchrony_matrix([[1, 2, 3], [1, 3, 2]])).get_xlabel()
    'site'
    """
    values, sites = square(matrix)
    sites = pd.RangeIndex(len(values)) if sites is None else sites
    groups = np.zeros(len(sites), int) if modules is None else _modules_of(modules, sites)
    order, ax = np.argsort(groups, kind="stable"), axes_or_new(ax)
    size = max(1, np.nanmax(np.abs(values), initial=0))
    palette = colormaps[SIGNED_COLOUR_MAP].with_extremes(bad=GROUND)
    drawn = ax.imshow(values[np.ix_(order, order)], cmap=palette, vmin=-size, vmax=size)
    edges = np.cumsum(np.bincount(groups)) - 0.5
    for low, high in pairwise(edges):
        ax.plot([low, low, high, high, low], [low, high, high, low, low], color=INK, lw=1.2)
    for axis in (ax.xaxis, ax.yaxis):
        name_ticks(axis, sites[order])
    ax.tick_params("x", rotation=90)
    label = "site" if modules is None else "site, by module"
    ax.set(xlabel=label, ylabel=label)
    if colourbar:
        add_colourbar(ax, drawn, _matrix_label(getattr(matrix, "attrs", {})))
    return ax


def _matrix_label(attrs: dict[str, Any]) -> str:
    if "distance_unit" in attrs:
        return with_unit("distance", attrs["distance_unit"])
    label = with_unit("synchrony", attrs.get("method", "").replace("_", " "))
    if band := attrs.get("band"):
        label += f" at {band[0]:g}–{band[1]:g} {attrs['time_unit']}".rstrip()
    return label


def _modules_of(modules: pd.Series, sites: pd.Index) -> np.ndarray:
    require_kind(modules, pd.Series, "analyze.synchrony_modules")
    order = modules.index.astype(str).get_indexer(sites.astype(str))
    if (order < 0).any():
        raise InputError(f"the modules lack the sites {listed(sites[order < 0])}")
    return modules.to_numpy()[order]


def synchrony_modules(modules: pd.Series, sites: Any, *, ax: Axes | None = None) -> Axes:
    """A map of the sites, with a colour and a shape for each module.

    Parameters
    ----------
    modules : pandas.Series
        The result of `analyze.synchrony_modules`.
    sites : run, or site series with positions
        The data from which the matrix was made.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default, in a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> from patchwave import analyze, datasets, plot
    >>> sites = datasets.from_series([[1, 2, 3], [1, 2, 4], [3, 2, 1], [4, 2, 1]], x=[0, 1, 8, 9])
    >>> modules = analyze.synchrony_modules(analyze.synchrony_matrix(sites))
    >>> plot.synchrony_modules(modules, sites).get_legend_handles_labels()[1]
    ['module 1', 'module 2']
    """
    places = places_of(as_panel(sites))
    groups = _modules_of(modules, places.index)
    ax, area = map_axes(ax, places)
    looks = zip(range(1, groups.max() + 1), cycle(GROUP_COLOURS), cycle(_MARKERS))
    for number, colour, marker in [*looks, (0, GUIDE, "x")]:
        if len(inside := places[groups == number]):
            label = f"module {number}" if number else "none"
            ax.scatter(inside["x"], inside["y"], area, colour, marker=marker, label=label)
    if groups.max() <= _MOST_IN_LEGEND:
        legend_above(ax, 3)
    return ax


def local_synchrony(table: pd.DataFrame, *, colourbar: bool = True, ax: Axes | None = None) -> Axes:
    """A map of each site's synchrony with its neighbours, ringed where `q_value` ≤ 0.05.

    Parameters
    ----------
    table : pandas.DataFrame
        The result of `analyze.local_synchrony`, for sites with positions.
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
    >>> from patchwave import analyze, plot
    >>> noise = np.random.default_rng(0).normal(size=(20, 4, 4))
    >>> plot.local_synchrony(analyze.local_synchrony(noise)).get_xlabel()
    'x (cells)'
    """
    require_columns(table, ["correlation", "q_value", "x", "y"], "analyze.local_synchrony")
    ax, area = map_axes(ax, table)
    known = table[table["correlation"].notna()]
    if known.empty:
        return say_empty(ax, "No local synchrony: no site has a neighbour that varies.")
    size = max(1, known["correlation"].abs().max())
    look: dict[str, Any] = {"cmap": SIGNED_COLOUR_MAP, "vmin": -size, "vmax": size}
    drawn = ax.scatter(known["x"], known["y"], area, known["correlation"], ec=GUIDE, lw=0.3, **look)
    if len(passed := known[known["q_value"] <= LEVEL]):
        ring: dict[str, Any] = {"fc": "none", "ec": INK, "lw": min(1.5, np.sqrt(area) / 6)}
        ax.scatter(passed["x"], passed["y"], area, label="unlike other sites, q ≤ 0.05", **ring)
    elif known["q_value"].notna().any():
        ax.set_title("no site has q ≤ 0.05", loc="left", size="medium")
    if len(unknown := table[table["correlation"].isna()]):
        ax.scatter(unknown["x"], unknown["y"], area / 3, GUIDE, marker="x", lw=0.8, label="none")
    if colourbar:
        radius = float(f"{table.attrs.get('radius', np.nan):.4g}")
        reach = f"{radius:,.10g} {table.attrs.get('distance_unit', '')}"
        add_colourbar(ax, drawn, f"correlation within {reach}".strip())
    legend_above(ax)
    return ax


def directional_correlogram(
    result: analyze.DirectionalCorrelogram, *, ax: Axes | None = None
) -> Axes:
    """A curve for each bearing, with the bootstrap band if the result has one.

    Parameters
    ----------
    result : DirectionalCorrelogram
        The result of `analyze.directional_correlogram`.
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
    >>> noise = np.random.default_rng(0).normal(size=(20, 4, 4))
    >>> plot.directional_correlogram(analyze.directional_correlogram(noise)).get_xlabel()
    'distance along the bearing (cells)'
    """
    require_kind(result, analyze.DirectionalCorrelogram, "analyze.directional_correlogram")
    ax = axes_or_new(ax)
    ax.set(xlabel=distance_label(result.distance_unit, "distance along the bearing"))
    ax.set(ylabel="correlation")
    if result.curves["correlation"].isna().all():
        return say_empty(ax, "No correlation: too few series vary.")
    bearings = result.curves.groupby("bearing", sort=False)
    looks = zip(bearings, cycle(GROUP_COLOURS), cycle(["-"] * 7 + ["--"] * 7))
    for (bearing, curve), colour, style in looks:
        ax.plot(curve["distance"], curve["correlation"], style, c=colour, label=f"{bearing:g}°")
        if curve["lower"].notna().any():
            band = curve["distance"], curve["lower"], curve["upper"]
            ax.fill_between(*band, color=colour, alpha=0.15, lw=0)
    ax.axhline(0, **GUIDE_LINE)
    ax.axvline(0, **GUIDE_LINE)
    ax.axhline(result.mean_correlation, ls="--", **GUIDE_LINE)
    ax.locator_params("x", nbins=5)
    legend_above(ax)
    return ax


def mantel_test(result: analyze.MantelTest, *, ax: Axes | None = None) -> Axes:
    """The observed correlation among those with the sites in random orders.

    Parameters
    ----------
    result : MantelTest
        The result of `analyze.mantel_test`.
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
    >>> distance = abs(np.arange(10) - np.arange(10)[:, None])
    >>> plot.mantel_test(analyze.mantel_test(-distance, distance)).lines[0].get_label()
    'observed, -1.00  p = 0.001'
    """
    require_kind(result, analyze.MantelTest, "analyze.mantel_test")
    ax = axes_or_new(ax)
    ax.set(xlabel="correlation of the matrices", ylabel="permutations")
    if np.isnan(result.correlation):
        return say_empty(ax, "No correlation: the given matrix explains everything.")
    if len(permuted := result.permuted[~np.isnan(result.permuted)]):
        ax.hist(permuted.round(9), bins=30, color=GROUND, label="sites permuted")
    label = f"observed, {result.correlation:.2f}  {p_text(result.p_value)}".strip()
    ax.axvline(result.correlation, color=LINE, lw=2, label=label)
    legend_above(ax)
    return ax


def matrix_regression(result: analyze.MatrixRegression, *, ax: Axes | None = None) -> Axes:
    """Each predictor's standardised coefficient. A bar is filled if p ≤ 0.05.

    Parameters
    ----------
    result : MatrixRegression
        The result of `analyze.matrix_regression`.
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
    >>> distance = abs(np.arange(10) - np.arange(10)[:, None])
    >>> fit = analyze.matrix_regression(np.exp(-distance / 5), {"distance": distance})
    >>> plot.matrix_regression(fit).get_title("right")
    'R² = 0.96  p = 0.001'
    """
    require_kind(result, analyze.MatrixRegression, "analyze.matrix_regression")
    slopes = result.standardised
    ax = tested_bars(axes_or_new(ax), slopes.index, slopes, result.p_values)
    ax.axvline(0, **GUIDE_LINE)
    size = 1.1 * max(0.1, slopes.abs().max())
    ax.set(xlabel="coefficient (standard deviations)", xlim=(-size, size))
    title = f"R² = {result.r_squared:.2f}  {p_text(result.p_value)}".strip()
    ax.set_title(title, loc="right", size="medium")
    return ax
