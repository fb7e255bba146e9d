"""A table with a row for each site, or for each time, as values by site and time."""

import re
from collections import Counter

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from patchwave._errors import InputError
from patchwave._messages import listed, option
from patchwave.datasets.arrivals import names
from patchwave.datasets.arrivals.times import is_calendar, is_time, parse_times
from patchwave.datasets.arrivals.times.labels import kind_of
from patchwave.datasets.arrivals.times.spellings import is_date, which_are_calendar
from patchwave.datasets.tables import bookkeeping, date_parts, layouts
from patchwave.datasets.tables.options import Reading, Table
from patchwave.datasets.tables.sheet import Sheet
from patchwave.datasets.tables.time_columns import (
    in_years_if_headed_so,
    read_times,
    warn_of_wrapping,
)
from patchwave.datasets.tables.totals import is_summary, sum_of_the_others
from patchwave.datasets.text.delimited import NumberFormat, is_text


def sites_in_rows(sheet: Sheet, reading: Reading) -> Table:
    """The series of a table whose headings are times."""
    named = layouts.nested_sites(sheet, reading.columns, [])
    placed = layouts.position_columns(sheet, reading.columns, reading.lonlat)
    free = [at for at in range(len(sheet.header)) if at not in named and at not in placed]
    timed = _headed_by_times(sheet, reading.columns.among_kept(sheet, free))
    if not named:
        labels = [at for at in free if sheet.holds_text(at) and not is_calendar(sheet.header[at])]
        cornered = timed and (0 not in timed or _is_a_corner(sheet.header))
        labels += [at for at in free[:1] if at == 0 and (not sheet.header[0] or cornered)]
        named = labels[:1]
    free = reading.columns.among_kept(sheet, [at for at in free if at not in named])
    timed = [at for at in timed if at not in named]
    used = timed or [
        at for at in free if not (sheet.holds_text(at) or is_summary(sheet.header[at]))
    ]
    if not used:
        raise InputError(f"has no columns of values; see {option('layout')}")
    unused = sorted(set(free) - set(used))
    sheet.note_left_out(
        "columns", [sheet.header[at] for at in unused if not sheet.is_row_index(at)]
    )
    numbers, style = reading.numbers(sheet, placed + used)
    times = None
    if timed:
        headings = [sheet.header[at] for at in timed]
        lines = [sheet.header_line] * len(timed) if sheet.header_line else None
        corner = sheet.header[0] if names.is_called(sheet.header[0], names.TIME) else ""
        heading = sheet.implied.get("heading", corner)
        times = parse_times(headings, lines, style, heading)
        if (again := pd.Index(times.numbers).duplicated()).any():
            raise InputError(
                f"the time of {headings[np.argmax(again)]!r} occurs more than once; choose among "
                f"its columns with {option('keep')} or {option('drop')}"
            )
        rising = np.diff(times.numbers) > 0
        labelled = placed or sheet.called(names.SITE) or not sheet.header_line
        if rising.any() and not rising.all() and not is_calendar(headings[0]) and not labelled:
            raise InputError(
                f"line {sheet.header_line} should be a header of times, but {listed(headings)} "
                f"are not in order; add a header, or see {option('skip_rows')}"
            )
        warn_of_wrapping(sheet, headings, times)
        times = in_years_if_headed_so(times, [heading])
    sites = sheet.joined(named)
    sites = sites if named else [str(at + 1) for at in range(len(sheet.cells))]
    if (total := sum_of_the_others(numbers[:, len(placed) :])) is not None:
        sheet.note_left_out("row", [sites.pop(total)], ", which is the sum of the others")
        numbers = np.delete(numbers, total, axis=0)
    bookkeeping.warn_of_other_measures(sheet, sites, "where")
    positions = {sheet.header[column]: numbers[:, at] for at, column in enumerate(placed)}
    return Table(numbers[:, len(placed) :], sites, times, positions)


def _headed_by_times(sheet: Sheet, columns: list[int]) -> list[int]:
    timed = [at for at in columns if is_time(sheet.header[at])]
    timed = timed or [at for at in columns if is_time(sheet.header[at], any_prefix=True)]
    # "area_2000" is not one of "count_2001", "count_2002" and the rest.
    words = [_measure_in(sheet.header[at]) for at in timed]
    for usual, count in Counter(words).most_common(1):
        if 2 * count > len(words):
            return [at for at, word in zip(timed, words, strict=True) if word == usual]
    return timed


def _measure_in(heading: str) -> str:
    """What a heading says beside its time."""
    word = "".join(names.words(heading))
    return (
        "" if is_date(heading) or word in ("x", "e") or names.is_called(word, names.TIME) else word
    )


def _is_a_corner(header: list[str]) -> bool:
    """Whether the first heading, though a number, does not belong with the times after it."""
    if len(header) > 3 and all(map(is_calendar, header[1:])):
        return not is_calendar(header[0])
    steps = np.diff(np.array([NumberFormat().number(name) for name in header], dtype=float))
    return len(steps) > 4 and steps[0] <= 0 and bool((steps[1:] == 1).all())


def _starts_with_times(sheet: Sheet) -> bool:
    """Whether an unrecognised first column labels the rows, or is the first site."""
    if len(sheet.header) == 1:
        return False
    first = list(sheet.cells[:, 0])
    if (
        not sheet.header[0]
        or any(map(is_text, first))
        or names.is_called(sheet.header[0], {"site"})
    ):
        return True
    steps = np.diff([NumberFormat().number(cell) or 0.0 for cell in first])
    if all(which_are_calendar(first)) or ((steps > 0) & (steps == steps[:1])).all():
        sheet.warn(f"the first column, {sheet.header[0]!r}, is read as times")
        return True
    return False


def _with_blank_lines(sheet: Sheet, numbers: NDArray[np.float64]) -> NDArray[np.float64]:
    """In a single column an empty cell is a blank line, unless the whole file is double-spaced."""
    if len(sheet.header) > 1 or 1 not in np.diff(sheet.lines):
        return numbers
    spread = np.full((np.ptp(sheet.lines) + 1, 1), np.nan)
    spread[sheet.lines - sheet.lines[0]] = numbers
    return spread


def _site_columns(
    sheet: Sheet, reading: Reading, timed: list[int], erratic: list[int]
) -> list[int]:
    given = reading.columns
    if given.value is not None:
        return [sheet.named(given.value, "value")]
    free = given.among_kept(sheet, [at for at in range(len(sheet.header)) if at not in timed])
    if given.kept is None:
        labels = bookkeeping.label_columns(sheet)
        labels -= {at for at in erratic if date_parts.cannot_be_a_part(sheet, at)}
        free = [at for at in free if at not in labels]
    used = [at for at in free if not sheet.holds_text(at)]
    used = used or [at for at in free if sheet.holds_truths(at)]
    if given.kept is None:
        idle = bookkeeping.by_heading(sheet, used)
        used = [at for at in used if at not in idle]
    if not used:
        raise InputError(f"has no columns of numbers; see {option('separator')}")
    unused = [sheet.header[at] for at in sorted(set(free) - set(used))]
    sheet.note_left_out("columns", unused, f"; {option('keep')} names the ones to read")
    return used


def _refuse_tables_side_by_side(sheet: Sheet, time: int) -> None:
    """Series that each have their own column of years would be put against the first one's."""
    word = names.words(sheet.header[time])[:1]
    for at, name in enumerate(sheet.header):
        numbered = re.sub(r"[._]+\d+$", "", name) == sheet.header[time]
        twin = names.words(name)[:1] == word and (numbered or is_calendar(sheet.cells[0, at]))
        twin = twin and abs(at - time) > 1 and len(sheet.cells[0, at]) == len(sheet.cells[0, time])
        if word and twin and (sheet.cells[:, at] != sheet.cells[:, time]).any():
            raise InputError(
                f"has different times under {sheet.header[time]!r} and, further on, {name!r}; "
                f"give all sites one column of times, or name the one with {option('time')}"
            )


def _refuse_numbered_sites(
    headings: list[str], numbers: NDArray[np.float64], times: NDArray[np.float64]
) -> None:
    """A column that changes just where time starts again numbers the sites of a long table."""
    restarts = np.diff(times) < 0
    if len(headings) > 1 and 0 < 3 * restarts.sum() < len(restarts):
        numbering = ((np.diff(numbers, axis=0) != 0) == restarts[:, None]).all(axis=0)
        if numbering.any():
            name = headings[np.argmax(numbering)]
            raise InputError(
                f"time starts again wherever {name!r} changes; if that numbers the sites, give "
                f"{option('site', name)}, and otherwise sort the rows by time"
            )


def sites_in_columns(sheet: Sheet, reading: Reading) -> Table:
    """The series of a table whose headings are sites."""
    timed = layouts.times_of(sheet, reading.columns) or [0] * _starts_with_times(sheet)
    if len(timed) == 1 and reading.columns.time is None and reading.columns.kept is None:
        _refuse_tables_side_by_side(sheet, timed[0])
    is_guessed = reading.columns.kept is None and reading.columns.value is None
    erratic = date_parts.erratic(sheet) if is_guessed else []
    used = _site_columns(sheet, reading, timed, erratic)
    numbers, style = reading.numbers(sheet, used)
    sites, times, positions = [sheet.header[at] for at in used], None, {}
    if timed:
        texts = sheet.joined(timed)
        x, y = layouts.position_rows(texts)
        positions = {texts[at]: numbers[at] for at in (x + y if x else [])}
        rows = [at for at, text in enumerate(texts) if text not in positions]
        if not rows:
            raise InputError("has positions but no values")
        numbers, times = (
            numbers[rows],
            read_times(sheet.part(rows, timed), list(range(len(timed))), style),
        )
        if (again := pd.Index(times.numbers).duplicated()).any():
            at = rows[np.argmax(again)]
            raise InputError(
                f"line {sheet.lines[at]}: time {texts[at]} occurs more than once; if each row is "
                f"one site at one time, name the column of sites with {option('site')}, and if "
                f"there are several runs or species, pick one with {option('where')}"
            )
        _refuse_numbered_sites(sites, numbers, times.numbers)
        warn_of_wrapping(sheet, [texts[at] for at in rows], times)
        times = in_years_if_headed_so(times, [sheet.header[at] for at in timed])
    else:
        numbers = _with_blank_lines(sheet, numbers)
    named = timed if reading.columns.time is not None else []
    date_parts.warn_of_doubts(sheet, [at for at in erratic if at not in named], timed, used, times)
    if reading.columns.kept is None:
        runs = (names.is_called(each, names.RUNS) for each in (*sheet.header, *reading.picked))
        stepped = any(kind_of(sheet.header[at]) == "step" for at in timed)
        idle = bookkeeping.by_values(numbers.T, times, simulated=stepped or any(runs))
        advice = f", as counters, settings or totals; {option('keep')} names the ones to read"
        sheet.note_left_out("columns", [sites[at] for at in idle], advice)
        sites = [name for at, name in enumerate(sites) if at not in idle]
        numbers = np.delete(numbers, idle, axis=1)
        positions = {name: np.delete(axis, idle) for name, axis in positions.items()}
        bookkeeping.warn_of_other_measures(sheet, sites, "drop")
    return Table(numbers.T, sites, times, positions)
