"""Which records of two panels belong together."""

import logging
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from patchwave._errors import InputError
from patchwave.analyze.numerics import Floats
from patchwave.analyze.panel import Clock, Panel
from patchwave.lattice.distances import Indices

_log = logging.getLogger("patchwave")

# As a share of a step: months and rounded years stray this far from their place.
_TOLERANCE = 0.1
_ALL = slice(None)

Records = tuple[Indices | slice, Indices | slice]


def shared_records(first: Panel, second: Panel, match: str | None) -> Records | None:
    """The records of each panel, in pairs; None if nothing says how unequal lengths meet."""
    same_length = len(first.times) == len(second.times)
    if match == "record":
        return (_ALL, _ALL) if same_length else None
    if first.clock is None or second.clock is None:
        if match == "time":
            raise InputError("match='time' needs times on both data sets, and one has none")
        return (_ALL, _ALL) if same_length else None
    one, two = first.clock.at(first.times), second.clock.at(second.times)
    here, there = _same_times(one, two)
    if same_length and len(here) == len(first.times):
        return _ALL, _ALL
    spans = f"one data set covers {_span(one)}, and the other {_span(two)}"
    if same_length and match is None:
        _log.warning(
            "%s, but they are paired record by record; give match='time' to use the times that "
            "both have, or match='record' if this is meant",
            spans,
        )
        return _ALL, _ALL
    if not len(here):
        raise InputError(f"{spans}, so they have no time in common")
    if one.numbers[0] == two.numbers[0] == 0 and not (one.unit or two.unit or same_length):
        _log.warning("%s; they are taken to begin together, and the rest is left out", spans)
    steps = _step(one.numbers), _step(two.numbers)
    if max(steps) > 1.5 * min(steps):
        _log.warning(
            "%s, in steps of %g and %g; only the %d times that both have are used, and nothing is "
            "averaged",
            spans,
            *steps,
            len(here),
        )
    return here, there


def _span(clock: Clock) -> str:
    if clock.dates is None:
        return f"{clock.numbers[0]:.10g} to {clock.numbers[-1]:.10g}"
    return " to ".join(
        str(date)[:19].replace("T", " ").removesuffix(" 00:00:00") for date in clock.dates[[0, -1]]
    )


def _step(times: Floats) -> float:
    return float(np.median(np.diff(times))) if len(times) > 1 else np.inf


def _calendar(dates: NDArray[Any]) -> NDArray[np.int64]:
    """(part, time): the year, month, day and second of dates in any calendar."""
    stamps = pd.DatetimeIndex(dates) if dates.dtype.kind == "M" else dates
    return np.array(
        [(d.year, d.month, d.day, 3600 * d.hour + 60 * d.minute + d.second) for d in stamps]
    ).T


def _periods(clock: Clock) -> list[NDArray[np.int64]]:
    """Each time's year, quarter, month, day and second as one number, as far as it has them."""
    if clock.dates is None:
        return [] if (clock.numbers % 1).any() else [clock.numbers.astype(np.int64)]
    year, month, day, second = _calendar(clock.dates)
    months = 12 * year + month - 1
    return [year, months // 3, months, 31 * months + day, 86_400 * (31 * months + day) + second]


def _are_different_units(*units: str) -> bool:
    """Generations, or a plain count, could be of any length."""
    known = {unit.lower().removesuffix("s") or unit for unit in units} - {"", "1", "generation"}
    return len({"year" if unit in ("yr", "y", "a") else unit for unit in known}) > 1


def _same_times(one: Clock, two: Clock) -> tuple[Indices, Indices]:
    """Dates meet in the longest period that tells them all apart, as July 1961 meets 1961."""
    if one.dates is not None or two.dates is not None:
        for here, there in zip(_periods(one), _periods(two), strict=False):
            if np.diff(here).all() and np.diff(there).all():
                found = np.intersect1d(here, there, return_indices=True)[1:]
                if len(found[0]) or one.dates is None or two.dates is None:
                    return found
                break
    elif _are_different_units(one.unit, two.unit):
        return np.arange(0), np.arange(0)
    step = min(_step(one.numbers), _step(two.numbers))
    # Weeks that begin on Sunday meet those that begin on Monday.
    dated = one.dates is not None and two.dates is not None
    reach = (0.45 if dated else _TOLERANCE) * step if step < np.inf else 0
    nearest = pd.Index(two.numbers).get_indexer(one.numbers, method="nearest", tolerance=reach)
    here = np.flatnonzero(nearest >= 0)
    closest_first = here[np.argsort(np.abs(one.numbers[here] - two.numbers[nearest[here]]))]
    there, kept = np.unique(nearest[closest_first], return_index=True)
    return closest_first[kept], there
