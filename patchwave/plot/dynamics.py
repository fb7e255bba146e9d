"""Densities through time: series, the phase plane and bifurcation diagrams."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes

from patchwave import analyze
from patchwave._errors import InputError
from patchwave.plot.colours import LINE, SPECIES_COLOURS
from patchwave.plot.densities import (
    Scale,
    as_given,
    checked,
    densities,
    is_logarithmic,
    species_of,
)
from patchwave.plot.figures import as_text, axes_or_new, legend_above, require_columns, whole_ticks
from patchwave.plot.sites import site_series, sites_in

Cell = tuple[int, int]

_MARKED_UP_TO = 30
# matplotlib's ticks overflow near the ends of float64, so a run that explodes leaves the axes.
_DRAWABLE = (1e-200, 1e200)


def series(
    run: Any,
    *,
    cell: Cell | None = None,
    scale: Scale = "auto",
    ax: Axes | None = None,
) -> Axes:
    """Series against time: a line for each species of a run, or for each site of site series.

    Parameters
    ----------
    run : run, site series, pandas or xarray object, or array
        Up to six sites are named. More are drawn grey behind their mean, at most 300 of them.
    cell : (int, int), optional
        The row and column of a run's cell to show, in place of the mean over habitat.
    scale : {"auto", "linear", "log"}
        "auto" is logarithmic for very skewed values.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default, in a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> from patchwave import datasets, plot
    >>> ponds = datasets.from_series([[3, 9, 4], [2, 7, 5]], sites=["mill", "moor"])
    >>> [line.get_label() for line in plot.series(ponds).lines]
    ['mill', 'moor']
    """
    if sites := sites_in(run, cell=cell):
        return site_series(sites, scale, ax)
    table, place = _trajectory(run, cell)
    logarithmic = _is_logarithmic(table, scale)
    ax = axes_or_new(ax)
    marker = "." if len(table) <= _MARKED_UP_TO else ""
    for species in table:
        ax.plot(table[species], color=SPECIES_COLOURS[species], marker=marker, label=species)
    ax.set(xlabel="generation", ylabel=f"density {place}")
    ax.set_ylim(_limits(ax, "y", logarithmic))
    ax.set_yscale("log" if logarithmic else "linear")
    whole_ticks(ax.xaxis)
    legend_above(ax)
    return ax


def phase_plane(
    run: xr.Dataset,
    *,
    cell: Cell | None = None,
    scale: Scale = "auto",
    ax: Axes | None = None,
) -> Axes:
    """Parasitoids against hosts. A cycle is a loop, and an equilibrium a point.

    A run of one species gets its return map: each record against the one before.

    Parameters
    ----------
    run : run
        Its means over habitat are drawn.
    cell : (int, int), optional
        The row and column of a cell to show instead.
    scale : {"auto", "linear", "log"}
        "auto" is logarithmic for very skewed values.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default, in a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        Both axes are in the run's units of density.

    Examples
    --------
    >>> from patchwave import datasets, plot
    >>> run = datasets.from_arrays([[1], [4], [2]], [[1], [1], [3]])
    >>> plot.phase_plane(run).get_ylabel()
    'parasitoid (mean)'
    """
    table, place = _trajectory(run, cell)
    logarithmic = _is_logarithmic(table, scale)
    x, y = table.iloc[:, 0].to_numpy(), table.iloc[:, -1].to_numpy()
    ax = axes_or_new(ax)
    if table.shape[1] == 2:
        ax.plot(x, y, ".-", color=LINE, ms=3, lw=0.4, alpha=0.7)
        ax.set(xlabel=f"host {place}", ylabel=f"parasitoid {place}")
    else:
        ax.plot(x[:-1], y[1:], ".", color=LINE, ms=4, alpha=0.7)
        ax.set(xlabel=f"host {place}", ylabel="host in the next record")
    ax.set(xlim=_limits(ax, "x", logarithmic), ylim=_limits(ax, "y", logarithmic))
    if logarithmic:
        ax.set_xscale("log", nonpositive="mask")
        ax.set_yscale("log", nonpositive="mask")
    return ax


def bifurcation(table: pd.DataFrame, *, species: str = "host", ax: Axes | None = None) -> Axes:
    """The population sizes that are visited at each value of a key.

    One dot is an equilibrium, a few are a cycle, and a smear is chaos or a longer cycle.

    Parameters
    ----------
    table : pandas.DataFrame
        The result of `simulate.bifurcation`.
    species : {"host", "parasitoid"}
        Whose sizes to draw.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default, in a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The key runs across, and the total over all cells runs up.

    Examples
    --------
    >>> import pandas as pd
    >>> from patchwave import plot
    >>> table = pd.DataFrame({"growth": [2, 3, 3], "generation": [9, 8, 9], "host": [5, 2, 7]})
    >>> plot.bifurcation(table).get_xlabel()
    'growth'
    """
    require_columns(table, ["generation", species], "simulate.bifurcation")
    key = table.columns[0]
    ax = axes_or_new(ax)
    dot = float(np.clip(150 / np.sqrt(max(len(table), 1)), 1, 4))
    ax.plot(table[key], table[species], ".", color=LINE, ms=dot, mew=0, alpha=0.6, rasterized=True)
    ax.set(xlabel=as_text(key), ylabel=f"{species}s in all cells")
    return ax


def _trajectory(run: xr.Dataset, cell: Cell | None) -> tuple[pd.DataFrame, str]:
    """A column for each species, indexed by generation, and words for where it was taken."""
    if cell is None:
        run = checked(run)
        return analyze.mean_densities(run).set_index("generation")[species_of(run)], "(mean)"
    run = as_given(run)
    shape = (run.sizes["y"], run.sizes["x"])
    if np.shape(cell) != (2,) or any(i not in range(n) for i, n in zip(cell, shape, strict=True)):
        raise InputError(f"cell: must be a (row, column) within {shape}, not {cell}")
    row, column = map(int, cell)
    columns = {species: densities(run, species)[:, row, column] for species in species_of(run)}
    return pd.DataFrame(columns, run["generation"].to_numpy()), f"in cell ({row}, {column})"


def _is_logarithmic(table: pd.DataFrame, scale: Scale) -> bool:
    return is_logarithmic(table.to_numpy(), scale) and bool((table > 0).any().all())


def _limits(ax: Axes, axis: str, logarithmic: bool) -> tuple[float, float]:
    """Room for every line. 0 shows, or rounding errors at an equilibrium look like cycles."""
    values = np.concatenate([line.get_xydata() for line in ax.lines])[:, "xy".index(axis)]
    positive = values[values > 0].clip(*_DRAWABLE)
    high = positive.max() if positive.size else 1.0
    return (positive.min() / 2, 2 * high) if logarithmic else (-0.03 * high, 1.05 * high)
