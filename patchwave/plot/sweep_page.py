"""The HTML report of a sweep. It holds cells of the map, not runs, so its size is bounded."""

import json
from collections.abc import Iterator, Sequence
from itertools import accumulate
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib import colormaps
from matplotlib.colors import to_hex

from patchwave import sweep
from patchwave._errors import InputError
from patchwave._files import PathLike
from patchwave._progress import ProgressChoice, shown
from patchwave.classify.names import regime_label
from patchwave.datasets.text.toml_files import flatten
from patchwave.plot import regime_tables, regimes
from patchwave.plot.colours import STRENGTH_COLOUR_MAP, regime_colours
from patchwave.plot.figures import new_figure
from patchwave.plot.pages import figure_uri, write_page
from patchwave.plot.regime_panels import tick_step
from patchwave.plot.sweep_cells import NO_KEYS, cell_data
from patchwave.sweep.design.definition import CASE
from patchwave.sweep.refinement.inference import is_refined
from patchwave.sweep.summaries import mapped_runs

_THUMBNAILS = 2500
_MOST_CELLS = 5000
_MOST_PANELS = 50
_MOST_ERRORS = 10
_LONGEST_VALUE = 300
_SHADES = 32


def sweep_report(
    folder: PathLike,
    path: PathLike,
    *,
    x: str | None = None,
    y: str | None = None,
    title: str | None = None,
    thumbnails: int = _THUMBNAILS,
    progress: ProgressChoice = None,
) -> None:
    """Write one self-contained HTML page of a sweep's maps, persistence and parameters.

    The maps show the regime or the mean of any statistic. A click on a cell shows a typical run of
    each of its verdicts: a thumbnail, its statistics and the command that reruns it. No code of
    yours is run.

    Parameters
    ----------
    folder : path
        The sweep's folder. The sweep need not have finished.
    path : path
        The page to write.
    x, y : str, optional
        The axes; by default, the keys with the most values. Other keys get a panel for each
        value, or are pooled where that would give too many.
    title : str, optional
        In place of the sweep's description.
    thumbnails : int
        The most to draw, evenly spread. A built-in model's runs are simulated again for theirs,
        unless they have archives.
    progress : bool or callable, optional
        As for `sweep.run`.

    Notes
    -----
    Named cases are the last choice for an axis. There are at most 50 panels and 5,000 cells. A key
    that would exceed that, or was sampled with the axes, is pooled, and the page says so. The page
    grows with cells, not runs, and thumbnails are smaller when there are many. A refined sweep has
    no figures of persistence.

    Examples
    --------
    >>> from pathlib import Path
    >>> from patchwave import plot, sweep
    >>> design = {"base": "comins1992-chaos", "set": {"generations": 5}}
    >>> _ = sweep.run(design, "one-run", workers=1, statistics=False)
    >>> plot.sweep_report("one-run", "one-run.html")
    >>> "Base parameters" in Path("one-run.html").read_text("utf-8")
    True
    """
    if thumbnails < 0:
        raise InputError(f"thumbnails: must be 0 or more, not {thumbnails}")
    description, results = sweep.describe(folder), sweep.load_results(folder)
    if results.empty:
        raise InputError(f"{folder}: no run of this sweep has finished yet")
    x, y = _axes(results, description.keys, x, y)
    results = results.assign(**dict.fromkeys(NO_KEYS, ""))
    others = [key for key in description.keys if key not in (x, y)]
    by = _panel_keys(results, others, x, y)
    table, cell_of_run = mapped_runs(results, x, y, by, None)
    with shown(progress, "Drawing thumbnails") as report:
        data = cell_data(folder, table, results, cell_of_run, thumbnails, report)
    shades = colormaps[STRENGTH_COLOUR_MAP].resampled(_SHADES)(range(_SHADES))
    # A refined sweep's runs crowd the borders, so their share that persists would mislead.
    pooled_by = () if is_refined(results) else description.keys
    write_page(
        "sweep.html",
        path,
        title=title or description.title or Path(folder).name,
        description=description,
        counts=results["regime"].value_counts(),
        colours=regime_colours(results["regime"].dropna()),
        errors=results["error"].value_counts().head(_MOST_ERRORS),
        pooled=[key for key in others if key not in by],
        x=x,
        y=y,
        panels=list(_panels(table)),
        persistence=[(key, _persistence(results, key)) for key in pooled_by],
        refined=is_refined(results),
        parameters=_parameters(description, results),
        versions=results.get("versions", pd.Series()).value_counts(),
        data=data | {"shades": [to_hex(shade) for shade in shades]},
    )


def _parameters(description: sweep.Description, results: pd.DataFrame) -> dict[str, str]:
    """What all runs share. The base's value of a varied key, or its seed, is no run's."""
    names = list(results.columns)
    varied = [name.removeprefix("parameter_") for name in names[: names.index("outcome")]]
    shown = {}
    for key, value in (*description.source.items(), *flatten(description.base)):
        if value not in (None, []) and (key in description.source or key not in varied):
            text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
            shown[key] = text[:_LONGEST_VALUE] + "…" * (len(text) > _LONGEST_VALUE)
    return shown


def _axes(
    results: pd.DataFrame, keys: Sequence[str], x: str | None, y: str | None
) -> tuple[str, str]:
    for given in (x, y):
        if given is not None and given not in keys:
            raise InputError(f"the sweep does not vary '{given}'; its keys are {', '.join(keys)}")
    free = [key for key in keys if key not in (x, y)]
    # Named cases make better panels than axes; and among equals, the file's last keys win.
    ranked = sorted(free, key=lambda key: (key != CASE, results[key].nunique()))[::-1]
    richest = ranked[: (x, y).count(None)]
    spare = iter([key for key in free if key in richest] + list(NO_KEYS))
    return x or next(spare), y or next(spare)


def _panel_keys(results: pd.DataFrame, keys: list[str], x: str, y: str) -> list[str]:
    """The keys that can have panels: crossed with the axes, as samples are not, and few enough."""
    cells_in_panel = len(sweep.regime_map(results, x, y)) if keys else 1
    chosen: list[str] = []
    for key in keys:
        panels = len(results[[*chosen, key]].drop_duplicates())
        crossed = len(results[[key, x, y]].drop_duplicates()) > len(
            results[[x, y]].drop_duplicates()
        )
        # Seeds that the user varies are replicates by another name.
        if key != "seed" and crossed and panels <= min(_MOST_PANELS, _MOST_CELLS / cells_in_panel):
            chosen.append(key)
    return chosen


def _panels(table: pd.DataFrame) -> Iterator[dict[str, Any]]:
    """Each panel's ticks and cells, placed on a CSS grid whose first column is the y axis."""
    _, x, y = regime_tables.keys_of(table)
    across, down = regime_tables.levels(table[x]), regime_tables.levels(table[y])[::-1]
    shares = regime_tables.verdict_shares(table)
    colours = regime_colours(shares)
    present = {
        index: {name: share for name, share in row.items() if share > 0}
        for index, row in shares.to_dict("index").items()
    }
    for title, part in regime_tables.panels(table):
        places = zip(across.get_indexer(part[x]), down.get_indexer(part[y]), strict=True)
        cells = [
            {
                "index": index,
                "column": column + 2,
                "row": row + 1,
                "fill": _bands(present[index], colours),
                "label": _shares_text(present[index], counted=not cell.get("inferred")),
                "marks": _marks(cell),
            }
            for (index, cell), (column, row) in zip(
                part.to_dict("index").items(), places, strict=True
            )
        ]
        yield {"title": title, "across": _ticks(across), "down": _ticks(down), "cells": cells}


def _ticks(values: pd.Index) -> list[str]:
    step = tick_step(len(values))
    return ["" if i % step else regime_tables.level_text(value) for i, value in enumerate(values)]


def _marks(cell: dict[str, Any]) -> str:
    """A cell's CSS classes."""
    marks = {
        "uncertain": cell["uncertain"] and cell["failed"] < cell["runs"],
        "failed": cell["failed"] > 0,
        "inferred": cell.get("inferred"),
    }
    return " ".join(name for name, applies in marks.items() if applies)


def _bands(shares: dict[str, float], colours: dict[str, str]) -> str:
    """A CSS background with a band for each verdict, as tall as its share."""
    if len(shares) < 2:
        return next((colours[name] for name in shares), "white")
    tops = zip(shares, accumulate(shares.values()), strict=True)
    return (
        f"linear-gradient(to top,{','.join(f'{colours[name]} 0 {top:.0%}' for name, top in tops)})"
    )


def _shares_text(shares: dict[str, float], *, counted: bool) -> str:
    """An inferred cell has no runs to be shares of."""
    ranked = sorted(shares, key=lambda name: -shares[name])
    parts = (regime_label(name) + f" {shares[name]:.0%}" * counted for name in ranked)
    return ", ".join(parts) or "no verdict"


def _persistence(results: pd.DataFrame, key: str) -> str:
    figure = new_figure(3.6, 2.6)
    regimes.persistence(sweep.persistence(results, key), ax=figure.add_subplot())
    return figure_uri(figure)
