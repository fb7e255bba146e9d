"""A map from rows of cells: the cells themselves, or a row for each."""

import logging
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from patchwave._errors import InputError
from patchwave._messages import listed, option
from patchwave.datasets.arrivals import names, places
from patchwave.datasets.foreign.regular_axes import Axis, regular_axis
from patchwave.datasets.formats.format import MapOptions
from patchwave.datasets.maps.raster import Raster, from_corner, require_room
from patchwave.datasets.text.cells import read_rows
from patchwave.datasets.text.delimited import (
    Cells,
    NumberFormat,
    Row,
    check_gap_codes,
    decimal_mark,
    is_number,
    is_text,
)

_log = logging.getLogger("patchwave")

MAP_LAYOUTS = ("grid", "labelled", "xyz")

_FEWEST_POINTS = 9
_FORMULA_ERROR = re.compile(r"#[A-ZÀ-Ü/0_¡¿]+[!?]|Err:\d+")
PLACE_HEADINGS = ((names.X, names.Y), (names.COLUMN, names.ROW), ({"j"}, {"i"}))


def read_cells(path: Path, options: MapOptions) -> Raster:
    """The map in a delimited file or a workbook."""
    rows, separator = read_rows(
        path, sheet=options.sheet, separator=options.separator, encoding=options.encoding
    )
    return map_in(path, rows, separator, options)


def map_in(path: object, rows: list[Row], separator: str, options: MapOptions) -> Raster:
    raster = _delimited(_without_errors(path, rows), separator, options)
    if options.nodata is None:
        check_gap_codes(raster.values)
    return raster


def _without_errors(path: object, rows: list[Row]) -> list[Row]:
    """A spreadsheet's #DIV/0! is a cell, though it looks like a comment or a heading."""
    marked = {cell for row in rows for cell in row.cells if cell[:1] in ("#", "E")}
    if not (errors := set(filter(_FORMULA_ERROR.fullmatch, marked))):
        return rows
    _log.warning("%s: cells that hold %s are read as gaps", path, listed(sorted(errors)))
    return [Row(row.line, ["NA" if cell in errors else cell for cell in row.cells]) for row in rows]


def _delimited(rows: list[Row], separator: str, options: MapOptions) -> Raster:
    layout = options.layout
    header, body = _header_and_body(rows, layout)
    width = len(body[0].cells)
    for row in body:
        if len(row.cells) != width:
            raise InputError(
                f"line {row.line} has {len(row.cells)} cells, but line {body[0].line} has {width}; "
                f"mend it, or see {option('separator')}"
            )
    cells = np.array([row.cells for row in body], dtype=object)
    lines = np.array([row.line for row in body])[:, None]
    if header and len(header) == width - 1:
        header = ["", *header]
    if header and len(header) != width and layout == "labelled":
        raise InputError(f"its header has {len(header)} cells, but its rows have {width}")
    header = header if len(header) == width else []
    if header or not _has_holes([row.cells for row in body]):
        used = (cells != "").any(axis=0) | [bool(name) for name in header or [""] * width]
        kept = slice(np.argmax(used), width - np.argmax(used[::-1]))
        cells, header = cells[:, kept], header[kept]
    if layout == "xyz" or (layout is None and _place_columns(header)):
        columns = _point_columns(header, cells, options.variable)
        table = NumberFormat(decimal_mark(cells[:, columns], separator, options.decimal))
        headings = [header[at] for at in columns[:2]] if header else ["x", "y"]
        return _from_points(table.numbers(cells[:, columns], lines), headings)
    if header and _labels_rows(header, list(cells[:, 0])):
        cells, header = cells[:, 1:], header[1:]
    values = NumberFormat(decimal_mark(cells, separator, options.decimal)).numbers(cells, lines)
    if layout is None and _lists_points(values):
        raise InputError(
            "its three columns may be x, y and a value, or a narrow map; give "
            f"{option('layout', 'xyz')} or {option('layout', 'labelled' if header else 'grid')}"
        )
    return Raster(values)


def _place_columns(header: list[str]) -> list[int]:
    """The columns of x and y, or of column and row; none if there is no such pair."""
    for pair in PLACE_HEADINGS:
        found = [[at for at, name in enumerate(header) if names.is_called(name, k)] for k in pair]
        # A map whose columns are lettered has an X and a Y among them.
        if all(found) and not (len(header) > 8 and all(len(name) < 3 for name in header)):
            return [min(each, key=lambda at: (at == 0 and header[0] == "X", at)) for each in found]
    return []


def _point_columns(header: list[str], cells: Cells, variable: str | None) -> list[int]:
    """The columns of x, y and the value, in a map with a row for each cell."""
    kept = [at for at in range(cells.shape[1]) if not header or header[at]]
    pair = _place_columns(header) or kept[:2]
    rest = [at for at in kept if at not in pair]
    if header and variable is not None:
        return [*pair, header.index(names.find(variable, header, "variable"))]
    if header and len(rest) > 1:
        others = names.X | names.Y | names.ROW | names.COLUMN | {"id", "index", "cell", "fid"}
        rest = [at for at in rest if not names.is_called(header[at], others)]
        rest = [at for at in rest if any(map(is_number, cells[:, at]))]
        if len(rest) > 1:
            found = listed(header[at] for at in rest)
            raise InputError(f"the map could be any of {found}; choose with {option('variable')}")
    if len(rest) != 1:
        raise InputError("a map of points needs three columns: x, y and a value")
    return pair + rest


def _lists_points(table: NDArray[np.float64]) -> bool:
    """Whether the first two of three columns repeat their values, but never as a pair."""
    if table.shape[1] != 3 or len(table) < _FEWEST_POINTS:
        return False
    repeating = all(2 * len(np.unique(axis)) <= len(table) for axis in table.T[:2])
    return repeating and len(np.unique(table[:, :2], axis=0)) == len(table)


def _has_holes(rows: list[list[str]]) -> bool:
    """Whether a map leaves no-data blank. If not, empty rows and columns are only padding."""
    return len({tuple(map(bool, cells)) for cells in rows if any(cells)}) > 1


def _labels_rows(header: list[str], first: list[str]) -> bool:
    """Whether the first column of a map with a header holds labels, not cells."""
    corner = header[0]
    if not corner or all(map(is_text, first)) or names.is_called(corner, {"row", "id", "index"}):
        return True
    return is_text(corner) and any(map(is_number, header))


def _counts_columns(top: list[str]) -> bool:
    """Whether a row is 0, 1, 2... or 1, 2, 3..., perhaps after an empty corner."""
    labels = top if top[0] else top[1:]
    return any(labels == [str(first + at) for at in range(len(labels))] for first in (0, 1))


def _header_and_body(rows: list[Row], layout: str | None) -> tuple[list[str], list[Row]]:
    """Rows of text above the numbers are titles, but the last may label the columns."""
    rows = [row for row in rows if not (row.cells[0].startswith("#") and is_text(row.cells[0]))]
    data = [at for at, row in enumerate(rows) if any(row.cells) and not _is_prose(row)]
    if not data:
        raise InputError("holds no numbers, so it is not a map")
    above = [row for row in rows[: data[0]] if sum(map(bool, row.cells)) > 1]
    body = [row for row in rows[data[0] : data[-1] + 1] if any(row.cells)]
    if _has_holes([row.cells for row in body[1:]]):
        start = max((at + 1 for at in range(data[0]) if any(rows[at].cells)), default=0)
        body = rows[start : data[-1] + 1] + [r for r in rows[data[-1] :] if not any(r.cells)]
    if above or layout in ("xyz", "grid"):
        return (above[-1].cells if above else []), body
    top = body[0].cells
    counts = len(top) > 1 and _counts_columns(top)
    # Labels never repeat, so text before numbers that do is a bad cell.
    cornered = len(top) > 1 and is_text(top[0]) and len(set(top)) == len(top)
    # pandas heads its columns 0, 1, 2, and writes every float with a point.
    of_floats = counts and len(top) > 3 and _are_floats(body[1:])
    labelled = layout == "labelled" or cornered or (counts and not top[0]) or of_floats
    if not labelled and ((counts and len(top) > 3) or _has_blank_corner(body)):
        raise InputError(
            f"line {body[0].line} may be cells or the labels of columns; give "
            f"{option('layout', 'grid')} or {option('layout', 'labelled')}"
        )
    if labelled and len(body) < 2:
        raise InputError("has a header but no numbers below it")
    return (top, body[1:]) if labelled else ([], body)


def _are_floats(rows: list[Row]) -> bool:
    cells = [cell for row in rows for cell in row.cells if cell]
    return all("." in cell for cell in cells) and len(cells) > 0


def _has_blank_corner(body: list[Row]) -> bool:
    """Whether the corner is empty and the top row never repeats, as with coordinates for labels."""
    top = body[0].cells
    return not top[0] and len(set(top)) == len(top) > 3 and all(row.cells[0] for row in body[1:])


def _is_prose(row: Row) -> bool:
    filled = [cell for cell in row.cells if cell]
    return is_text(filled[0]) and 2 * sum(map(is_text, filled)) > len(filled)


def _has_neighbours(axis: Axis, values: NDArray[np.float64]) -> bool:
    """A step that no two neighbours show is a guess."""
    return axis.count == 1 or 1 in np.diff(np.unique(axis.places(values)))


def _from_points(table: NDArray[np.float64], headings: list[str]) -> Raster:
    """A map from rows of x, y and a value, with north at the top; or row 0, if they are numbers."""
    if np.isnan(table[:, :2]).any():
        raise InputError("a map of points can have no gap in x or y")
    x, y = (regular_axis(np.unique(axis)) for axis in table.T[:2])
    if not (x and y and all(map(_has_neighbours, (x, y), table.T))):
        raise InputError("its points do not lie on a regular grid")
    require_room(y.count, x.count)
    row, column = y.places(table[:, 1]), x.places(table[:, 0])
    if np.unique(row * x.count + column).size < len(table):
        raise InputError("gives the same cell more than once")
    values = np.full((y.count, x.count), np.nan)
    values[row, column] = table[:, 2]
    if names.is_called(headings[1], names.ROW | {"i"}):
        return Raster(values)
    steps = [axis.step for axis in (x, y) if axis.count > 1] or [1.0]
    width, height = steps[0], steps[-1]
    unit = places.DEGREES if names.is_called(headings[0], names.LONGITUDE) else None
    unit = unit or places.unit_of({name: xr.Variable((), 0) for name in headings}) or None
    corner = (x.start - width / 2, y.start - height / 2)
    raster = from_corner(values[::-1], (width, height), corner, unit)
    counts = not unit and width == height == 1 and max(x.start, y.start) <= 1
    return replace(raster, cell=None) if counts else raster
