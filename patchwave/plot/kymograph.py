"""A line of cells against time."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from patchwave._errors import InputError
from patchwave.plot.densities import (
    Scale,
    as_given,
    checked,
    colour_range,
    densities,
    density_colours,
    on_ground,
    within,
)
from patchwave.plot.figures import add_colourbar, axes_or_new, whole_ticks
from patchwave.plot.sites import sites_by_time, sites_in


def space_time(
    run: Any,
    *,
    species: str = "host",
    row: int | None = None,
    scale: Scale = "auto",
    matrix: bool = False,
    colourbar: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """One row of cells, or every site, against time. A travelling wave is a slanting stripe.

    Parameters
    ----------
    run : run, site series, pandas or xarray object, or array
        Sites with positions are in order along the longer side of their map. Gaps are grey, and
        values of both signs run from blue to red.
    species : {"host", "parasitoid"}
        Which of a run's species.
    row : int, optional
        A run's row. By default that with the most cells to show, the middle one among equals. A
        lattice of a single column is shown along that column.
    scale : {"auto", "linear", "log"}
        "auto" is logarithmic for very skewed values.
    matrix : bool
        Colour a run's matrix cells by their density too.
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
    >>> from patchwave import datasets, plot
    >>> ponds = datasets.from_series([[3, 9, 4], [2, 7, 5]], sites=["mill", "moor"], x=[900, 400])
    >>> [name.get_text() for name in plot.space_time(ponds).get_yticklabels()]
    ['moor', 'mill']
    """
    if sites := sites_in(run, species, row=row):
        return sites_by_time(sites, scale, colourbar, ax)
    run = checked(run, species) if row is None else as_given(run, species)
    values = densities(run, species)
    if values.shape[2] == 1 and row is None:
        line, along = on_ground(values, run, matrix)[:, :, 0], "y"
    else:
        row = _fullest_row(on_ground(values[-1], run, matrix)) if row is None else row
        if not 0 <= row < values.shape[1]:
            raise InputError(f"row: must be from 0 to {values.shape[1] - 1}, not {row}")
        line = on_ground(values[:, row], run.isel(y=row), matrix)
        along = "x" if values.shape[1] == 1 else f"x along row {row}"
    numbers = run["generation"].to_numpy()
    half_step = (numbers[1] - numbers[0]) / 2 if len(numbers) > 1 else 0.5
    colours = colour_range(line, scale)
    ax = axes_or_new(ax)
    drawn = ax.imshow(
        within(line, colours).T,
        cmap=density_colours(),
        norm=colours,
        origin="lower",
        aspect="auto",
        interpolation="nearest",
        extent=(numbers[0] - half_step, numbers[-1] + half_step, -0.5, line.shape[1] - 0.5),
    )
    ax.set(xlabel="generation", ylabel=along)
    whole_ticks(ax.xaxis, ax.yaxis)
    if colourbar:
        add_colourbar(ax, drawn, f"{species} density", extend="max")
    return ax


def _fullest_row(shown: NDArray[np.float64]) -> int:
    cells = np.isfinite(shown).sum(axis=1)
    best = np.flatnonzero(cells == cells.max())
    return int(best[len(best) // 2])
