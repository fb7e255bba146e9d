"""A table with a row for each site at each time, as values by site and time."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from patchwave._errors import InputError
from patchwave._memory import require_memory
from patchwave._messages import listed, option
from patchwave.datasets.arrivals import names
from patchwave.datasets.tables import bookkeeping, layouts
from patchwave.datasets.tables.layouts import only_column
from patchwave.datasets.tables.options import Reading, Table
from patchwave.datasets.tables.sheet import Sheet
from patchwave.datasets.tables.time_columns import (
    in_years_if_headed_so,
    read_times,
    warn_of_wrapping,
)
from patchwave.datasets.text.delimited import is_gap

_KINDS = (
    names.SPECIES | names.RUNS | {"variable", "measure", "unit", "stage", "disease", "condition"}
)


@dataclass(frozen=True)
class Roles:
    """The columns of a long table. Without `sites` the positions name them, or there is one."""

    sites: list[int]
    times: list[int]
    placed: list[int]
    value: int


def roles_of(sheet: Sheet, reading: Reading) -> Roles:
    """Which column is which."""
    given = reading.columns
    timed = layouts.times_of(sheet, given) or [only_column(sheet, [], "time")]
    sites = [at for at in layouts.nested_sites(sheet, given, timed) if at not in timed]
    # Without sites or an x, a column called "north" is more likely a site than a position.
    positioned = sites or given.x or given.y or sheet.called(names.X)
    placed = layouts.position_columns(sheet, given, reading.lonlat) if positioned else []
    taken = {*timed, *sites, *placed, *bookkeeping.label_columns(sheet), *given.named(sheet)}
    free = [at for at in range(len(sheet.header)) if at not in taken]
    if not sites and not placed:
        sites = _unnamed_sites(sheet, timed, free)
    if given.value is not None:
        return Roles(sites, timed, placed, sheet.named(given.value, "value"))
    free = given.among_kept(sheet, [at for at in free if at not in sites])
    numeric = [at for at in free if not (sheet.holds_text(at) or sheet.is_empty(at))]
    numeric = numeric or [at for at in free if sheet.holds_truths(at)]
    called = [at for at in sheet.called(names.VALUE) if at in numeric]
    measured = [at for at in numeric if at not in sheet.called(names.RUNS)]
    if not called and len(measured) > 1:
        measured = [at for at in measured if at not in bookkeeping.by_heading(sheet, measured)]
    if not called and len(measured) > 1 and set(sites) & set(sheet.called(_KINDS)):
        name, first = sheet.header[sites[0]], sheet.cells[0, sites[0]]
        raise InputError(
            f"if its columns are sites, pick one {name!r} with {option('where', f'{name}={first}')}"
            f"; otherwise name the column of values with {option('value')}"
        )
    if len(placed) == 2 and not (called or measured):
        raise InputError(
            f"has no column of values; name it with {option('value')} or, if each row is an "
            f"individual, count them into cells with datasets.load and {option('cell_size')}"
        )
    value = only_column(sheet, called or measured, "value")
    sheet.note_left_out("columns", [sheet.header[at] for at in numeric if at != value])
    return Roles(sites, timed, placed, value)


def _unnamed_sites(sheet: Sheet, timed: list[int], free: list[int]) -> list[int]:
    """The one column of text that tells apart the rows of each time."""
    rows, texts = len(sheet.cells), [at for at in free if sheet.holds_text(at)]
    if sheet.stacked and sheet.count(timed) == rows and not texts:
        return []
    runs = [at for at in sheet.called(names.RUNS) if sheet.count([at]) > 1]
    if runs and not (len(texts) == 1 and sheet.count([*timed, *texts]) == rows):
        name, first = sheet.header[runs[0]], sheet.cells[0, runs[0]]
        raise InputError(
            f"holds {sheet.count(runs[:1])} values of {name!r}; pick one with "
            f"{option('where', f'{name}={first}')}, or name the sites' column with {option('site')}"
        )
    if len(texts) > 1:
        apart = [at for at in texts if sheet.count([*timed, at]) == rows > sheet.count([at])]
        if apart and sheet.count(apart) == min(sheet.count([at]) for at in apart):
            return apart[:1]
    return [only_column(sheet, texts, "site")]


def unfold(sheet: Sheet, reading: Reading, roles: Roles, zeros: Sheet | None = None) -> Table:
    """With `zeros`, an absent row is 0, and those rows add their sites and times."""
    # Mesa gives a step without agents a row that has neither a site nor a value.
    filled = (sheet.cells[:, [*roles.sites, roles.value]] != "").any(axis=1)
    sheet = sheet.part(filled) if roles.sites and filled.any() and not filled.all() else sheet
    records, fill = len(sheet.cells), np.nan if zeros is None else 0.0
    measured, style = reading.numbers(sheet, [roles.value, *roles.placed])
    _warn_of_mixtures(sheet, roles, reading.picked)
    places = measured[:, 1:]
    if zeros is not None and len(zeros.cells):
        cells, lines = np.vstack([sheet.cells, zeros.cells]), np.append(sheet.lines, zeros.lines)
        sheet = replace(sheet, cells=cells, lines=lines)
        places = sheet.numbers(roles.placed, reading.decimal, reading.nodata)
    parsed = read_times(sheet, roles.times, style)
    _, first, time_of = np.unique(parsed.numbers, return_index=True, return_inverse=True)
    times = in_years_if_headed_so(parsed[first], [sheet.header[at] for at in roles.times])
    if roles.sites:
        labels = sheet.joined(roles.sites)
    else:
        labels = [" ".join(f"{each:.12g}" for each in row) or "value" for row in places]
    sites, site_of = _distinct_sites(sheet, roles, labels, time_of, records)
    if len(sites) == len(labels) > len(first) > 1 and reading.columns.site is None:
        raise InputError(f"no site occurs twice; name the column of sites with {option('site')}")
    require_memory(
        8 * len(sites) * len(first),
        f"a table of {len(sites):,} sites by {len(first):,} times",
        f"check {option('site')} and {option('time')}",
    )
    values = np.full((len(sites), len(first)), fill)
    values[site_of[:records], time_of[:records]] = measured[:, 0]
    positions = {}
    for column, each_row in zip(roles.placed, places.T, strict=True):
        axis = pd.Series(each_row).groupby(site_of).first().to_numpy()
        if (moved := np.abs(each_row - axis[site_of]) > 0).any():
            raise InputError(
                f"line {sheet.lines[np.argmax(moved)]}: site {labels[np.argmax(moved)]!r} has "
                f"another {sheet.header[column]} than on an earlier line; mend it, or leave the "
                f"positions out with {option('drop')}"
            )
        positions[sheet.header[column]] = axis
    _warn_of_spellings(sheet, sites, site_of, time_of)
    rows = np.flatnonzero(site_of[:records] == 0)
    warn_of_wrapping(sheet, sheet.part(rows).joined(roles.times), parsed[rows])
    if times.dates is not None:
        _warn_of_staggered_dates(sheet, site_of, time_of, times.years()[time_of])
    return Table(values, sites, times, positions)


def _distinct_sites(
    sheet: Sheet, roles: Roles, labels: list[str], time_of: NDArray[Any], records: int
) -> tuple[list[str], NDArray[Any]]:
    """Sites in order of appearance, and each row's. Case counts only if it tells rows apart."""
    if "" in labels:
        raise InputError(f"line {sheet.lines[labels.index('')]} names no site")
    for keys in ([label.casefold() for label in labels], labels):
        site_of = pd.factorize(np.array(keys, dtype=object))[0]
        slots = (site_of * (time_of.max() + 1) + time_of)[:records]
        again = pd.Index(slots).duplicated()
        if not again.any():
            return [labels[at] for at in np.unique(site_of, return_index=True)[1]], site_of
    at = int(np.argmax(again))
    earlier, later = sheet.cells[np.argmax(slots == slots[at])], sheet.cells[at]
    idle = {roles.value, *roles.sites, *roles.times, *bookkeeping.label_columns(sheet)}
    differing = [
        each
        for each in np.flatnonzero(earlier != later).tolist()
        if each not in idle and sheet.header[each]
    ]
    cure = "keep one row for each"
    if differing:
        kinds = sheet.called(_KINDS)
        column = min(differing, key=lambda each: (each not in kinds, sheet.count([each])))
        name = sheet.header[column]
        picking = option("where", f"{name}={earlier[column]}")
        cure = f"they differ in {name!r}, so pick one with {picking}"
    raise InputError(
        f"line {sheet.lines[at]}: site {labels[at]!r} has a second value at time "
        f"{sheet.part([at]).joined(roles.times)[0]}; {cure}, or name other columns with "
        f"{option('site')} and {option('time')}"
    )


def _warn_of_mixtures(sheet: Sheet, roles: Roles, picked: tuple[str, ...]) -> None:
    """Rows of different species, runs or units that never clash would be joined unnoticed."""
    if sheet.count([*roles.sites, *roles.placed, *roles.times]) < len(sheet.cells):
        return
    for column in set(sheet.called(_KINDS)) - {*roles.sites, *roles.times, roles.value}:
        kinds, name = sheet.distinct(column), sheet.header[column]
        if len(kinds) > 1 and name not in picked:
            sheet.warn(f"its rows mix {name} {listed(kinds)}; {option('where')} picks one")
    for column, name in enumerate(sheet.header):
        if "cumulative" not in name.lower() or column == roles.value:
            continue
        flags = {cell.lower() for cell in sheet.distinct(column)}
        if flags - {"0", "false", "no"} in ({"1"}, {"true"}, {"yes"}):
            sheet.warn(f"{name!r} marks running totals among its rows; see {option('where')}")


def _warn_of_spellings(
    sheet: Sheet, sites: list[str], site_of: NDArray[Any], time_of: NDArray[Any]
) -> None:
    alike: dict[str, list[int]] = {}
    for at, name in enumerate(sites):
        alike.setdefault(names.skeleton(name), []).append(at)
    for group in [each for each in alike.values() if len(each) > 1][:100]:
        if pd.Index(time_of[np.isin(site_of, group)]).is_unique:
            sheet.warn(f"{listed(sites[at] for at in group)} are read as different sites")
    if unnamed := [name for name in sites if is_gap(name)]:
        sheet.warn(f"the rows whose site is {unnamed[0]!r} are read as one site")


def _warn_of_staggered_dates(
    sheet: Sheet, site_of: NDArray[Any], time_of: NDArray[Any], years: NDArray[Any]
) -> None:
    """Sites that are visited on different days share no times, and so have no correlations."""
    sites_a_year = pd.Series(site_of).groupby(years).nunique().mean()
    sites_a_time = pd.Series(site_of).groupby(time_of).nunique().mean()
    if sites_a_time < 0.55 * sites_a_year:
        sheet.warn(
            "its sites were seldom counted on the same dates, and only shared times are compared; "
            f"to match them by year or month, give {option('time_format', 'year')} or "
            f"{option('time_format', 'month')}"
        )
