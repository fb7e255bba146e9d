"""Reading site series from a table, wide either way round or long."""

import os
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from patchwave._errors import InputError
from patchwave._files import as_path
from patchwave._messages import check_choice, listed, naming, option
from patchwave.datasets.arrivals import names
from patchwave.datasets.arrivals.places import unit_of
from patchwave.datasets.arrivals.times import TimeStyle
from patchwave.datasets.series import from_series
from patchwave.datasets.tables import behaviorspace, layouts, long, selection, wide
from patchwave.datasets.tables.gap_codes import warn_of_gap_codes
from patchwave.datasets.tables.options import (
    LAYOUTS,
    LONG,
    ROWS,
    Columns,
    Headings,
    Reading,
    Table,
)
from patchwave.datasets.tables.other_formats import series_of_other_format, sheet_of_any_format
from patchwave.datasets.tables.selection import Where
from patchwave.datasets.tables.sheet import Sheet
from patchwave.datasets.tables.sources import Source, messages_about, read_sheet
from patchwave.datasets.tables.stacking import with_parts_of_years
from patchwave.datasets.tables.zeros import surveyed, with_zero_rows, with_zeros_at_skipped_times
from patchwave.datasets.text.delimited import check_gap_codes
from patchwave.datasets.text.workbooks import is_workbook


def read_table(
    path: Source,
    *,
    layout: str | None = None,
    site: Headings | None = None,
    time: Headings | None = None,
    value: str | None = None,
    x: str | None = None,
    y: str | None = None,
    coordinates: Source | None = None,
    lonlat: bool | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    nodata: str | float | None = None,
    skip_rows: int | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    keep: Headings | None = None,
    drop: Headings | None = None,
    where: Where | None = None,
    absent: str = "gap",
    time_format: str | None = None,
    calendar: str | None = None,
) -> xr.Dataset:
    """Read time series at sites from a table, wide either way round or long.

    No option is needed unless the table is ambiguous, and then the error names the one to give.
    Counters, run numbers and totals are not taken for sites. What is left out, and any doubtful
    assumption, is a warning on the `patchwave` logger.

    Parameters
    ----------
    path : path, DataFrame or Series
        Delimited text, plain or compressed; an xlsx, xls or ods workbook; the results of
        NetLogo's BehaviorSpace; a table saved by R or MATLAB; or a pandas object, which reads
        as its CSV does.
    layout : {"sites-in-rows", "sites-in-columns", "long"}, optional
        What a row is: a site, a time, or one site at one time.
    site, time : str or list of str, optional
        The columns of sites and of times. Several are read together, as ``["year", "visit"]``.
    value, x, y : str, optional
        The columns of values and of positions.
    coordinates : path, DataFrame or str, optional
        A second table, or a sheet of the same workbook, with each site's position. `x` and `y`
        then name its columns.
    lonlat : bool, optional
        Whether positions are in degrees, which columns called lon and lat say themselves.
    separator, decimal, encoding : str, optional
        What separates the cells (one character, "tab" or "space"), the decimal mark ("." or ","),
        and the text's encoding, such as "cp1250".
    date_order : {"dmy", "mdy", "ymd"}, optional
        How to read a date like 01/02/03.
    nodata : str or float, optional
        One more spelling of a gap, such as -999.
    skip_rows : int, optional
        The number of lines above the header.
    sheet : str or int, optional
        A workbook's sheet, by its name or its number from 1; or an R or MATLAB variable.
    keep, drop : str or list of str, optional
        The only columns of values to read, and columns to leave out. ``*`` stands for any text.
    where : dict, str or list of str, optional
        The rows to read: ``{"species": "lynx", "rep": [1, 2], "year": slice(1990, 2000)}``, with
        both ends of a slice included, or conditions such as ``["rep=1,2", "year>=1990"]``.
        The signs are =, !=, <, <=, > and >=.
    absent : {"gap", "zero"}
        What a site has at a time for which it has no row. An empty cell is always a gap.
    time_format : str, optional
        What the times are: "number", "excel" (serial dates), "year", "quarter", "month",
        "iso-week", "us-week" or "day-of-year". Full dates are rounded down to that unit.
    calendar : {"standard", "360_day", "noleap", "all_leap"}, optional
        The calendar of a model's dates.

    Returns
    -------
    xarray.Dataset
        `value(site, time)` in the table's units, in order of time, with NaN for gaps. Dates make
        `time` decimal years, and are kept as `date`. `x` and `y` are on `site`, if known.

    Notes
    -----
    **Around the table,** titles, "#" comments, blank rows, a row of units, footnotes and repeated
    headers are passed over. A site or year that is written once for a block of rows is carried
    down. A header of several rows, such as years over months, is read as a long table with a column
    for each of those rows. A row for each year with a column for each month, or the reverse, is one
    series.

    **Headings** are known in any case, and with units in brackets: x, lon, longitude, easting and
    their counterparts; year, date, time, week, generation; site, station, location, plot; value,
    count, abundance, density; and other synonyms. Beside `value`, a lone column of years or dates
    is the time, whatever its heading.

    **Gaps** are empty cells, "NA", "N/A", "#N/A", "NaN", "null", "n.d.", "-", ".", "?" and the
    like, and a workbook's errors. A number that looks like a code for a gap gets an error or a
    warning; ``nodata="nan"`` says that it is data. TRUE and FALSE are 1 and 0 in a table that has
    no other values.

    **Zeros.** With ``absent="zero"``, sites and times at which only other species were found count
    as surveyed. Those of another region or replicate do not. In a regular record, a step that has
    no row at any site becomes zeros too, with a warning.

    **Columns that are not sites** are left out of a table with sites in columns, unless `keep`
    names them:

    - R's and pandas' unnamed row numbers; parts of the date; and seeds, effort and notes. A
      column headed "Day", "Week" or the like gets a warning if it could be a site, and is read as
      one if no date has such numbers.
    - Runs, visits and IDs: a heading such as "rep" or "ID", with whole numbers that count up, down
      or round, or that number the rows.
    - Counters under any heading, from 6 rows: values in a straight line with the row or the time,
      or equal to a part of the date, beside two or more columns that are not.
    - Settings: constant and not 0, in a table that has a column of runs or of steps.
    - Totals, means and their errors: "Total", "Mean", "SD" after "Mean", "Sils_se", or the sum of
      three or more others. Totals are left out as rows too.

    **Times** may be written as:

    - Numbers and years: 12.5, week 3, X1961, 1961/62.
    - Dates, with or without a time of day: 2020-01-31, 31.01.2020, 31 Jan 2020, 31.I.2020,
      20200131. Time zones are ignored.
    - Months: 2020-01, 202001, 2020M01, Jan 2020, 01.2020, Jan-20 if Feb-20 follows, or 2020.01 to
      2020.12. Names may be English, German, French, Spanish, Portuguese, Italian or Dutch.
    - Quarters: 2020Q1, Q1 2020, 1Q2020, 2020.1 to 2020.4, or 2020-1 to 2020-4.
    - Weeks: 2020-W05, 202005. They are ISO's unless the heading says "epi" or "MMWR", or a week 53
      falls where only the US system has one.
    - Days of the year: 2020031, A2020031, 2020-031.
    - Excel's serial dates, from its 1900 origin: 43861 under a heading such as "date", or whole
      months or weeks apart. If all are before April 1960 they could be R's days since 1970, and
      need ``time_format="excel"``.
    - Several columns: a year with a quarter, season, month, week, biweek or day of the year; or
      year, month, day and hour.

    Two-digit years are 1930 to 2029, with a warning. Months are exactly 1/12 of a year apart, and
    other dates count 365.25 days to the year. Composites that restart each January, such as 8-day
    and 16-day ones, are equal parts of their year. So are halves, thirds and sixths of months, and
    the weeks of years that all have 52, or all 53. A 360-day calendar is known by its 30 February,
    or by years that end on day 360.

    **Encodings** that are recognised are UTF-8, UTF-16 and UTF-32 with a byte-order mark, and the
    first two without one. A legacy code page is a guess, and comes with a warning: it can spoil
    names, but not numbers. Specs are decoded in the same way.

    **Memory.** A table is refused before it is parsed if it would need over three quarters of the
    memory. Text and xls are allowed 40 bytes a byte, and xlsx and ods 6 for each byte of unpacked
    XML. Workbooks and DataFrames are allowed 200 a cell, out to the furthest filled one. gzip,
    bzip2 and xz state no size that can be trusted, so they are first unpacked up to the limit with
    nothing kept. That takes seconds for a file that is too large.

    Examples
    --------
    >>> import pandas as pd
    >>> from patchwave import datasets
    >>> catch = pd.DataFrame(
    ...     [("Sils", 1961, "moth", 4), ("Sils", 1962, "wasp", 1), ("Goms", 1962, "moth", 7)],
    ...     columns=["site", "year", "species", "count"],
    ... )
    >>> moths = datasets.read_table(catch, where={"species": "moth"}, absent="zero")
    >>> moths["value"].values.tolist()
    [[4.0, 0.0], [0.0, 7.0]]
    """
    with messages_about(path):
        check_choice("layout", layout, (None, *LAYOUTS))
        check_choice("absent", absent, ("gap", "zero"))
        style = TimeStyle(date_order, time_format, calendar)
        for_text = {"encoding": encoding, "separator": separator, "skip_rows": skip_rows}
        for_cells = (
            layout,
            site,
            time,
            x,
            y,
            coordinates,
            lonlat,
            decimal,
            nodata,
            sheet,
            keep,
            drop,
        )
        said = any(each is not None for each in (*for_cells, *for_text.values()))
        plain = not said and absent == "gap" and style == TimeStyle()
        if (series := series_of_other_format(path, plain, value, where)) is not None:
            return series
        cells = sheet_of_any_format(path, sheet, decimal, for_text)
        style = replace(style, calendar=calendar or cells.implied.get("calendar"))
        # With a table of coordinates, x and y name its columns.
        own = Columns(site, time, value, *((x, y) if coordinates is None else ()))
        reading = Reading(own, style, bool(lonlat), decimal, nodata)
        table = _unfolded(cells, reading, layout, (keep, drop), where, absent == "zero")
        if coordinates is not None:
            placing = replace(reading, columns=Columns(site, x=x, y=y))
            places = _sheet_of_places(path, coordinates, encoding)
            table = replace(table, positions=_look_up(places, table.sites, placing))
        if nodata is None:
            check_gap_codes(table.values)
            warn_of_gap_codes(cells, table.values)
        return _as_series(cells, table, lonlat)


def _unfolded(
    whole: Sheet,
    reading: Reading,
    layout: str | None,
    keep_and_drop: tuple[Headings | None, Headings | None],
    where: Where | None,
    zeros: bool,
) -> Table:
    given = reading.columns
    if headless := layouts.lacks_header(whole):
        whole = whole.headless()
    elif given.time is None and given.value is None:
        whole = with_parts_of_years(whole, layout or whole.implied.get("layout"))
    implied = {key: whole.implied.get(key) for key in ("time", "value")}
    given = replace(
        given, **{key: each for key, each in implied.items() if getattr(given, key) is None}
    )
    whole = layouts.with_dittos(whole, given)
    masks = selection.conditions(whole, where, reading.style)
    sheet, given = selection.pick_columns(
        selection.rows_meeting(whole, masks), given, *keep_and_drop
    )
    if behaviorspace.is_results(sheet):
        sheet, given = behaviorspace.as_series(sheet, given)
    sheet = layouts.without_settled(sheet, given, list(masks))
    reading = replace(reading, columns=given, picked=tuple(masks))
    layout = LONG if sheet.stacked else layout or sheet.implied.get("layout")
    layout = layout or layouts.guess_layout(sheet, given, headless)
    if layout == ROWS:
        if zeros:
            sites = layouts.site_columns(sheet, given)
            sheet = with_zero_rows(sheet, surveyed(whole, masks, sheet, sites, []), sites)
        return wide.sites_in_rows(sheet, reading)
    if layout == LONG:
        roles = long.roles_of(sheet, reading)
        keys = (roles.sites or roles.placed, roles.times)
        others = surveyed(whole, masks, sheet, *keys) if zeros else None
        table = long.unfold(sheet, reading, roles, others)
    else:
        table = wide.sites_in_columns(sheet, reading)
    return with_zeros_at_skipped_times(sheet, table) if zeros else table


def _as_series(sheet: Sheet, table: Table, lonlat: bool | None) -> xr.Dataset:
    if np.isnan(table.values).all():
        raise InputError("holds no values, only gaps")
    for heading, axis in table.positions.items():
        if np.isnan(axis).any():
            raise InputError(f"site {table.sites[np.argmax(np.isnan(axis))]!r} has no {heading}")
    headings = list(table.positions)
    if sum(map(names.is_called, headings, (names.LONGITUDE, names.LATITUDE))) == 2:
        lonlat = True
    unit = unit_of({heading: xr.Variable((), 0) for heading in headings}, lonlat=False)
    if lonlat and len(headings) < 2:
        raise InputError(
            f"has no longitudes and latitudes; name their columns with {option('x')} and "
            f"{option('y')}, or give {option('coordinates')}"
        )
    if repeated := list(pd.Index(table.sites)[pd.Index(table.sites).duplicated()]):
        sheet.warn(f"more than one series is called {listed(repeated)}; see {option('where')}")
    axes = dict(zip("xy", table.positions.values(), strict=False))
    values, times = table.values, table.times
    if times is not None:
        order = np.argsort(times.numbers, kind="stable")
        values, times = values[:, order], times[order]
    series = from_series(
        values,
        x=axes.get("x"),
        y=axes.get("y"),
        time=None if times is None else times.numbers,
        sites=table.sites,
        lonlat=lonlat,
        position_unit=unit or None,
    )
    return series if times is None else series.assign_coords(times.coordinates())


def _sheet_of_places(path: Source, coordinates: Source, encoding: str | None) -> Sheet:
    with messages_about(coordinates):
        if not isinstance(coordinates, str | os.PathLike):
            return read_sheet(coordinates)
        in_book = isinstance(path, str | os.PathLike) and is_workbook(as_path(path))
        if in_book and not as_path(coordinates).exists():
            return read_sheet(path, sheet=str(coordinates))
        return read_sheet(coordinates, encoding=encoding)


def _look_up(sheet: Sheet, sites: list[str], reading: Reading) -> dict[str, np.ndarray]:
    """The positions of `sites`, from a table of their own."""
    with naming(sheet.path):
        site = reading.columns.site
        given = replace(reading.columns, site=site if site in sheet.header else None)
        placed = layouts.position_columns(sheet, given, reading.lonlat)
        if not placed:
            layouts.only_column(sheet, [], "x")
        columns = layouts.site_columns(sheet, given)
        columns = columns or [
            at for at in range(2) if sheet.is_row_index(0) and sheet.holds_text(at)
        ]
        known = [" ".join(name.split()) for name in sheet.cells[:, (columns or [0])[0]]]
        if not set(sites) <= set(known):
            known, sites = ([name.casefold() for name in each] for each in (known, sites))
        row_of = {name: at for at, name in enumerate(known)}
        if len(row_of) < len(known):
            raise InputError(f"lists {known[np.argmax(pd.Index(known).duplicated())]!r} twice")
        if absent := [name for name in sites if name not in row_of]:
            raise InputError(f"has no position for {listed(absent)}")
        numbers = reading.numbers(sheet, placed)[0][[row_of[name] for name in sites]]
        return {sheet.header[column]: numbers[:, at] for at, column in enumerate(placed)}
