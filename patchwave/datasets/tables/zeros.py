"""The sites and times that have no row, when an absent row is a zero."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from patchwave._memory import require_memory
from patchwave._messages import option
from patchwave.datasets.arrivals import names
from patchwave.datasets.arrivals.times import Times, is_time
from patchwave.datasets.arrivals.times.even_grid import even_grid, single_steps
from patchwave.datasets.arrivals.times.spellings import YEARS
from patchwave.datasets.tables.options import Table
from patchwave.datasets.tables.selection import Mask, rows_meeting
from patchwave.datasets.tables.sheet import Sheet
from patchwave.datasets.text.delimited import is_gap

_MOST_STEPS_PER_TIME = 100


def surveyed(
    whole: Sheet, masks: Mapping[str, Mask], picked: Sheet, sites: list[int], times: list[int]
) -> Sheet:
    """The rows that were not `picked`, but show where and when there was a survey.

    A site that only ever had other species has zeros; one in another region or run has nothing.
    """
    if whole.stacked or not set(picked.header) <= set(whole.header):
        return picked.part(slice(0))
    columns = [whole.header.index(name) for name in picked.header]
    place, time = ([columns[at] for at in each] for each in (sites, times))

    def is_a_kind(column: int) -> bool:
        if column in whole.called(names.RUNS):
            return False
        varies = (whole.count([*keys, column]) > whole.count(keys) for keys in (place, time))
        return column not in place and (column in whole.called(names.SPECIES) or all(varies))

    kinds = [name for name in masks if is_a_kind(whole.header.index(name))]
    if not kinds:
        return picked.part(slice(0))
    narrowed = {name: mask for name, mask in masks.items() if name not in kinds}
    others = ~np.logical_and.reduce([masks[name] for name in kinds])
    if not np.logical_and.reduce([others, *narrowed.values()]).any():
        return picked.part(slice(0))
    return rows_meeting(whole, narrowed | {"": others}).part(columns=columns)


def with_zero_rows(sheet: Sheet, others: Sheet, sites: list[int]) -> Sheet:
    """A table with a row for each site, and rows of zeros for the sites only among `others`."""
    timed = [at for at, name in enumerate(sheet.header) if at not in sites and is_time(name)]
    known = set(sheet.joined(sites))
    added: dict[str, tuple[np.ndarray, int]] = {}
    for name, cells, line in zip(others.joined(sites), others.cells, others.lines, strict=True):
        if name not in known:
            row, _ = added.setdefault(name, (cells.copy(), line))
            row[[at for at in timed if not is_gap(cells[at])]] = "0"
    if not (sites and timed and added):
        return sheet
    rows, lines = zip(*added.values(), strict=True)
    return replace(
        sheet, cells=np.vstack([sheet.cells, *rows]), lines=np.append(sheet.lines, lines)
    )


def _step(times: Times) -> float | None:
    """The time between records, unless they are irregular visits."""
    steps = np.diff(times.numbers)
    yearly = times.units == "years" or YEARS[0] <= times.numbers[0] <= times.numbers[-1] <= YEARS[1]
    for unit in (1 / 12, 7 / 365.25) if yearly else ():
        if np.allclose(steps / unit, np.rint(steps / unit), rtol=0, atol=1e-6):
            return unit * int(np.gcd.reduce(np.rint(steps / unit).astype(np.int64)))
    shortest = single_steps(steps)
    commonest = np.unique(np.rint(steps / shortest.mean()), return_counts=True)[1].max()
    return float(shortest.mean()) if len(shortest) == commonest else None


def with_zeros_at_skipped_times(sheet: Sheet, table: Table) -> Table:
    """`table` with zeros at the steps that its times skip, if they are on an even grid."""
    if table.times is None or len(table.times.numbers) < 3:
        return table
    order = np.argsort(table.times.numbers)
    times = table.times[order]
    usual = _step(times)
    grid = None if usual is None else even_grid(times.numbers, _MOST_STEPS_PER_TIME, usual)
    if grid is None or (count := int(grid[0][-1]) + 1) == len(order):
        return table
    places = grid[0]
    require_memory(8 * count * len(table.sites), "adding its zeros", f"check {option('time')}")
    values = np.zeros((len(table.sites), count))
    values[:, places] = table.values[:, order]
    sheet.warn(
        f"{count - len(places):,} of its {count:,} times have no row at all, and are read as "
        "zeros; give a time that was not surveyed a row with an empty value"
    )
    return replace(table, values=values, times=_at_every_step(times, places, count))


def _at_every_step(times: Times, places: np.ndarray, count: int) -> Times:
    numbers = np.interp(np.arange(count), places, times.numbers)
    if times.dates is None:
        return Times(numbers, None, times.units)
    before = np.searchsorted(places, np.arange(count), side="right").clip(1, len(places) - 1) - 1
    shares = (np.arange(count) - places[before]) / np.diff(places)[before]
    dates = times.dates[before] + np.diff(times.dates)[before] * shares
    if dates.dtype.kind == "M" and (times.dates == times.dates.astype("M8[M]")).all():
        dates = (dates + np.timedelta64(15, "D")).astype("M8[M]").astype(dates.dtype)
    return Times(numbers, dates, times.units)
