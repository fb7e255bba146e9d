"""A map of the regime by neighbourhood, for landscapes that hold several at once."""

from numbers import Integral
from typing import Any

import numpy as np
import xarray as xr

from patchwave._errors import InputError
from patchwave._files import PathLike
from patchwave.analyze.pattern.rulings import Ruling
from patchwave.classify.features import loaded
from patchwave.classify.models import resolve
from patchwave.classify.prediction import Judge, Prediction, ruled
from patchwave.datasets.arrivals.cells.habitats import without_habitat
from patchwave.datasets.extinction import lost_species
from patchwave.datasets.runs import in_standard_form, lattice_of
from patchwave.datasets.variables import HABITAT, SPECIES

_SMALLEST = 16
_FOCUS_ELSEWHERE = ("plane wave", "target waves")
_TURNING = ("spirals", "spiral_fragments")
_BARREN = Ruling("unclassified", "The neighbourhood has no habitat, or is never occupied.")


def predict_neighbourhoods(
    run: xr.Dataset | PathLike, *, size: int = 32, step: int | None = None, model: Any = None
) -> xr.Dataset:
    """Map a run's regime, with a verdict on each of a grid of square neighbourhoods.

    Far from its focus, the arm of a spiral is a plane wave. So a neighbourhood that resembles plane
    or target waves is judged again at twice the size, and takes that verdict if it is spirals or
    spiral fragments. Neighbourhoods stop at the edges, even on a torus. One with no habitat, or
    that is never occupied while the species lives elsewhere, is `unclassified` with no confidence.

    Parameters
    ----------
    run : xarray.Dataset or path
        As in `predict`.
    size : int
        The side of a neighbourhood in cells, at least 16. It should hold a whole wave.
    step : int, optional
        The most cells between neighbourhoods; by default half of `size`.
    model : optional
        As in `predict`.

    Returns
    -------
    xarray.Dataset
        `regime`, `confidence`, `resembles` ("" for nothing), `reason` and `probability_<class>`,
        by the `row` and `column` of each neighbourhood's centre. The attributes hold `size` and
        `model`. `plot.neighbourhood_regimes` draws it.

    Examples
    --------
    >>> from patchwave import classify, simulate
    >>> spec = simulate.load_spec("comins1992-chaos", {"lattice.shape": (30, 44)})
    >>> classify.predict_neighbourhoods(simulate.run(spec), size=30)["regime"].values.tolist()
    [['spatial_chaos', 'spatial_chaos']]
    """
    run, judge = in_standard_form(loaded(run)), resolve(model)
    if not isinstance(size, Integral) or size < _SMALLEST:
        raise InputError(f"size must be a whole number of at least {_SMALLEST} cells, not {size!r}")
    step = size // 2 if step is None else step
    if not isinstance(step, Integral) or step < 1:
        raise InputError(f"step must be a whole number of at least 1, not {step!r}")
    lattice = lattice_of(run)
    rows, columns = lattice.shape
    if size > min(rows, columns):
        raise InputError(f"the lattice is {rows} × {columns}, and a neighbourhood's side is {size}")
    tops, lefts = (
        np.linspace(0, side - size, -((size - side) // step) + 1).round().astype(int)
        for side in lattice.shape
    )
    if lattice.grid == "hex":
        tops = np.unique(tops // 2 * 2)
    verdicts = [_verdict(run, judge, top, left, size) for top in tops for left in lefts]
    found: dict[str, list[Any]] = {
        "regime": [each.regime for each in verdicts],
        **{
            f"probability_{name}": [each.probabilities[name] for each in verdicts]
            for name in verdicts[0].probabilities
        },
        "confidence": [each.confidence for each in verdicts],
        "resembles": [each.resembles or "" for each in verdicts],
        "reason": [each.reason for each in verdicts],
    }
    return xr.Dataset(
        {
            name: (("row", "column"), np.reshape(each, (len(tops), -1)))
            for name, each in found.items()
        },
        coords={"row": tops + (size - 1) / 2, "column": lefts + (size - 1) / 2},
        attrs={"size": size, "model": judge.id_},
    )


def _verdict(run: xr.Dataset, judge: Judge, top: int, left: int, size: int) -> Prediction:
    part = run.isel(y=slice(top, top + size), x=slice(left, left + size))
    no_habitat = "habitat" in part and not (part["habitat"].values == HABITAT).any()
    near = judge.judge(without_habitat(part) if no_habitat else part)
    if no_habitat or (near.regime == "extinct" and _never_occupied(part) and not lost_species(run)):
        return ruled(_BARREN, near.probabilities, near.model)
    if near.resembles not in _FOCUS_ELSEWHERE:
        return near
    top, left = (
        max(0, min(first - size // 2, run.sizes[axis] - 2 * size)) // 2 * 2
        for first, axis in ((top, "y"), (left, "x"))
    )
    wide = judge.judge(run.isel(y=slice(top, top + 2 * size), x=slice(left, left + 2 * size)))
    return wide if wide.regime in _TURNING else near


def _never_occupied(part: xr.Dataset) -> bool:
    return not any((part.variables[name] > 0).any() for name in SPECIES if name in part)
