"""The HTML report of one run."""

import json
import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from patchwave import analyze, classify
from patchwave._files import PathLike
from patchwave.datasets import lattice_of
from patchwave.datasets.text.toml_files import toml_lines
from patchwave.datasets.variables import HABITAT
from patchwave.plot import animation, dynamics, kymograph, maps, statistics
from patchwave.plot.colours import regime_colours
from patchwave.plot.densities import checked, species_of
from patchwave.plot.pages import PageFigure, data_uri, page_figure, write_page

_ANIMATION_PIXELS = 380
_RESAMPLES = 100
# The band resamples pairs of cells, so its cost grows with the square of their number.
_BAND_UP_TO_CELLS = 1000


def run_report(run: xr.Dataset, path: PathLike, *, title: str = "Run", model: Any = None) -> None:
    """Write one self-contained HTML page: animation, verdict, figures, statistics and spec.

    Parameters
    ----------
    run : xarray.Dataset
        The run.
    path : path
        The page to write.
    title : str
        Its heading.
    model : optional
        Any model that `classify.predict` takes.

    Notes
    -----
    A figure that the run cannot give is replaced by the reason. The correlogram has a band on
    lattices of up to 1,000 cells.

    Examples
    --------
    >>> from pathlib import Path
    >>> from patchwave import plot, simulate
    >>> small = {"lattice.shape": 12, "generations": 5}
    >>> plot.run_report(simulate.run(simulate.load_spec("comins1992-chaos", small)), "run.html")
    >>> Path("run.html").exists()
    True
    """
    run = checked(run)
    verdict = classify.predict(run, model=model)
    probabilities = {name: p for name, p in verdict.probabilities.items() if math.isfinite(p)}
    gif = animation.gif_of(
        run,
        species="host",
        last=animation.FRAMES,
        fps=8,
        size=_ANIMATION_PIXELS,
        scale="auto",
        matrix=False,
    )
    write_page(
        "run.html",
        path,
        title=title,
        facts=list(_facts(run)),
        animation=data_uri(gif, "gif"),
        verdict=verdict,
        probabilities=sorted(probabilities.items(), key=lambda item: -item[1]),
        colours=regime_colours([verdict.regime, *verdict.probabilities]),
        panels=list(_panels(run)),
        statistics=analyze.summarize(run),
        spec=_spec_lines(run),
    )


def _facts(run: xr.Dataset) -> Iterator[str]:
    lattice, numbers = lattice_of(run), run["generation"].to_numpy()
    cells = "hexagons" if lattice.grid == "hex" else "squares"
    yield f"{lattice.shape[0]} × {lattice.shape[1]} {cells}, {lattice.boundary} edges"
    yield f"generations {numbers[0]} to {numbers[-1]} ({len(numbers)} recorded)"
    if "spec" in run.attrs:
        outcome = f"outcome: {run.attrs.get('outcome')}"
        if run.attrs.get("extinct_species"):
            outcome += f" ({run.attrs['extinct_species']})"
        yield f"{outcome} at generation {run.attrs.get('outcome_generation')}"
        yield f"seed {run.attrs.get('seed')}"


def _panels(run: xr.Dataset) -> Iterator[PageFigure]:
    for species in species_of(run):
        yield page_figure(
            f"{species.capitalize()}s",
            "The last generation in which they are present.",
            partial(maps.lattice_map, run, species=species),
        )
    yield page_figure("Landscape", "The run's habitat map.", partial(maps.habitat_map, run))
    yield page_figure("Series", "Mean densities over habitat.", partial(dynamics.series, run))
    yield page_figure(
        "Phase plane",
        "The habitat cell nearest the centre. Cycles that cancel in the mean show here.",
        partial(dynamics.phase_plane, run, cell=_central_cell(run)),
    )
    yield page_figure(
        "Space and time",
        "A travelling wave is a slanting stripe.",
        partial(kymograph.space_time, run),
    )
    yield page_figure(
        "Spectrum",
        "Of the hosts' mean over habitat; periods are in generations.",
        partial(statistics.spectrum, run),
    )
    resamples = _RESAMPLES if lattice_of(run).size <= _BAND_UP_TO_CELLS else 0
    yield page_figure(
        "Correlogram",
        "Correlation of hosts between pairs of habitat cells; distances are in cells.",
        lambda ax: statistics.correlogram(analyze.correlogram(run, resamples=resamples), ax=ax),
    )
    if "parasitoid" in run:
        yield page_figure(
            "CV²",
            "How unevenly parasitoids are spread. Above 1, this can stabilise the interaction.",
            partial(statistics.cv2, run),
        )


def _central_cell(run: xr.Dataset) -> dynamics.Cell:
    lattice = lattice_of(run)
    distance = lattice.distances_from(lattice.shape[0] // 2, lattice.shape[1] // 2)
    usable = np.isfinite(run["host"].to_numpy()[-1])
    if "habitat" in run:
        usable &= run["habitat"].to_numpy() == HABITAT
    row, column = np.unravel_index(np.where(usable, distance, np.inf).argmin(), lattice.shape)
    return int(row), int(column)


def _spec_lines(run: xr.Dataset) -> list[str]:
    """The spec as TOML; nothing for another simulator's run."""
    try:
        spec = dict(json.loads(run.attrs["spec"]))
    except (KeyError, TypeError, ValueError):
        return []
    return toml_lines(spec)
