"""The ASCII grids of ESRI and of GRASS: a header, then the cells from the north-west corner."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from patchwave._errors import InputError
from patchwave.datasets.arrivals import places
from patchwave.datasets.formats.format import Format, MapOptions, text_start
from patchwave.datasets.maps.raster import Raster, from_corner, without_nodata
from patchwave.datasets.text.decoding import read_text
from patchwave.datasets.text.delimited import NumberFormat

_ESRI_KEYS = "ncols|nrows|[xy]llcorner|[xy]llcent(?:er|re)|cellsize|dx|dy|nodata_value|nodata"
_GRASS_KEYS = (
    "north|south|east|west|rows|cols|null|type|multiplier|proj|zone|[ns]-?[sw] resol|e-w resol"
)
_ESRI_LINE = re.compile(rf"\s*({_ESRI_KEYS})[\s;,=:]+([^\s;]+?)[ \t;,]*\n", re.IGNORECASE)
_GRASS_LINE = re.compile(rf"\s*({_GRASS_KEYS})[ \t]*:[ \t;]*([^\n;]*?)[ \t;,]*\n", re.IGNORECASE)
_ESRI_START = re.compile(r"^[ \t]*n(cols|rows)\b", re.IGNORECASE | re.MULTILINE)
_GRASS_START = re.compile(r"^[ \t]*(north|south|east|west|rows|cols)[ \t]*:", re.I | re.MULTILINE)
_ESRI_DEFAULT_NODATA = -9999.0
_HEADER_CHARACTERS = 2000
_ANGLE = re.compile(r"(\d+(?:\.\d*)?)(?::(\d+(?:\.\d*)?))?(?::(\d+(?:\.\d*)?))?([NSEW])", re.I)
_EDGES = ("north", "south", "east", "west")


def _header(text: str, start: re.Pattern[str], line: re.Pattern[str]) -> tuple[dict[str, str], int]:
    """The header's values by key, and where it ends."""
    first = start.search(text)
    header, position = {}, first.start() if first else 0
    # The keys come in any order, so some may stand above the one that gave the format away.
    while (above := text.rfind("\n", 0, max(0, position - 1)) + 1) < position:
        if not line.match(text, above):
            break
        position = above
    while match := line.match(text, position):
        header[match[1].lower()], position = match[2], match.end()
    return header, position


def _number(key: str, text: str) -> float:
    value = NumberFormat("," if "," in text else ".").number(text)
    if value is None or (np.isnan(value) and not key.startswith("nodata")):
        raise InputError(f"{key} is {text!r}, which is not a number")
    return value


def _cells(
    text: str, position: int, size: dict[str, float], decimal: str | None, null: str | None = None
) -> NDArray[np.float64]:
    """Both formats let rows wrap anywhere, so only the number of values counts."""
    rows, columns = size.values()
    if min(rows, columns) < 1 or rows % 1 or columns % 1:
        raise InputError(f"its header must give {' and '.join(size)}, as whole numbers above 0")
    lines = [line.split() for line in text[position:].replace(";", " ").split("\n")]
    cells = np.array([cell for line in lines for cell in line], dtype=object)
    if cells.size != rows * columns:
        raise InputError(
            f"holds {cells.size:,} values, but its header says {rows:,.0f} rows of {columns:,.0f}"
        )
    first_line = text.count("\n", 0, position) + 1
    line_of = np.repeat(np.arange(len(lines)) + first_line, [len(line) for line in lines])
    mark = decimal or ("," if "," in text[position:] else ".")
    return NumberFormat(mark, null).numbers(cells, line_of).reshape(int(rows), int(columns))


def _esri(path: Path, options: MapOptions) -> Raster:
    text = read_text(path, encoding=options.encoding)
    written, position = _header(text, _ESRI_START, _ESRI_LINE)
    header = {key.replace("centre", "center"): _number(key, each) for key, each in written.items()}
    size = {key: header.get(key, 0) for key in ("nrows", "ncols")}
    nodata = header.get("nodata_value", header.get("nodata", _ESRI_DEFAULT_NODATA))
    values = without_nodata(_cells(text, position, size, options.decimal), nodata)
    width = header.get("cellsize", header.get("dx"))
    if width is None:
        return Raster(values)
    height = header.get("dy", width)
    west, south = (
        header.get(f"{axis}llcorner", header.get(f"{axis}llcenter", step / 2) - step / 2)
        for axis, step in (("x", width), ("y", height))
    )
    raster = from_corner(values, (width, height), (west, south), *_projection(path))
    # A map that starts at 0, by either reckoning, is not taken to be in degrees.
    written_at = (header.get("xllcenter", west), header.get("yllcenter", south))
    return replace(raster, corner=written_at) if written_at == (0, 0) else raster


def _grass(path: Path, options: MapOptions) -> Raster:
    text = read_text(path, encoding=options.encoding)
    header, position = _header(text, _GRASS_START, _GRASS_LINE)
    if absent := [key for key in _EDGES if key not in header]:
        raise InputError(f"its header does not give {absent[0]}")
    size = {key: _number(key, header.get(key, "0")) for key in ("rows", "cols")}
    values = _cells(text, position, size, options.decimal, header.get("null"))
    values = values * _number("multiplier", header.get("multiplier", "1"))
    north, south, east, west = (_edge(key, header[key]) for key in _EDGES)
    unit, crs = _projection(path)
    if any(_ANGLE.fullmatch(header[key]) for key in _EDGES):
        unit, east = places.DEGREES, east + 360 * (east <= west)
    if north <= south or east <= west:
        raise InputError("its north must be beyond its south, and its east beyond its west")
    cell = ((east - west) / size["cols"], (north - south) / size["rows"])
    return from_corner(values, cell, (west, south), unit, crs)


def _edge(key: str, text: str) -> float:
    """A number, or degrees, minutes and seconds such as 45:30N."""
    if not (angle := _ANGLE.fullmatch(text)):
        return _number(key, text)
    degrees = sum(float(part or 0) / 60**at for at, part in enumerate(angle.groups()[:3]))
    return -degrees if angle[4].upper() in "SW" else degrees


def _projection(path: Path) -> tuple[str | None, str | None]:
    """The unit and the reference system, from the .prj file beside a grid."""
    beside = (path.with_suffix(suffix) for suffix in (".prj", ".PRJ"))
    file = next((each for each in beside if each.is_file() and each.stat().st_size), None)
    if file is None:
        return None, None
    import pyproj

    wkt = read_text(file).strip()
    try:
        pyproj.CRS.from_wkt(wkt)
    except pyproj.exceptions.CRSError:
        return _stated_unit(wkt.upper()), None
    return places.unit_of_crs(wkt) or None, wkt


def _stated_unit(text: str) -> str | None:
    """From a .prj file that is incomplete, or in ArcInfo's older form."""
    if re.search(r"PROJCR?S\[", text):
        units = re.findall(r'UNIT\["[^"]*",\s*(\d+\.?\d*)', re.split(r"VERT_?CR?S\[", text)[0])
        return ("m" if float(units[-1]) == 1 else f"{units[-1]} m") if units else None
    if re.search(r"GEO[GD]CR?S\[|PROJECTION\s+GEOGRAPHIC", text):
        return places.DEGREES
    stated = re.search(r"^UNITS\s+(METERS|FEET)", text, flags=re.MULTILINE)
    return places.unit_called(stated[1]) if stated else None


def _is_esri(path: Path, start: bytes) -> bool:
    return bool(_ESRI_START.search(text_start(path), 0, _HEADER_CHARACTERS))


def _is_grass(path: Path, start: bytes) -> bool:
    keys = _GRASS_START.findall(text_start(path), 0, _HEADER_CHARACTERS)
    return {key.lower() for key in keys} >= {"north", "rows"}


ESRI = Format("ESRI ASCII", (".asc", ".agr"), _is_esri, raster=_esri)
GRASS = Format("GRASS ASCII", (".asc", ".ascii", ".grass", ".txt"), _is_grass, raster=_grass)
