"""Summaries of many runs: regime maps and the probability of persistence."""

import math
import textwrap
from collections.abc import Iterable
from numbers import Real
from typing import cast

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from patchwave._errors import InputError
from patchwave.plot.colours import LINE
from patchwave.plot.figures import as_text, axes_or_new, new_figure, require_columns
from patchwave.plot.regime_panels import (
    BESIDE,
    Panel,
    keep_inside_figure,
    legend_below,
    legend_handles,
    widest_legend,
)
from patchwave.plot.regime_tables import columns_before_runs, groups, keys_of, level_text, panels

Size = float | tuple[float, float]

_MOST_PANELS = 100
_PANEL_INCHES, _SMALLEST_PANEL_INCHES, _LEGEND_INCHES = 3.6, 1.5, 1.9
# A narrower figure has its legend below.
_NARROW_INCHES = 5.0
_MOST_INCHES = 200


def regime_map(
    table: pd.DataFrame,
    *,
    legend: bool = True,
    ax: Axes | None = None,
    size: Size | None = None,
    xlabel: str | None = None,
    ylabel: str | None = None,
) -> Axes:
    """One panel of a `sweep.regime_map` table.

    Each cell is split into bands in proportion to its runs' verdicts, so a mixed cell looks
    mixed. A white dot marks an uncertain cell, a cross one in which runs failed, and hatching one
    that was inferred. Ticks, marks and the legend suit the size of the axes.

    Parameters
    ----------
    table : pandas.DataFrame
        From `sweep.regime_map`, with one panel.
    legend : bool
        Whether to draw one: beside the map, or below it where the figure is narrow or shared.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default, in a new pyplot figure.
    size : float or (float, float), optional
        The figure's width, or its width and height, in inches.
    xlabel, ylabel : str, optional
        In place of the keys' names. They may hold Matplotlib's math.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Notes
    -----
    Values are evenly spaced along each axis. `REGIME_COLOURS` holds each verdict's colour, and your
    own classes take seven further colours, in alphabetical order.

    Examples
    --------
    >>> import pandas as pd
    >>> from patchwave import plot, sweep
    >>> results = pd.DataFrame({"a": [1, 2], "b": 0, "regime": ["spirals", "extinct"]})
    >>> ax = plot.regime_map(sweep.regime_map(results, "a", "b"), size=3.4, xlabel="Growth")
    >>> float(ax.figure.get_figwidth()), ax.get_xlabel()
    (3.4, 'Growth')
    """
    by = keys_of(table)[0]
    if len(list(panels(table))) > 1:
        raise InputError(
            f"the table has a panel for each {' and '.join(by)}; "
            "select the rows of one, or draw them all with plot.regime_maps"
        )
    inches = None if size is None else _inches(size, 1.05 if _is_narrow(size) else 0.75)
    ax = axes_or_new(ax)
    if inches:
        _page(ax).set_size_inches(inches)
    _named(ax, table, xlabel, ylabel)
    panel = Panel(ax, table, table)
    if legend:
        _add_legend([panel], table)
    _settle([panel])
    return ax


def regime_maps(
    table: pd.DataFrame,
    *,
    columns: int | None = None,
    axes: Axes | Iterable[Axes] | None = None,
    size: Size | None = None,
    xlabel: str | None = None,
    ylabel: str | None = None,
) -> Figure:
    """Every panel of a `sweep.regime_map` table, with one legend.

    Parameters
    ----------
    table : pandas.DataFrame
        From `sweep.regime_map`.
    columns : int, optional
        The panels in a row of a new figure.
    axes : sequence of matplotlib.axes.Axes, optional
        Where to draw, one for each panel, in place of a new figure.
    size, xlabel, ylabel
        As for `regime_map`.

    Returns
    -------
    matplotlib.figure.Figure
        The figure that holds the panels, of which there may be 100.

    Examples
    --------
    >>> import pandas as pd
    >>> from patchwave import plot, sweep
    >>> results = pd.DataFrame({"a": 1, "b": 0, "c": [1, 2], "regime": ["spirals", "extinct"]})
    >>> figure = plot.regime_maps(sweep.regime_map(results, "a", "b", by="c"), size=3.4)
    >>> [ax.get_title() for ax in figure.axes]
    ['c = 1', 'c = 2']
    """
    parts = list(panels(table))
    if len(parts) > _MOST_PANELS:
        raise InputError(f"the table has {len(parts)} panels; the limit is {_MOST_PANELS}")
    if columns is not None and columns < 1:
        raise InputError(f"columns: must be at least 1, not {columns}")
    places = _new_axes(len(parts), columns, size) if axes is None else _given_axes(axes, len(parts))
    figure = _page(places[0])
    if axes is not None and size is not None:
        figure.set_size_inches(_inches(size, figure.get_figheight() / figure.get_figwidth()))
    drawn = []
    for ax, (title, part) in zip(places, parts, strict=True):
        _named(ax, table, xlabel, ylabel)
        drawn.append(Panel(ax, part, table))
        if title:
            _title(ax, title)
    if axes is not None:
        _label_outer_edges(places)
        _add_legend(drawn, table)
    elif size is not None and _is_narrow(size):
        widest_legend(
            figure, legend_handles(table), 0.95 * figure.bbox.width, loc="outside lower center"
        )
        _label_outer_edges(places)
    else:
        figure.legend(handles=legend_handles(table), loc="outside right upper", frameon=False)
    _settle(drawn)
    return figure


def _label_outer_edges(places: list[Axes]) -> None:
    """Panels have the same axes, so one beside or above another needs no labels there."""
    corners = [ax.get_position().p0 for ax in places]
    for ax, (x, y) in zip(places, corners, strict=True):
        is_first = not any(left < x and np.isclose(bottom, y) for left, bottom in corners)
        is_lowest = not any(bottom < y and np.isclose(left, x) for left, bottom in corners)
        ax.xaxis.label.set_visible(is_lowest)
        ax.yaxis.label.set_visible(is_first)
        ax.tick_params(labelleft=is_first)


def _is_narrow(size: Size) -> bool:
    return _inches(size, 1)[0] < _NARROW_INCHES


def _new_axes(count: int, columns: int | None, size: Size | None) -> list[Axes]:
    usual = count if count < 4 else math.ceil(math.sqrt(count))
    if size is None:
        columns = columns or usual
        rows = math.ceil(count / columns)
        inches = (_PANEL_INCHES * columns + _LEGEND_INCHES, _PANEL_INCHES * rows + 0.2)
    else:
        width, narrow = _inches(size, 1)[0], _is_narrow(size)
        room = width - (0 if narrow else _LEGEND_INCHES)
        columns = columns or max(1, min(usual, int(room / _SMALLEST_PANEL_INCHES)))
        rows = math.ceil(count / columns)
        inches = _inches(size, (rows * room / columns + (0.5 if narrow else 0.2)) / width)
    figure = new_figure(*inches)
    return [figure.add_subplot(rows, columns, place + 1) for place in range(count)]


def _given_axes(axes: Axes | Iterable[Axes], count: int) -> list[Axes]:
    given = list(np.array(axes if isinstance(axes, Axes | np.ndarray) else [*axes], object).flat)
    if len(given) < count or not all(isinstance(ax, Axes) for ax in given):
        raise InputError(f"axes: the table has {count} panels, so it needs that many Axes")
    return given[:count]


def persistence(table: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """The share of runs that persist, with its interval, along a sweep's first key.

    Parameters
    ----------
    table : pandas.DataFrame
        The result of `sweep.persistence`. Each value of its other keys gets a line.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default, in a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        Shares run from 0 to 1.

    Examples
    --------
    >>> import pandas as pd
    >>> from patchwave import plot
    >>> shares = {"persistence": [0.2, 0.9], "lower": [0.1, 0.7], "upper": [0.4, 1.0]}
    >>> plot.persistence(pd.DataFrame({"side": [10, 30], "runs": 20, **shares})).get_xlabel()
    'side'
    """
    require_columns(table, ["runs", "persistence", "lower", "upper"], "sweep.persistence")
    keys = columns_before_runs(table)
    along = table[keys[0]] if keys else pd.Series("all runs", table.index)
    numeric = pd.api.types.is_numeric_dtype(along)
    if not numeric:
        along = along.map(lambda value: as_text(level_text(value)))
    ax = axes_or_new(ax)
    for title, part in groups(table, keys[1:]):
        share, lower, upper = part[["persistence", "lower", "upper"]].to_numpy().T
        ax.errorbar(
            along[part.index].to_numpy(),
            share,
            np.array([share - lower, upper - share]),
            fmt="o-" if numeric else "o",
            ms=4,
            capsize=2,
            color=None if title else LINE,
            label=as_text(title),
        )
    ax.set(xlabel=as_text(keys[0]) if keys else "", ylabel="persistence", ylim=(-0.03, 1.03))
    if keys[1:]:
        ax.legend(**BESIDE)
    return ax


def _inches(size: Size, shape: float) -> tuple[float, float]:
    """`size` as a width and a height. A lone width gets a height of `shape` times itself."""
    pair = (size, size * shape) if isinstance(size, Real) else size
    try:
        width, height = map(float, pair)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        width = height = math.nan
    if not (1 <= width <= _MOST_INCHES and 0 < height <= _MOST_INCHES):
        raise InputError(
            f"size: must be a width or (width, height), 1 to {_MOST_INCHES} inches, not {size!r}"
        )
    return width, height


def _named(ax: Axes, table: pd.DataFrame, xlabel: str | None, ylabel: str | None) -> None:
    _, x, y = keys_of(table)
    ax.set_xlabel(as_text(x) if xlabel is None else xlabel)
    ax.set_ylabel(as_text(y) if ylabel is None else ylabel)


def _title(ax: Axes, title: str) -> None:
    inches = ax.bbox.width / ax.figure.dpi
    lines = textwrap.wrap(
        title.replace(" = ", "\xa0=\xa0"), int(14 * inches) + 8, break_long_words=False
    )
    ax.set_title(as_text("\n".join(lines).replace("\xa0", " ")), size=10 if inches > 2 else 8)


def _settle(drawn: list[Panel]) -> None:
    """Lay the figure out, and suit each panel to the room that it then has."""
    figure = _page(drawn[0].ax)
    if engine := figure.get_layout_engine():
        engine.execute(figure)
    for panel in drawn:
        if engine is None:
            keep_inside_figure(panel.ax, [each.ax for each in drawn])
        panel.fit()


def _add_legend(drawn: list[Panel], table: pd.DataFrame) -> None:
    ax = drawn[-1].ax
    if ax.figure.bbox.width / ax.figure.dpi < _NARROW_INCHES or len(ax.figure.axes) > 1:
        _settle(drawn)
        legend_below(ax, legend_handles(table))
    else:
        ax.legend(handles=legend_handles(table), **BESIDE)


def _page(ax: Axes) -> Figure:
    return cast(Figure, ax.get_figure(root=True))
