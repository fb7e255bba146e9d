"""Verdicts on whole runs, and on windows of their records."""

import logging
from collections.abc import Iterable
from numbers import Integral
from typing import Any

import pandas as pd
import xarray as xr

from patchwave._errors import InputError
from patchwave._files import PathLike
from patchwave.analyze.pattern.rulings import FEWEST_RECORDS
from patchwave.classify.features import each_run, loaded
from patchwave.classify.models import resolve
from patchwave.classify.prediction import Prediction
from patchwave.datasets.extinction import unknown_ending
from patchwave.datasets.runs import in_standard_form
from patchwave.datasets.unchanged import unchanged

_log = logging.getLogger("patchwave")


def predict(run: xr.Dataset | PathLike, *, model: Any = None) -> Prediction:
    """Name the regime of a run, from its densities, habitat and geometry alone.

    The scales of time and space are found from the whole record. The verdict is on its last
    `WINDOW` records, after any averaging down to about ten a cycle. docs/classifier.md is the
    model's card.

    Parameters
    ----------
    run : xarray.Dataset, xarray.DataArray, array or path
        Densities, counts or presence of hosts; of parasitoids, if there are no hosts. A plain array
        is (time, y, x).
    model : optional
        A file from `save_model`, the id of a built-in model, or any fitted scikit-learn classifier
        over the columns of `FeatureExtractor`. The default is the newest built-in model.

    Returns
    -------
    Prediction
        The regime, the chance that it is right, and the reason.

    Examples
    --------
    >>> from patchwave import classify, simulate
    >>> classify.predict(simulate.run("comins1992-chaos")).regime
    'spatial_chaos'
    """
    return _verdict(loaded(run), model)


def predict_many(runs: Iterable[xr.Dataset | PathLike], *, model: Any = None) -> list[Prediction]:
    """`predict` for each of several runs.

    Parameters
    ----------
    runs : iterable of xarray.Dataset or of paths
        Only one is needed at a time, so paths or a generator save memory.
    model : optional
        As in `predict`.

    Returns
    -------
    list of Prediction
        A verdict for each run, in order.

    Examples
    --------
    >>> from patchwave import classify, simulate
    >>> runs = (simulate.run(f"comins1992-{name}") for name in ("spirals", "crystal"))
    >>> [verdict.regime for verdict in classify.predict_many(runs)]
    ['spirals', 'crystal_lattice']
    """
    judge = resolve(model)
    return [_verdict(run, judge) for run in each_run(runs)]


def _verdict(given: xr.Dataset, model: Any) -> Prediction:
    with unchanged(given):
        run = in_standard_form(given)
        if cause := unknown_ending(run):
            _log.warning("%s; the verdict is on the records before that", cause)
        return resolve(model).judge(run)


def predict_windows(
    run: xr.Dataset | PathLike, *, window: int = 128, step: int | None = None, model: Any = None
) -> pd.DataFrame:
    """Follow a run's regime through time, with a verdict on each of a series of windows.

    Parameters
    ----------
    run : xarray.Dataset or path
        As in `predict`.
    window : int
        The records in a window, at least 32. They must span 48 generations, and should span five
        cycles or more.
    step : int, optional
        The records between windows; by default a quarter of a window. The last ends with the run.
    model : optional
        As in `predict`.

    Returns
    -------
    pandas.DataFrame
        A row for each window: `start` and `end` (generations), `regime`, `probability_<class>`,
        `confidence`, `resembles`, `reason` and `model`.

    Examples
    --------
    >>> from patchwave import classify, simulate
    >>> table = classify.predict_windows(simulate.run("comins1992-spirals"), step=128)
    >>> table["regime"].tolist()
    ['spirals', 'spirals']
    """
    run = in_standard_form(loaded(run))
    if not isinstance(window, Integral) or window < FEWEST_RECORDS:
        raise InputError(f"window must be a whole number of at least {FEWEST_RECORDS}")
    step = window // 4 if step is None else step
    if not isinstance(step, Integral) or step < 1:
        raise InputError(f"step must be a whole number of at least 1, not {step!r}")
    generations = run["generation"].values
    if len(generations) < window:
        raise InputError(f"the run has {len(generations)} records, and the window is {window}")
    starts = range(len(generations) - window, -1, -step)[::-1]
    parts = (run.isel(generation=slice(start, start + window)) for start in starts)
    return pd.DataFrame(
        {
            "start": generations[start],
            "end": generations[start + window - 1],
            "regime": verdict.regime,
            **{f"probability_{name}": value for name, value in verdict.probabilities.items()},
            "confidence": verdict.confidence,
            "resembles": verdict.resembles,
            "reason": verdict.reason,
            "model": verdict.model,
        }
        for start, verdict in zip(starts, predict_many(parts, model=model), strict=True)
    )
