"""Columns of a wide table, headed "Day" or the like, that may be sites and not part of the date."""

import numpy as np

from patchwave._messages import option
from patchwave.datasets.arrivals import names
from patchwave.datasets.arrivals.times import Times, is_calendar
from patchwave.datasets.arrivals.times.labels import kind_of
from patchwave.datasets.tables.bookkeeping import CALENDAR, are_parts_of, is_orderly, rough_numbers
from patchwave.datasets.tables.sheet import Sheet
from patchwave.datasets.tables.time_columns import HIGHEST


def erratic(sheet: Sheet) -> list[int]:
    """The columns with such a heading whose numbers go up and down as no calendar's do."""

    def is_erratic(column: int) -> bool:
        if all(map(is_calendar, sheet.distinct(column))) or is_orderly(sheet, column):
            return False
        numbers = rough_numbers(sheet, column)
        steps = np.diff(numbers[np.isfinite(numbers)])
        return bool((steps > 0).any() and (steps < 0).any())

    return list(filter(is_erratic, sheet.called(CALENDAR - {"year"})))


def cannot_be_a_part(sheet: Sheet, column: int) -> bool:
    """Whether most numbers in a column of days, weeks or months are none that a year has."""
    highest = HIGHEST.get(kind_of(sheet.header[column]))
    numbers = rough_numbers(sheet, column)
    numbers = numbers[np.isfinite(numbers)]
    return bool(highest and np.mean((numbers < 1) | (numbers > highest) | (numbers % 1 > 0)) > 0.5)


def warn_of_doubts(
    sheet: Sheet, columns: list[int], timed: list[int], used: list[int], times: Times | None
) -> None:
    """Say what became of each of the `erratic` columns, unless the other columns explain it."""
    years = sheet.called(names.YEAR)[:1]
    for at in columns:
        name, cure = repr(sheet.header[at]), f"name all the sites with {option('keep')}"
        if at in used:
            sheet.warn(f"read {name} as a site, as no date has such numbers; see {option('drop')}")
        elif at not in timed:
            numbers = rough_numbers(sheet, at)[None]
            if not (times and numbers.size == times.numbers.size and are_parts_of(numbers, times)):
                sheet.warn(f"left out {name} as part of the date; if it is a site, {cure}")
        elif years and len(timed) < 3 and sheet.count(years) == len(sheet.cells):
            sheet.warn(
                f"read {name} as part of the date, though each row has a year of its own; if it "
                f"is a site, give {option('time', sheet.header[years[0]])} and {cure}"
            )
