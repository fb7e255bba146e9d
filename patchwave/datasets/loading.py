"""Loading a run: one of our archives, or any other file or files that hold one."""

import logging
import os
from collections.abc import Iterable
from dataclasses import replace
from numbers import Integral
from pathlib import Path

import numpy as np
import xarray as xr

from patchwave._errors import InputError
from patchwave._files import PathLike, as_path, is_pattern
from patchwave._messages import check_choice, naming, option
from patchwave.datasets.archive.reading import archived_run
from patchwave.datasets.foreign import point_tables
from patchwave.datasets.foreign.choices import Choices
from patchwave.datasets.foreign.fields import read_fields, run_of
from patchwave.datasets.foreign.habitat import map_file
from patchwave.datasets.foreign.joining import Frame
from patchwave.datasets.foreign.points import Points, gridded
from patchwave.datasets.foreign.sources import NO_PLACES, ONE_MAP, STACK, opened, with_steps_joined
from patchwave.datasets.foreign.stacks import read_stack
from patchwave.datasets.foreign.stations import holds_stations, read_stations
from patchwave.datasets.formats import folders, netcdf_files, workbooks
from patchwave.datasets.formats.format import text_start
from patchwave.datasets.formats.table import FORMATS, TEXT, format_of
from patchwave.datasets.formats.text_maps import first_rows, heads_cells_in_time
from patchwave.datasets.formats.zarr_stores import existing_source
from patchwave.datasets.maps.cells import MAP_LAYOUTS
from patchwave.datasets.maps.raster import check_scale
from patchwave.datasets.runs import CENTRES, with_coordinates
from patchwave.datasets.tables.selection import Where
from patchwave.datasets.text.cells import read_rows
from patchwave.datasets.text.unread import refuse_markup, refuse_unread
from patchwave.datasets.text.workbooks import sheet_names

_log = logging.getLogger("patchwave")

_FOR_TABLES = ("time", "x", "y", "where", "absent")


def load(
    path: PathLike | Iterable[PathLike],
    *,
    grid: str | None = None,
    boundary: str | None = None,
    last: int | None = None,
    host: str | None = None,
    parasitoid: str | None = None,
    habitat: PathLike | None = None,
    dims: str | None = None,
    nodata: float | None = None,
    stack: bool = False,
    cell_size: float | None = None,
    units: str | None = None,
    layout: str | None = None,
    time: str | None = None,
    x: str | None = None,
    y: str | None = None,
    value: str | None = None,
    where: Where | None = None,
    absent: str | None = None,
    sheet: str | int | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    encoding: str | None = None,
) -> xr.Dataset:
    """Read a run into memory, from an archive or from what another program saved.

    No option is needed unless the file is ambiguous, and then the error names the one to give.

    Parameters
    ----------
    path : str, Path or a list of them
        A netCDF, zarr, NumPy, MATLAB or R file; a GeoTIFF stack; a long table of time, x, y and a
        value, or with a row for each individual; or a RangeShifter population file. A folder, a
        pattern or a list has a map for each time step, and is stacked in natural order.
    grid, boundary : str, optional
        Take the place of what the file says. Where neither says, square and reflecting.
    last : int, optional
        Read only this many final records.
    host, parasitoid, habitat : str, optional
        The variables, columns, species or series of files; "none" leaves one out. `habitat` may be
        a map file, which is laid on the run by position.
    dims : str, optional
        What the stored axes are, in order, as in "y,x,generation" or "generation,species,y,x".
    nodata : float, optional
        A value that marks unknown densities.
    stack : bool
        Take the sheets of a workbook as the time steps.
    cell_size, units : optional
        The width of a cell and its unit, as for `read_map`. Individuals are counted in cells of
        this width, in the units of their x and y.
    layout : {"cells", "individuals", "grid", "labelled", "xyz"}, optional
        What a row of a long table is; or how the map of each step is arranged, as for `read_map`.
    time, x, y, value : str, optional
        The columns of a long table. `value` is also the variable of a station file.
    absent : {"gap", "zero"}, optional
        What a cell holds at a time for which a long table has no row.
    where, sheet, separator, decimal, date_order, encoding : optional
        As for `read_table`. `sheet` also names a data frame in an R workspace.

    Returns
    -------
    Dataset
        A run, with the file's own `x`, `y` and `crs` if it has them. A CF station file, or
        RangeShifter's patches, give site series instead, as from `from_series`.

    Notes
    -----
    **Species.** Hosts are found under `host`, `prey`, `N` or `H`, and parasitoids under
    `parasitoid`, `predator` or `P`, also in names such as `prey_density`. A lone array is the host.
    Densities become float64, and must be finite and not negative.

    **Habitat** is a variable called `habitat` or `landscape`, coded 0 for matrix and 1 for habitat
    or with CF flags, and the same at all times. A map file is laid on the run by position if both
    have coordinates, and otherwise row for row.

    **Times** that are evenly spaced whole numbers become generation numbers. With dates or
    fractional steps each record counts as one generation, and the times are kept as `time`. Uneven
    times are refused.

    **Axes** are known by name or CF attribute, or by vectors called `t`, `x` and `y` whose lengths
    fit only one way. Failing that, time is the first axis if that is the longest or if only the
    other two are equal, and the last if that is the longest and the other two are equal. A habitat
    map that fits only one way settles it. Any other shape needs `dims`. Maps that are numbered
    within one file, as `step_1` or `step_1/host` are, become time steps.

    **netCDF and zarr**

    - A variable in a group is `group/name`, and takes coordinates and attributes from that group or
      the nearest one above. ``host="rep2/host"`` picks the parasitoid beside it too.
    - `_FillValue`, `missing_value`, `valid_min`, `valid_max` and `valid_range` give NaN. Limits
      apply to the packed values. Limits written as floats beside packed integers apply to the
      unpacked ones if those can reach them, with a warning.
    - `scale_factor`, `add_offset` and `_Unsigned` are unpacked. A value within half a step of zero
      is 0, so that an extinct run stays extinct.
    - netCDF's default fill value is NaN, with a warning for packed values and for final records. In
      bytes that holds only if a whole record has it, and it never holds for the packed 0.
    - zarr's fill value is NaN in a version 2 store from xarray, unless it is an unpacked 0.
    - Cells gathered by `compress` are put back on their grid.
    - Station files may be orthogonal, incomplete, a single station, or contiguous or indexed ragged
      arrays. Trajectories and profiles are refused.

    **MATLAB and R** arrays keep their own indices. Time is the last axis if the other two are equal
    or under half its length. Otherwise it is the first, if that is the longest and the same holds
    of it. In any other case there is a warning, or `dims` is asked for. A cell array or list of
    matrices is a time series, and so is each field of an array of structures, which is called
    `out/host` or just `host`. R's `dimnames` give the axes, times and coordinates, and a data frame
    is a long table.

    **GeoTIFF** bands, or the pages of an image stack, are time steps. Descriptions such as "X2001"
    or "step_10" give the times and the order, and "prey_1" and "predator_1" give two species.

    **A file for each step.** Names may hold decimals or dates, and files with times of their own
    are ordered by those. A skipped step gets a warning, and each file then counts as one
    generation. Files that differ in size, extent or reference system are refused. So are several
    replicates, and whole runs that do not follow on.

    **Long tables** may have longitude and latitude, or `row` and `col`, for x and y; x alone is a
    line of cells. Species have columns of their own, or are named in one such as `species` or
    `breed`. A row for each cell with a column for each time is read too. The run's y rises with its
    rows. Rows are cells, which must lie on a regular grid, if a column holds densities. They are
    individuals if there is no other column of numbers, or ids move or share cells, or the columns
    are traits such as age; `value` is then summed. Cells have their edges at multiples of
    `cell_size`. Without it they are those of the `habitat` map; or those that whole-number
    positions show; or 1 wide, with a warning.

    **NetLogo.** `host` and `parasitoid` name patch variables, or breeds, whose turtles are counted
    on each patch. `where` picks turtles. The ticks give the order.

    **RangeShifter** gives `NInd`, or the column named by `value`, and 0 where a cell or a whole
    year has no row. x and y count cells from 0 at the landscape's south-west corner. Each
    reproductive season is a generation. A patch-based model gives site series, without the matrix.

    **Memory.** Input is refused before it is read if it would need over three quarters of the least
    of the machine's, the container's and ulimit's memory. The allowances, once unpacked, are:

    - Runs: 8 bytes a value in the generations asked for, and one stored chunk twice over.
    - Text: 40 bytes a byte. Station files: 56 bytes a value.
    - ".npz", and MATLAB before 7.3: 16 bytes a value of the whole array, whatever `last` is, and 4
      bytes a byte of a structure.
    - R: 5 bytes a byte of the whole file, and 400 a string.

    The sizes of zarr chunks and MATLAB variables are those that their headers state. A zarr store
    may use only codecs that compress or rearrange numbers.

    Examples
    --------
    >>> import numpy as np
    >>> from patchwave import datasets
    >>> for step in range(12):
    ...     np.save(f"step_{step}.npy", np.full((3, 4), step))
    >>> run = datasets.load("step_*.npy", grid="square", boundary="periodic")
    >>> run["host"].shape, float(run["host"][2, 0, 0])
    ((12, 3, 4), 2.0)
    """
    choices = Choices(
        *(host, parasitoid, habitat, dims, nodata, cell_size, units, layout, time, x, y, value),
        *(where, absent, sheet, separator, decimal, date_order, encoding),
    )
    source = path if isinstance(path, str | os.PathLike) else _listed_files(path)
    name = folders.name_of(source) if isinstance(source, list) else source
    geometry = {"grid": grid, "boundary": boundary}
    with naming(name):
        if last is not None and (not isinstance(last, Integral) or last < 1):
            raise InputError(f"{option('last')} must be a whole number above 0, not {last!r}")
        check_scale(cell_size, units)
        check_choice("layout", layout, (None, *point_tables.LAYOUTS, *MAP_LAYOUTS))
        check_choice("absent", absent, (None, "gap", "zero"))
        wanted = slice(-int(last) if last else None, None)
        frames = _frames(source, stack)
        if len(frames) == 1:
            file = frames[0].file
            return _load_file(name if file == as_path(name) else file, choices, geometry, wanted)
        found, choices = read_stack(name, frames, choices, wanted)
        if isinstance(found, Points):
            return _run_of_points(name, found, choices, geometry, wanted)
        return run_of(name, found, choices, **geometry)


def is_for_load(path: PathLike) -> bool:
    """Whether `load` reads `path`, where it might also be a table for `read_table`."""
    file = as_path(path)
    if file.is_dir() or is_pattern(file):
        return True
    kind = format_of(existing_source(path))
    if kind.open and kind.name in ("R", "MATLAB"):
        with naming(path), kind.open(file) as contents:
            return any(len(each.shape) > 2 for each in contents.arrays.values())
    return kind not in (TEXT, workbooks.FORMAT)


def may_be_a_run(path: PathLike) -> bool:
    """Whether a table has columns of time and place. A workbook is not opened to see."""
    file = existing_source(path)
    return format_of(file) is not TEXT or heads_cells_in_time(first_rows(file))


def _listed_files(paths: object) -> list[Path]:
    files = list(paths) if isinstance(paths, Iterable) and not hasattr(paths, "attrs") else []
    if not files or not all(isinstance(each, str | os.PathLike) for each in files):
        raise InputError(
            f"load takes a path, a pattern or a list of paths, not {type(paths).__name__}; for "
            "arrays, use datasets.from_arrays"
        )
    return [as_path(each) for each in files]


def _frames(source: PathLike | list[Path], stack: bool) -> list[Frame]:
    """The steps that `source` stands for, or else just itself."""
    if isinstance(source, list):
        files = folders.step_files(source)
    elif (path := as_path(source)).is_dir() and not folders.is_store(path):
        if not (files := folders.step_files(path)):
            raise InputError("is a folder with no files in it to stack as time steps")
    elif is_pattern(path):
        if not (files := folders.step_files(path)):
            raise InputError("no such file, and none matches it as a pattern")
    elif stack and format_of(existing_source(source)) is workbooks.FORMAT:
        return [Frame(path, sheet, sheet) for sheet in sheet_names(path)]
    else:
        return [Frame(path, "")]
    return [
        Frame(existing_source(file), label)
        for file, label in zip(files, folders.step_labels(files), strict=True)
    ]


def _load_file(
    path: PathLike, choices: Choices, geometry: dict[str, str | None], wanted: slice
) -> xr.Dataset:
    file = existing_source(path)
    kind = format_of(file)
    if kind is netcdf_files.FORMAT:
        run = archived_run(file, wanted, copies=choices == Choices())
        if run is not None:
            if choices != Choices():
                _log.warning(
                    "%s is a patchwave archive: options that name its parts are unused", path
                )
            return _with_geometry(path, run, geometry)
    with opened(path, file, choices) as found:
        if found is None:
            if kind is TEXT:
                _refuse_what_is_not_text(file, choices)
            raise InputError(NO_PLACES if kind.points else ONE_MAP)
        if isinstance(found, Points):
            if np.isnan(found.times).any():
                if not found.zeros:
                    raise InputError(NO_PLACES)
                found = found.at(0)
            return _run_of_points(path, found, choices, geometry, wanted)
        if not kind.points and (unused := [key for key in _FOR_TABLES if getattr(choices, key)]):
            raise InputError(f"holds arrays, and {option(unused[0])} is for a long table")
        if kind.raster and all(
            each.shape[:1] == (1,) for each in found.arrays.values() if each.shape[2:]
        ):
            raise InputError(ONE_MAP)
        if choices.dims is None and holds_stations(found, has_geometry=any(geometry.values())):
            return read_stations(path, found, choices, wanted)
        if choices.dims is None and choices.host not in found.arrays:
            found = with_steps_joined(path, found)
        choices = replace(choices, host=choices.host or choices.value)
        try:
            fields = read_fields(path, found, choices, wanted)
        except InputError as error:
            if "--dims" in str(error) and all(len(a.shape) < 3 for a in found.arrays.values()):
                raise InputError(f"{error}; or, if it is one map, {STACK}") from None
            raise
        return run_of(path, fields, choices, **geometry)


def _refuse_what_is_not_text(file: Path, choices: Choices) -> None:
    """Name a format that is not read, or one whose signature is gone."""
    refuse_unread(file)
    for kind in FORMATS:
        if kind.open and file.suffix.lower() in kind.suffixes:
            refuse_markup(text_start(file))
            raise InputError(f"is not {kind.name}, despite its name, or its start is damaged")
    read_rows(file, separator=choices.separator, encoding=choices.encoding)


def _run_of_points(
    path: PathLike, points: Points, choices: Choices, geometry: dict[str, str | None], wanted: slice
) -> xr.Dataset:
    contents = gridded(path, points, choices, map_file(choices.habitat, points.layers))
    choices = replace(choices, dims=None)
    if points.individuals:
        choices = replace(choices, cell_size=None, units=None)
    return run_of(path, read_fields(path, contents, choices, wanted), choices, **geometry)


def _with_geometry(path: PathLike, run: xr.Dataset, given: dict[str, str | None]) -> xr.Dataset:
    changes = {key: new for key, new in given.items() if new not in (None, run.attrs.get(key))}
    if not changes:
        return run
    changed = with_coordinates(run.drop_vars(CENTRES).assign_attrs(changes))
    for key in changes.keys() & run.attrs.keys():
        _log.warning("%s records %s %r, but is read as %r", path, key, run.attrs[key], changes[key])
    return changed
