"""Which columns give the time, alone or together, and reading them."""

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np

from patchwave._errors import InputError
from patchwave._messages import listed, option
from patchwave.datasets.arrivals import names
from patchwave.datasets.arrivals.times import Times, TimeStyle, is_calendar, is_time, parse_times
from patchwave.datasets.arrivals.times.labels import kind_of
from patchwave.datasets.arrivals.times.spellings import (
    is_date,
    is_year,
    part_number,
    which_are_calendar,
)
from patchwave.datasets.tables.options import Columns
from patchwave.datasets.tables.sheet import Sheet
from patchwave.datasets.text.delimited import NumberFormat, is_number

HIGHEST = {"day": 366, "week": 53, "epiweek": 53, "isoweek": 53, "pentad": 73, "dekad": 36}
HIGHEST |= {"biweek": 26, "month": 12, "quarter": 4, "season": 4}
_DAY = frozenset({"day", "dd", "dy", "dayofmonth", "tag", "jour", "dia"})
_HOUR = frozenset({"hour", "hr", "hh", "time", "timeofday"})
_CLOCK = re.compile(r"\d\d?:\d\d(:\d\d)?( ?[ap]m)?", flags=re.IGNORECASE)
_STEP = frozenset({"step", "tick", "timestep", "generation", "time", "year"})


def melted_times(sheet: Sheet) -> list[int]:
    """The one column of dates beside `value`, which R and pandas call `name` or `variable`."""
    if "value" not in sheet.header or any(map(is_calendar, sheet.header)):
        return []
    others = (at for at, name in enumerate(sheet.header) if name != "value")
    dated = [at for at in others if all(map(is_calendar, dict.fromkeys(sheet.cells[:, at])))]
    return dated if len(dated) == 1 and not sheet.called(names.PLAIN_TIME) else []


def time_columns(sheet: Sheet, given: Columns, sites: list[int]) -> list[int]:
    """The column of times, if any, or those that give it together. `sites` name the sites."""
    if given.time is not None:
        return sheet.all_named(given.time, "time")
    found = given.free(sheet, names.PLAIN_TIME)
    if sheet.called(_STEP):
        found = [at for at in found if at not in sheet.called(names.RUNS)]
    if not found and sum(map(is_calendar, sheet.header)) < 2:
        found = melted_times(sheet) or _dated(sheet, given)
        first = int(len(sheet.header) > 1 and sheet.is_row_index(0))
        if not found and not all(map(is_calendar, sheet.distinct(first))):
            found = given.free(sheet, names.TIME)
    if not found:
        return []
    if len(found) == 1 and kind_of(sheet.header[found[0]]) in HIGHEST:
        # Weeks or months need their year, even under the likes of "Reporting year".
        years = [at for at in _dated(sheet, given) if all(map(is_year, sheet.distinct(at)))]
        counted = _counts(sheet, found[0], kind_of(sheet.header[found[0]]))
        if len(years) == 1 and counted and sheet.count(years) > 1:
            return years + found
    chosen = found if len(found) == 1 else _one_time(sheet, found)
    return _fine_enough(sheet, given, chosen, sites)


def _holds_dates(sheet: Sheet, column: int) -> bool:
    first = sheet.cells[0, column]
    return is_date(first) and all(map(is_date, sheet.distinct(column)))


def _dated(sheet: Sheet, given: Columns) -> list[int]:
    """Columns of dates, or of years and coded dates under the likes of "census year"."""

    def is_dated(column: int, name: str) -> bool:
        if names.is_called(name, names.SITE) or is_time(name):
            return False
        worded = not {"year", "date", "week", "month"}.isdisjoint(names.words(name))
        if worded or names.is_called(name, names.TIME):
            return not sheet.is_empty(column) and all(which_are_calendar(sheet.distinct(column)))
        return _holds_dates(sheet, column)

    named = given.named(sheet)
    return [at for at, name in enumerate(sheet.header) if at not in named and is_dated(at, name)]


def _highest(sheet: Sheet, column: int, kind: str) -> float:
    """The highest number in a column of parts of a year; infinite if it is not such a column."""
    numbers = [part_number(cell, kind) for cell in sheet.distinct(column)]
    return max((np.inf if number is None else number for number in numbers), default=np.inf)


def _counts(sheet: Sheet, column: int, kind: str) -> bool:
    """Whether a column numbers the parts of years, give or take a slip."""
    numbers = [part_number(cell, kind) for cell in sheet.distinct(column) if not is_calendar(cell)]
    fitting = sum(number is not None and number <= HIGHEST[kind] for number in numbers)
    return fitting > 0 and fitting >= len(sheet.distinct(column)) - 1


def _one_time(sheet: Sheet, found: list[int]) -> list[int]:
    def called(known: frozenset[str] | set[str]) -> list[int]:
        return [at for at in sheet.called(known) if at in found]

    year, day, date = called(names.YEAR), called({"day"}), called({"date"})
    month = [at for at in called({"month"}) if _counts(sheet, at, "month")]
    week = [at for at in found if kind_of(sheet.header[at]) in ("week", "epiweek", "isoweek")]
    week = [at for at in week if _counts(sheet, at, "week")]
    if len(date) == len(year) == 1:
        if month and _highest(sheet, date[0], "day") <= 31:
            return year + month[:1] + date
        if not any(re.search(r"\d{4}|\d+\D+\w+\W+\d", cell) for cell in sheet.distinct(date[0])):
            return year + date
    if len(date) == 1:
        return date
    if len(year) == len(week) == 1 and not day:
        return year + week
    days_of_year = [at for at in day if 31 < _highest(sheet, at, "day") <= 366]
    if len(year) == 1 and days_of_year:
        return year + days_of_year[:1]
    if len(year) == len(month) == 1:
        return year + month + [at for at in day if _highest(sheet, at, "day") <= 31][:1]
    # Beside a real heading, "T" is a site or a temperature.
    spelled = [at for at in found if len(sheet.header[at]) > 1]
    if len(spelled) == 1:
        return spelled
    fortnights = [at for at in called({"biweek"}) if _counts(sheet, at, "biweek")]
    finest = [at for at in spelled if sheet.count([at]) == sheet.count(spelled)]
    if dated := [at for at in finest if all(which_are_calendar(sheet.distinct(at)))]:
        return sorted(dated, key=lambda at: "end" in names.words(sheet.header[at]))[:1]
    if len(year) == len(fortnights) == 1:
        return year + fortnights
    if (
        finest
        and not (year and day)
        and all(_rise_together(sheet, finest[0], at) for at in spelled)
    ):
        chosen = min(finest, key=lambda at: kind_of(sheet.header[at]) == "step")
        sheet.warn(f"{sheet.header[chosen]!r} is read as the time; see {option('time')}")
        return [chosen]
    raise InputError(
        f"the time could be any of {listed(sheet.header[at] for at in found)}; "
        f"name one column that orders all records, or a year and its parts, with {option('time')}"
    )


def _rise_together(sheet: Sheet, one: int, other: int) -> bool:
    pairs = set(map(tuple, sheet.cells[:, [one, other]]))
    numbers = np.array([list(map(NumberFormat().number, pair)) for pair in pairs], dtype=float)
    return bool((np.diff(numbers[np.argsort(numbers[:, 0]), 1]) >= 0).all())


def _fine_enough(sheet: Sheet, given: Columns, chosen: list[int], sites: list[int]) -> list[int]:
    """`chosen`, with its quarter, or with a day or hour if a site has several records without."""
    taken = {*chosen, *given.named(sheet)}
    free = [at for at in range(len(sheet.header)) if at not in taken]
    if len(chosen) == 1 and _is_of_years(sheet.header[chosen[0]]):
        quarters = [at for at in given.free(sheet, {"quarter", "qtr"}) if sheet.count([at]) > 1]
        chosen = chosen + [at for at in quarters[:1] if _counts(sheet, at, "quarter")]
    if sheet.count([*sites, *chosen]) == len(sheet.cells):
        return chosen
    kinds = {at: kind_of(sheet.header[at]) for at in free if len(names.words(sheet.header[at])) < 4}
    parts = [at for kind in HIGHEST for at in kinds if kinds[at] == kind]
    parts = [at for at in parts if _counts(sheet, at, kinds[at])]
    days = [at for at in given.free(sheet, _DAY) if at in free and _highest(sheet, at, "day") <= 31]
    hours = [at for at in given.free(sheet, _HOUR) if at in free and _holds_hours(sheet, at)]
    options = [[at] for at in _dated(sheet, given) if at in free]
    if len(chosen) < 3 and _is_of_years(sheet.header[chosen[0]]):
        options += [[chosen[0], at] for at in reversed(parts)]
        options += [[chosen[0], at, *days[:1]] for at in parts if kinds[at] == "month"]
    if len(chosen) == 2 and kind_of(sheet.header[chosen[1]]) == "month":
        options.append(chosen + days[:1])
    if len(chosen) == 3 or _holds_dates(sheet, chosen[0]):
        options.append(chosen + hours[:1])
    if not sites and any(_numbers_sites(sheet, at, chosen) for at in free if not kinds.get(at)):
        return chosen
    keys = sites or [at for at in free if sheet.holds_text(at) and at not in parts + hours]
    keys = [at for at in keys if sites or not _holds_dates(sheet, at)]
    return max([chosen, *options], key=lambda columns: sheet.count([*keys, *columns]))


def _numbers_sites(sheet: Sheet, column: int, times: list[int]) -> bool:
    """Whether a column has the same few values at each time, once each."""
    rows, count = len(sheet.cells), sheet.count([column])
    if (
        names.is_called(sheet.header[column], _DAY | _HOUR)
        or count * sheet.count(times) > 1.5 * rows
    ):
        return False
    return 2 * count <= rows == sheet.count([column, *times])


def _holds_hours(sheet: Sheet, column: int) -> bool:
    hours = not names.is_called(sheet.header[column], {"time"})
    return all(
        _CLOCK.fullmatch(cell) or (hours and re.fullmatch("[01]?[0-9]|2[0-3]", cell))
        for cell in sheet.distinct(column)
    )


def warn_of_wrapping(sheet: Sheet, labels: list[str], times: Times) -> None:
    """Weeks 51, 52, 1, 2 are in order, and sorting them would spoil it."""
    steps = np.diff(times.numbers)
    if len(steps) < 3 or np.count_nonzero(steps < 0) != 1:
        return
    at = int(np.argmin(steps))
    small = (
        times.units is None and times.numbers.max() <= 366 and times.numbers[-1] < times.numbers[0]
    )
    misnumbered = (
        times.units == "years" and 0.9 < -steps[at] < 1 and labels[at][:4] == labels[at + 1][:4]
    )
    if small or misnumbered:
        sheet.warn(
            f"time {labels[at + 1]} follows {labels[at]}, but is read as coming before it; "
            "if a new year begins there, give each time its own full year"
        )


def read_times(sheet: Sheet, columns: list[int], style: TimeStyle | None = None) -> Times:
    """Each row's time, from one column or from a year and its parts."""
    style = style or TimeStyle()
    columns = sorted(columns, key=lambda at: _rank(sheet.header[at]))
    codes = sheet.groups(columns)
    first_rows = np.unique(codes, return_index=True)[1]
    rows, lines = sheet.cells[first_rows][:, columns].tolist(), sheet.lines[first_rows].tolist()
    headings = [sheet.header[at] for at in columns]
    if len(columns) == 1:
        return parse_times([row[0] for row in rows], lines, style, headings[0])[codes]
    if len(columns) > 2 or _holds_dates(sheet, columns[0]) or _is_day_and_month(headings, rows):
        return parse_times([_joined(row) for row in rows], lines, style)[codes]
    kind = kind_of(headings[1])
    if names.is_called(headings[1], _DAY | {"date"}):
        kind = "day"
    if kind == "week" and re.search("mmwr|epi", headings[0], flags=re.IGNORECASE):
        kind = "epiweek"
    if kind not in HIGHEST:
        months = all(part_number(part, "month") and part.isalpha() for _, part in rows)
        kind = "month" if months else "part"
    if kind == "season":
        return parse_times(_seasons(sheet, rows), lines, style, parts="quarter")[codes]
    labels = [f"{_number(year, 'year')} {_number(part, kind)}" for year, part in rows]
    return parse_times(labels, lines, style, parts=kind)[codes]


def in_years_if_headed_so(times: Times, headings: list[str]) -> Times:
    """Plain numbers under "year" are years. Without it, 1961 could be a generation."""
    is_yearly = len(headings) == 1 and names.is_called(headings[0], names.YEAR)
    return replace(times, units="years") if is_yearly and not times.units else times


def _seasons(sheet: Sheet, rows: list[list[str]]) -> list[str]:
    """Years and seasons as years and quarters. The rows' order says which year a winter ends."""
    pairs = [(part_number(year, "year"), part_number(name, "season")) for year, name in rows]
    named = [(year, n) for (year, n), row in zip(pairs, rows, strict=True) if row[1].isalpha()]
    late = any(one == other and a != 1 == b for (one, a), (other, b) in pairwise(named))
    if any(number == 1 for _, number in named):
        sheet.warn(f"winter is read as the {'last' if late else 'first'} season of its year")
    return [
        f"{year + (late and n == 1)} {n}" if year and n else " ".join(row)
        for (year, n), row in zip(pairs, rows, strict=True)
    ]


def _is_of_years(heading: str) -> bool:
    worded = "year" in names.words(heading) and not kind_of(heading)
    return worded or names.is_called(heading, names.YEAR)


def _rank(heading: str) -> int:
    """Where a column comes in a date, from the year down."""
    if names.is_called(heading, _HOUR):
        return 3
    return 0 if _is_of_years(heading) else 1 + names.is_called(heading, _DAY | {"date"})


def _is_day_and_month(headings: list[str], rows: list[list[str]]) -> bool:
    return kind_of(headings[1]) == "date" and not is_number(rows[0][1].replace(".", "/"))


def _number(cell: str, kind: str) -> str:
    number = part_number(cell, kind)
    return cell if number is None else str(number)


def _joined(cells: list[str]) -> str:
    """One label for a date that is spread over columns."""
    if is_date(cells[0]) and len(cells) == 2:
        day, clock = cells[:1], cells[1:]
    elif len(cells) == 2:
        mark = re.search(r"[-/. ]|$", cells[1])
        return f"{cells[1].rstrip('.')}{mark[0] if mark else ' '}{cells[0]}"
    else:
        year, month, *rest = cells
        day = [_number(year, "year").zfill(4), _number(month, "month"), _number(rest[0], "day")]
        clock = rest[1:]
    time = ":".join(each.zfill(2) for each in clock) if clock else ""
    return f"{'-'.join(day)} {time if ':' in time or not time else time + ':00'}".strip()
