"""What one file holds towards a run: arrays, or rows that have still to be laid on a lattice."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from patchwave._errors import InputError
from patchwave._files import PathLike
from patchwave._messages import listed, option
from patchwave.datasets.foreign import variables
from patchwave.datasets.foreign.choices import Choices
from patchwave.datasets.foreign.layout import ungathered
from patchwave.datasets.foreign.point_tables import points_in
from patchwave.datasets.foreign.points import Points
from patchwave.datasets.foreign.steps import numbers_in, series_name, series_of, steps_of
from patchwave.datasets.formats.format import Contents, StoredArray
from patchwave.datasets.formats.nested import read_layers
from patchwave.datasets.formats.table import format_of
from patchwave.datasets.maps.raster import Raster, coordinates_of, with_guessed_unit
from patchwave.datasets.tables.sources import read_sheet

STACK = "give the folder or pattern of a map for each time step (on the command line, with --stack)"
ONE_MAP = f"is one map, not a run; read it with read_map (patchwave landscape), or {STACK}"
NO_PLACES = (
    "is not a run: it has no array of time, y and x, as netCDF has, and no such columns. Name the "
    f"columns with {option('time')}, {option('x')} and {option('y')}; or read series at sites with "
    f"read_table (patchwave synchrony); or {STACK}"
)


@contextmanager
def opened(path: PathLike, file: Path, choices: Choices) -> Iterator[Contents | Points | None]:
    """The arrays or the rows in `file`; None if it is only a map."""
    kind = format_of(file)
    if not kind.open:
        with kind.reading():
            yield kind.points(file, choices) if kind.points else None
        return
    with kind.reading(), kind.open(file) as stored:
        contents = ungathered(stored)
        has_fields = any(len(each.shape) > 2 for each in contents.arrays.values())
        if choices.sheet is None and (has_fields or not contents.frames):
            if not any(len(each.shape) > 1 for each in contents.arrays.values()):
                contents.refuse_unread()
            yield contents
        else:
            yield _rows_of_a_frame(path, contents, choices)


def _rows_of_a_frame(path: PathLike, contents: Contents, choices: Choices) -> Contents | Points:
    frames = contents.frames
    wanted = [variables.find(str(choices.sheet), frames, "sheet")] if choices.sheet else frames
    sheets = {
        name: replace(read_sheet(frames[name]), path=path) for name in wanted if frames[name].size
    }
    found = {name: rows for name, each in sheets.items() if (rows := points_in(each, choices))}
    timed = {name: rows for name, rows in found.items() if len(rows.times) > 1} or found
    if len(timed) > 1:
        raise InputError(f"has the tables {listed(timed)}; choose with {option('sheet')}")
    if not timed and not any(len(each.shape) > 1 for each in contents.arrays.values()):
        raise InputError(NO_PLACES)
    return next(iter(timed.values()), contents)


def contents_of_map(path: PathLike, raster: Raster, choices: Choices) -> Contents:
    """A map, as one array called `map` with its coordinates."""
    placed = raster if choices.units or choices.cell_size else with_guessed_unit(path, raster)
    return Contents.placed({"map": StoredArray.of(raster.values, "y", "x")}, coordinates_of(placed))


def _named(array: StoredArray) -> tuple[str, ...]:
    """The netCDF library makes up the dimensions of plain HDF5, anew in each group."""
    return tuple(dim for dim in array.dims if not dim.startswith("phony_dim"))


def with_steps_joined(path: PathLike, contents: Contents) -> Contents:
    """Maps that are numbered in one file, as step_1/host or host_1 are, as arrays along time."""
    arrays = contents.arrays
    if any(len(each.shape) > 2 for each in arrays.values()):
        return contents
    series: dict[str, list[str]] = {}
    for name, each in arrays.items():
        if each.numeric and len(each.shape) == 2 and numbers_in(name):
            series.setdefault(series_of(name), []).append(name)
    joined, clocks = {}, []
    for members in series.values():
        first = arrays[members[0]]
        if len(members) < 3 or len({(arrays[n].shape, _named(arrays[n])) for n in members}) > 1:
            continue
        order, times = steps_of(members, f"{path}: its arrays")
        layers = [arrays[members[at]] for at in order]
        dims = ("time", *(_named(first) or ("y", "x")))
        read = partial(read_layers, layers)
        attrs = {key: value for key, value in first.attrs.items() if key != "labels"}
        joined[series_name(members[0])] = StoredArray(
            (len(layers), *first.shape), read, dims, attrs
        )
        clocks.append(None if times is None else times.tolist())
    if not joined:
        return contents
    if any(each != clocks[0] for each in clocks):
        raise InputError(f"{listed(joined)} are not stored at the same steps")
    if clocks[0] is not None:
        joined["time"] = StoredArray.of(np.array(clocks[0]), "time")
    rest = {name: each for name, each in arrays.items() if series_of(name) not in series}
    return replace(contents, arrays=rest | joined)
