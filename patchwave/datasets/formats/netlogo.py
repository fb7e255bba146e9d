"""NetLogo's export-world: the patches' variables, and the turtles of each breed on each patch."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from patchwave._errors import InputError
from patchwave._messages import listed, option
from patchwave.datasets.archive.netcdf import DAMAGED
from patchwave.datasets.arrivals import names
from patchwave.datasets.foreign import variables
from patchwave.datasets.foreign.choices import Choices
from patchwave.datasets.foreign.point_tables import plain_breed
from patchwave.datasets.foreign.points import Points
from patchwave.datasets.formats.format import Format, MapOptions, text_start
from patchwave.datasets.maps.raster import Raster, from_corner, require_room
from patchwave.datasets.tables.selection import pick_rows
from patchwave.datasets.tables.sheet import Sheet
from patchwave.datasets.text.decoding import read_text
from patchwave.datasets.text.delimited import is_number, split_rows

_SECTION = re.compile(
    r'^[ \t"]*(GLOBALS|TURTLES|PATCHES|LINKS|DRAWING|OUTPUT|PLOTS|EXTENSIONS)"?[,;|\t" ]*$', re.M
)
_BUILT_IN = {"pxcor", "pycor", "plabel", "plabel-color", "pcolor"}


def _sections(path: Path, encoding: str | None) -> dict[str, Sheet]:
    text = read_text(path, encoding=encoding)
    titles = list(_SECTION.finditer(text))
    ends = [title.start() for title in titles[1:]] + [len(text)]
    sections: dict[str, Sheet] = {}
    for title, end in zip(titles, ends, strict=False):
        if title[1] in ("GLOBALS", "TURTLES", "PATCHES") and title[1] not in sections:
            body = "\n" * text.count("\n", 0, title.end()) + text[title.end() : end]
            mark = re.search(r"[,;|\t]", body.lstrip(",;|\t\n "))
            found, separator = split_rows(body, mark[0] if mark else ",")
            top, *rows = (row for row in found if any(row.cells))
            header = [name.lower() for name in top.cells if name]
            cells = np.full((len(rows), len(header)), "", dtype=object)
            for at, row in enumerate(rows):
                cells[at, : len(row.cells)] = row.cells[: len(header)]
            lines = np.array([row.line for row in rows], np.int64)
            sections[title[1]] = Sheet(path, header, top.line, cells, lines, separator)
    if "GLOBALS" not in sections or "PATCHES" not in sections:
        raise InputError(f"{DAMAGED}: it lacks NetLogo's section GLOBALS or PATCHES")
    if "pzcor" in sections["PATCHES"].header:
        raise InputError("is a world of NetLogo 3D; only two dimensions are read")
    return sections


def _numbers(sheet: Sheet, *headings: str) -> NDArray[np.float64]:
    """NetLogo writes a point, but a spreadsheet that saves the file again may write a comma."""
    if absent := [name for name in headings if name not in sheet.header]:
        raise InputError(f"{DAMAGED}: line {sheet.header_line} has no column {absent[0]!r}")
    columns = [sheet.header.index(name) for name in headings]
    commas = any("," in cell for cell in sheet.cells[:, columns].flat)
    return sheet.numbers(columns, "," if commas else ".").T


def _world(
    path: Path, encoding: str | None, where: object = None
) -> tuple[dict[str, NDArray[np.float64]], NDArray[np.float64], NDArray[np.float64], float]:
    """Each map that the world holds, with y rising; the x and y of its patches; and the tick."""
    sections = _sections(path, encoding)
    limits = _numbers(sections["GLOBALS"], "min-pxcor", "max-pxcor", "min-pycor", "max-pycor")
    if limits.shape != (4, 1) or not np.isfinite(limits).all():
        raise InputError(f"{DAMAGED}: it does not give the size of its world")
    west, east, south, north = limits[:, 0].astype(int).tolist()
    shape, patches = (north - south + 1, east - west + 1), sections["PATCHES"]
    require_room(*shape)

    def cells(sheet: Sheet, x: str, y: str) -> NDArray[np.int64]:
        # A patch reaches from half a unit before its centre to just short of half a unit after.
        column, row = np.floor(_numbers(sheet, x, y) + 0.5) - [[west], [south]]
        inside = (column >= 0) & (column < shape[1]) & (row >= 0) & (row < shape[0])
        if not inside.all():
            raise InputError(f"line {sheet.lines[~inside][0]}: its place is not in the world")
        return np.asarray(row * shape[1] + column, np.int64)

    order = cells(patches, "pxcor", "pycor")
    if not len(order) == len(np.unique(order)) == shape[0] * shape[1]:
        raise InputError(f"{DAMAGED}: it lists {len(order)} of its {shape[0] * shape[1]} patches")
    maps = {}
    for at, name in enumerate(patches.header):
        # A variable that has not been set is 0, whatever the others hold.
        written = [{"true": "1", "false": "0"}.get(c.lower(), c) for c in patches.cells[:, at]]
        if name not in _BUILT_IN - {"pcolor"} and all(map(is_number, set(written))):
            patches.cells[:, at] = written
            maps[name] = _numbers(patches, name)[0][np.argsort(order)].reshape(shape)
    turtles = sections.get("TURTLES")
    if turtles and len(turtles.cells):
        breeds = turtles.named("breed", "breed")
        counted = pick_rows(turtles, where)  # type: ignore[arg-type]
        place = cells(counted, "xcor", "ycor")
        for breed in turtles.distinct(breeds):
            count = np.bincount(place[counted.cells[:, breeds] == breed], minlength=len(order))
            maps.setdefault(plain_breed(breed), count.reshape(shape).astype(np.float64))
    timed = "ticks" in sections["GLOBALS"].header
    tick = float(_numbers(sections["GLOBALS"], "ticks")[0, 0]) if timed else -1
    x, y = np.arange(west, east + 1.0), np.arange(south, north + 1.0)
    return maps, x, y, tick if tick >= 0 else np.nan


def _points(path: Path, choices: Choices) -> Points:
    maps, x, y, tick = _world(path, choices.encoding, choices.where)
    if len(maps) > 1 and "pcolor" not in (choices.host, choices.parasitoid, choices.habitat):
        maps.pop("pcolor", None)
    place = pd.DataFrame({"time": tick, "x": np.tile(x, len(y)), "y": np.repeat(y, len(x))})
    layers = {name: place.assign(value=values.ravel()) for name, values in maps.items()}
    # A breed that has died out has no rows.
    return Points(layers, np.array([tick]), zeros=True)


def _raster(path: Path, options: MapOptions) -> Raster:
    maps, x, y, _ = _world(path, options.encoding)
    own = [name for name in maps if name != "pcolor"] or list(maps)
    found = variables.called("habitat", own) or own
    if options.variable is not None:
        found = [names.find(options.variable, maps, "variable")]
    if len(found) != 1:
        raise InputError(
            f"the map could be any of {listed(maps)}; choose with {option('variable')}"
        )
    return replace(from_corner(maps[found[0]][::-1], (1, 1), (x[0] - 0.5, y[0] - 0.5)), cell=None)


def _recognises(path: Path, start: bytes) -> bool:
    return "export-world data" in text_start(path)[:1000]


FORMAT = Format("NetLogo world", (".csv",), _recognises, raster=_raster, points=_points)
