"""Columns that count the rows, runs or dates of a wide table, and so are not sites."""

import re

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from patchwave._messages import listed, option
from patchwave.datasets.arrivals import names
from patchwave.datasets.arrivals.times import Times
from patchwave.datasets.tables.sheet import Sheet
from patchwave.datasets.tables.totals import sum_of_the_others, summaries_among
from patchwave.datasets.text.delimited import NumberFormat

Floats = NDArray[np.float64]

CALENDAR = frozenset({"year", "month", "week", "biweek", "day", "date", "time"})
_NEVER_SITES = frozenset(
    {"seed", "randomseed", "rngseed", "replicate", "replication", "repetition", "iteration"}
    | {"timestep", "tstep", "timestamp", "datetime", "doy", "yday", "dayofyear", "julianday"}
    | {"effort", "trapnight", "observer", "note", "comment", "remark", "runtime", "walltime"}
    | {"objectid", "rowid", "recordid", "elapsed", "elapsedtime", "siteid", "stationid"}
)
# A site may be called one of these, as Idaho is "ID", so the values must agree.
_COUNTERS = (
    names.TIME
    | names.REPLICATE
    | {"id", "index", "idx", "row", "record", "obs", "observation", "no", "nr", "number", "fid"}
    | {"visit", "survey", "sample", "census", "occasion", "session", "round", "season", "hour"}
    | {"treatment", "block", "batch", "counter", "julian", "unnamed", "level", "mon", "mo", "wk"}
    | {"country", "state", "county", "site", "plot", "station", "region", "patch", "cell"}
    | {"monat", "mois", "mes", "mm", "dd", "woche", "kw", "jday", "dekad", "pentad", "fortnight"}
    | {"decade", "version", "repseason", "nsite", "nplot", "ntrap"}
)
_COVARIATES = frozenset(
    {"temperature", "temp", "tmean", "tmax", "tmin", "rain", "rainfall", "precipitation", "precip"}
    | {"humidity", "salinity", "elevation", "altitude", "depth", "nao", "enso", "sst", "ndvi"}
)
_ERRORS = ("se", "sd", "sem", "std", "stderr", "stdev", "err", "error", "ci", "flag", "qc")
_FEWEST_TIMES = 6
_DECIMAL_COMMA = re.compile(r",(?!\d{3}$)")


def may_be_bookkeeping(labels: list[str]) -> bool:
    """Whether any heading is like that of a total, a counter, an error or the weather."""
    known = CALENDAR | _NEVER_SITES | _COUNTERS | _COVARIATES
    return bool(summaries_among(labels)) or any(
        (len(label) > 1 and names.is_called(label, known))
        or _is_numbered(label)
        or _pieces(label)[1:][-1:] in [(each,) for each in _ERRORS]
        for label in labels
    )


def _is_numbered(heading: str) -> bool:
    return heading.startswith(("Unnamed: ", "level_", "...")) or heading.endswith(("ID", "_id"))


def _pieces(heading: str) -> tuple[str, ...]:
    return tuple(re.split(r"[._ ]", heading.lower()))


def label_columns(sheet: Sheet) -> set[int]:
    """Columns that number the rows or give part of a date, which need no word when left out."""
    ids = [at for at in sheet.called({"id"}) if is_orderly(sheet, at)]
    ids = [at for at in ids if sheet.holds_text(at) or sheet.count([at]) == len(sheet.cells)]
    numbering = filter(sheet.is_row_index, range(min(4, len(sheet.header))))
    return {*sheet.called(CALENDAR), *ids, *numbering}


def rough_numbers(sheet: Sheet, column: int) -> Floats:
    """A column's numbers before the decimal mark is known; NaN for the likes of "1,234"."""
    cells = (_DECIMAL_COMMA.sub(".", cell) for cell in sheet.cells[:, column])
    return np.array(list(map(NumberFormat().number, cells)), float)


def is_orderly(sheet: Sheet, column: int) -> bool:
    """Whether a column has text, or numbers that count up, down or round, or number the rows."""
    if sheet.holds_text(column):
        return True
    numbers = rough_numbers(sheet, column)
    numbers, heading = numbers[np.isfinite(numbers)], sheet.header[column]
    steps = np.diff(numbers)
    rises, falls = steps[steps > 0], steps[steps < 0]
    is_clock = names.is_called(heading, names.TIME | {"julian", "hour"})
    # "Steps" may count, but "Seasons" is a name.
    is_plural = heading.lower()[:-1] in _COUNTERS and heading.lower().endswith("s")
    if not is_clock and (is_plural or (numbers % 1).any()):
        return False
    if len(numbers) < _FEWEST_TIMES:
        return set(steps) <= {0} or set(steps) <= {1}
    if not (rises.size and falls.size):
        # A population that dies out falls too, but not in equal steps.
        return is_clock or len(set(falls)) < 2
    if len(set(numbers)) == len(numbers) == np.ptp(numbers) + 1 > 2 * _FEWEST_TIMES:
        return True
    in_rounds = set(rises) == {1} and set(falls) == {-np.ptp(numbers)} and steps.all()
    return bool(in_rounds) or (len(set(rises)) == 1 and len(rises) > 2 * len(falls))


def by_heading(sheet: Sheet, columns: list[int]) -> list[int]:
    """Those of `columns` whose headings say that they are not sites."""
    called = {at: sheet.header[at] for at in columns}
    totals = summaries_among(list(called.values()))
    stems = set(map(_pieces, called.values()))
    placed = sheet.called(names.LONGITUDE)[:1] + sheet.called(names.LATITUDE)[:1]

    def is_bookkeeping(at: int, name: str) -> bool:
        if (
            name in totals
            or names.is_called(name, _NEVER_SITES)
            or (at in placed and len(placed) == 2)
        ):
            return True
        *stem, last = _pieces(name)
        if last in _ERRORS and stem and (tuple(stem) in stems or (*stem, "mean") in stems):
            return True
        if not name:
            return True
        counting = _is_numbered(name) or (len(name) > 1 and names.is_called(name, _COUNTERS))
        return counting and is_orderly(sheet, at)

    found = [at for at, name in called.items() if is_bookkeeping(at, name)]
    return found if len(found) < len(columns) else []


def by_values(values: Floats, times: Times | None, simulated: bool) -> list[int]:
    """The series of (site, time) `values` that are counters, settings or the sum of the rest.

    A constant is a setting only in a `simulated` table: in the field it may be a quiet site.
    """
    if values.shape[1] < _FEWEST_TIMES or len(values) < 2:
        return []
    with np.errstate(all="ignore"):
        constant = (values == values[:, :1]).all(axis=1)
        counting = _in_step(values, np.arange(values.shape[1], dtype=np.float64))
        if times is not None:
            counting |= _in_step(values, times.numbers) | are_parts_of(values, times)
    # A table of ramps is an exercise, and one ramp among cycles is a counter.
    others = np.count_nonzero(~counting & ~constant)
    if others < 2:
        from_the_start = np.isin(values[:, 0], (0, 1)) & (np.diff(values) == 1).all(axis=1)
        counting &= from_the_start & (others == 1) & (values.shape[1] >= 2 * _FEWEST_TIMES)
    if others and simulated:
        counting |= constant & (values[:, 0] != 0)
    rest = np.flatnonzero(~counting)
    total = sum_of_the_others(values[rest])
    return sorted(
        [*np.flatnonzero(counting).tolist(), *([] if total is None else [int(rest[total])])]
    )


def _in_step(values: Floats, clock: Floats) -> NDArray[np.bool_]:
    """Which series are a straight line in `clock`, to within a tenth of a step."""
    order = np.argsort(clock)
    series, clock = values[:, order], clock[order]
    share = (clock - clock[0]) / (clock[-1] - clock[0])
    rise = series[:, -1:] - series[:, :1]
    off = np.abs(series - series[:, :1] - rise * share).max(axis=1)
    return off < 0.1 * np.abs(rise[:, 0]) * np.median(np.diff(share))


def are_parts_of(values: Floats, times: Times) -> NDArray[np.bool_]:
    """Which series are the year, month, week or day of the dates, or those written as a number."""
    if times.dates is None or times.dates.dtype.kind != "M":
        return np.zeros(len(values), bool)
    dates = pd.DatetimeIndex(times.dates)
    parts = [dates.year, dates.quarter, dates.month, dates.day, dates.day_of_year, dates.hour]
    parts += [dates.isocalendar().week, 100 * dates.year + dates.month]
    parts.append(100 * parts[-1] + dates.day)
    found = [
        (values == np.asarray(part, float)).all(axis=1) for part in parts if part.nunique() > 1
    ]
    return np.any([np.zeros(len(values), bool), *found], axis=0)


def warn_of_other_measures(sheet: Sheet, sites: list[str], cure: str) -> None:
    """Weather among the sites may be meant, so it stays. `cure` is the option that removes it."""
    found = [name for name in sites if names.is_called(name, _COVARIATES | {"effort"})]
    counts = [name for name in sites if len(name) > 1 and names.is_called(name, names.VALUE)]
    if counts and len(sites) > 1 and cure == "drop":
        sheet.warn(
            f"read each of {listed(sites)} as a site; to read {counts[0]!r} alone, give "
            f"{option('value', counts[0])}"
        )
    elif 0 < len(found) < len(sites) - 1:
        sheet.warn(f"read {listed(found)} among the sites; see {option(cure)}")
