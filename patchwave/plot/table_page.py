"""The HTML report of a table of site series."""

import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache, partial
from typing import Any

import numpy as np

from patchwave import analyze
from patchwave._files import PathLike
from patchwave.analyze.drivers.summary import Explanation, explained, without_repeats
from patchwave.analyze.drivers.variables import Drivers
from patchwave.analyze.panel import Panel
from patchwave.analyze.sources import Data, as_panel
from patchwave.analyze.synchrony.morlet import Band, band_limits
from patchwave.analyze.transforms import Transform, transformed
from patchwave.plot import geography, sites, statistics, timescales
from patchwave.plot.pages import PageFigure, page_figure, write_page

_RESAMPLES = 199
_MOST_RESAMPLED_SITES = 500
_MOST_CLUSTERED_SITES = 3000
# Values times surrogates that the wavelet field may transform: a few seconds' work.
_FIELD_BUDGET = 500_000
_FIELD_SURROGATES = (99, 39, 19)


def table_report(
    data: Data,
    path: PathLike,
    *,
    title: str = "Site series",
    drivers: Drivers | None = None,
    band: Band | Sequence[Band] | None = None,
    surrogates: int = 999,
    null: str = "fourier",
    transform: Transform = (),
    driver_transform: Transform = None,
    seed: int = 0,
) -> None:
    """Write one self-contained HTML page: map, series, correlogram, wavelets, modules and drivers.

    A figure that the data cannot give is replaced by the reason, and warnings are listed.

    Parameters
    ----------
    data : site series, pandas or xarray object, or array
        The series, with positions if there are to be maps.
    path : str or Path
        The page to write.
    title : str
        Its heading.
    drivers, band, surrogates, null, driver_transform, seed
        As for `analyze.summarize_drivers`. The modules are found in each `band` too.
    transform : str or list of str
        Steps to take before every statistic. The map and the series show the data as given.

    Notes
    -----
    The correlogram has a band for up to 500 sites, and modules are found for up to 3,000. The
    wavelet field is tested against 19 to 99 surrogates for up to about 26,000 values, and by
    Rayleigh's test beyond.

    Examples
    --------
    >>> from pathlib import Path
    >>> from patchwave import plot
    >>> plot.table_report([[1, 2, 4], [2, 3, 9]], "ponds.html", title="Ponds")
    >>> "<h1>Ponds</h1>" in Path("ponds.html").read_text("utf-8")
    True
    """
    steps = [transform] if isinstance(transform, str) else list(transform or ())
    with _warnings() as warned:
        panel = as_panel(data)
        summary = analyze.summarize_synchrony(data, transform=steps)
        explanation = None
        if drivers:
            explanation = explained(
                data,
                drivers,
                band=band,
                surrogates=surrogates,
                null=null,
                species="host",
                transform=steps,
                driver_transform=driver_transform,
                seed=seed,
            )
        sections = {
            "The data": list(_data_figures(panel)),
            "Synchrony": list(_synchrony_figures(data, transformed(panel, steps), steps, seed)),
            "Modules": list(_module_figures(data, panel, steps, band)),
        }
        driver_figures = list(_driver_figures(explanation)) if explanation else []
    write_page(
        "table.html",
        path,
        title=title,
        facts=list(_facts(panel, steps)),
        warnings=list(dict.fromkeys(warned)),
        sections=sections,
        drivers=without_repeats(explanation.table).to_dict("records") if explanation else [],
        driver_figures=driver_figures,
        test=f"{surrogates:,} {null} surrogates",
        statistics={
            name: value
            for name, value in summary.items()
            if not name.endswith(("_lower", "_upper", "_p_value")) and not isinstance(value, str)
        },
    )


@contextmanager
def _warnings() -> Iterator[list[str]]:
    """Note the warnings as they pass: a page is read by people who never saw the terminal."""
    messages: list[str] = []

    def note(record: logging.LogRecord) -> bool:
        if record.levelno >= logging.WARNING:
            messages.append(record.getMessage())
        return True

    logger = logging.getLogger("patchwave")
    logger.addFilter(note)
    try:
        yield messages
    finally:
        logger.removeFilter(note)


def _facts(panel: Panel, steps: list[str]) -> Iterator[str]:
    yield f"{panel.sites:,} site{'s' * (panel.sites != 1)}"
    yield f"{len(panel.times):,} times from {panel.times[0]:.6g} to {panel.times[-1]:.6g}"
    if missing := np.isnan(panel.values).mean():
        yield f"{100 * missing:.2g}% of values missing"
    yield f"statistics after {', then '.join(steps)}" if steps else "no transform"


def _data_figures(panel: Panel) -> Iterator[PageFigure]:
    yield page_figure("Sites", "Coloured by their means.", partial(sites.site_map, panel))
    whole = sites.with_gaps_at_skipped_times(panel)
    yield page_figure("Series", "As given.", partial(sites.site_series, whole, "auto"))
    yield page_figure(
        "Space and time",
        "Synchrony is an upright stripe, and a travelling wave a slanting one. Gaps are grey.",
        partial(sites.sites_by_time, whole, "auto", True),
    )


def _synchrony_figures(
    data: Data, panel: Panel, steps: list[str], seed: int
) -> Iterator[PageFigure]:
    resamples = _RESAMPLES if panel.sites <= _MOST_RESAMPLED_SITES else 0
    options: dict[str, Any] = {"transform": steps, "seed": seed}
    yield page_figure(
        "Correlogram",
        "A spline through the correlations of all pairs of sites."
        + " The 95% band is from resampling sites." * bool(resamples),
        lambda ax: statistics.correlogram(
            analyze.spline_correlogram(data, resamples=resamples, **options), ax=ax
        ),
    )
    count = next((n for n in _FIELD_SURROGATES if n * panel.values.size <= _FIELD_BUDGET), 0)
    test = f"against {count} shifted surrogates" if count else "Rayleigh's"
    yield page_figure(
        "Wavelet mean field",
        f"When, and at what timescales, sites fluctuate together. The test is {test}; one "
        "point in twenty passes by chance.",
        lambda ax: timescales.wavelet_mean_field(
            analyze.wavelet_mean_field(data, surrogates=count, **options), ax=ax
        ),
    )
    yield page_figure(
        "Local synchrony",
        "Each site's mean correlation with its neighbours.",
        lambda ax: geography.local_synchrony(analyze.local_synchrony(data, **options), ax=ax),
    )


def _module_figures(
    data: Data, panel: Panel, steps: list[str], band: Band | Sequence[Band] | None
) -> Iterator[PageFigure]:
    if panel.sites > _MOST_CLUSTERED_SITES:
        reason = f"Not drawn for over {_MOST_CLUSTERED_SITES:,} sites: use synchrony_modules."
        yield PageFigure("Modules", reason, None)
        return
    for each in [None, *([] if band is None else band_limits(band))]:
        which = (
            "by correlation" if each is None else f"at {each[0]:g}–{each[1]:g} {panel.time_unit}"
        )
        matrix = cache(partial(analyze.synchrony_matrix, data, band=each, transform=steps))
        yield from _modules_drawn(data, matrix, which.strip())


def _modules_drawn(data: Data, matrix: Callable[[], Any], which: str) -> Iterator[PageFigure]:
    modules = cache(lambda: analyze.synchrony_modules(matrix()))
    yield page_figure(
        f"Modules {which}",
        "Groups that are more synchronous within than between. It is no test: noise has some too.",
        lambda ax: geography.synchrony_modules(modules(), data, ax=ax),
    )
    yield page_figure(
        f"Pairs {which}",
        "The synchrony of every pair of sites, with a box round each module.",
        lambda ax: geography.synchrony_matrix(matrix(), modules(), ax=ax),
    )


def _driver_figures(explanation: Explanation) -> Iterator[PageFigure]:
    yield page_figure(
        "Synchrony explained",
        "A bar is filled if p is at most 0.05.",
        partial(timescales.drivers, explanation.table),
    )
    for name, coherence in explanation.coherences.items():
        yield page_figure(
            f"Coherence with {name}",
            "Tested bands are shaded.",
            partial(timescales.wavelet_coherence, coherence),
        )
    yield page_figure(
        "Wavelet model",
        "The synchrony at each timescale, and the parts of it that the drivers explain.",
        partial(timescales.wavelet_model, explanation.model),
    )
