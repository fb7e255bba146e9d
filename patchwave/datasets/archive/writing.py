"""Writing a run as a CF-netCDF archive, at once or a few generations at a time."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from patchwave import __version__
from patchwave._errors import InputError
from patchwave._files import PathLike, replacing
from patchwave._messages import naming
from patchwave.datasets.archive import netcdf
from patchwave.datasets.archive.conventions import add_cf_attributes
from patchwave.datasets.archive.seal import append_seal, checksums
from patchwave.datasets.runs import CENTRES, as_stored
from patchwave.datasets.variables import MAP, SPECIES
from patchwave.lattice import Lattice

# The newest format. An archive is written in the lowest that can hold its run.
FORMAT = 2
FORMAT_ATTRIBUTE = "patchwave_format"
# What the file has and the run in memory has not, unless its user gave other values.
FILE_ATTRIBUTES = {
    "Conventions": netcdf.CONVENTIONS,
    "title": "Population densities on a lattice",
    "history": "Written by patchwave",
}


@cache
def _versions() -> str:
    libraries = (f"{name} {version(name)}" for name in ("numpy", "numba", "scipy"))
    return ", ".join((f"patchwave {__version__}", *libraries))


def check_format(found: Any) -> None:
    """Refuse an archive whose format this version does not know."""
    if not isinstance(found, int) or found < 1:
        raise InputError(f"{netcdf.DAMAGED}: its format is {found!r}")
    if found > FORMAT:
        raise InputError(
            f"is in archive format {found}, which is newer than patchwave {__version__} reads "
            f"(format {FORMAT}); upgrade patchwave"
        )


def save(run: xr.Dataset, path: PathLike) -> None:
    """Write a run, or any slice of one, as a netCDF-4 archive that follows CF 1.11.

    An existing file is replaced only once the new one is complete. `load` gives the same run back.

    Parameters
    ----------
    run : xarray.Dataset
        The run. A dimension that a slice dropped is restored. Your own numeric, boolean and text
        variables are kept, though those along `generation` cannot be text. So are your attributes:
        booleans become 0 or 1, None is left out, and anything else that netCDF lacks becomes text.
    path : str or Path
        The file to write.

    Notes
    -----
    **For replay,** the simulator's runs also hold:

    - `start_host`, `start_parasitoid` or `start_state` (y, x), the state at the attribute
      `start_generation`. The attribute `replay_needs` names what is needed beyond the file.
    - `cell_<key>` (y, x) for a parameter that differs between cells, as `cell_dynamics_growth`.
    - `link_source` and `link_target` (link) for a dispersal network, with cells counted along rows
      from 0. The attribute `connectivity` is "network" when dispersal ignores the grid.

    Their attributes `dispersal_host`, `dispersal_parasitoid` and `dispersal_neighbours` are given
    when dispersal is plain diffusion, so that CV² can be taken after it. `extinct_species` says
    which died out, and `floor_count` how often the density floor was applied.

    **In the file only** are:

    - `centre_x_bounds` and `centre_y_bounds` (y, x, corner), the cells' corners, anticlockwise.
    - CF's `Conventions`, `title` and `history`, unless you set your own.
    - `standard_name` and `axis` on real coordinates, and `crs` as a grid mapping. Each variable's
      `added_attributes` lists these, and `load` takes them off again.
    - `versions`, of patchwave, NumPy, numba and SciPy, which loads into ``run.encoding``.
    - `patchwave_format`, which is 1, or 2 if the spec is in format 2. A newer one is refused.

    Densities and centres are float64, `generation` and links int32, `habitat` int8, `state` uint8.

    **Checksums.** Each chunk has HDF5's Fletcher-32, which every reader verifies. That misses a
    chunk overwritten with zeros and a damaged index, so an archive ends with a seal, after the
    netCDF content, where other readers ignore it. Its numbers are little-endian:

    1. A uint64 offset for each node of the chunk index.
    2. A CRC-32 for each generation, over the variables along `generation` in order of name.
    3. A footer: "PWSEAL01"; as uint64, the size of the head (all that precedes the generations'
       sums), the number of nodes and the number of records; and a CRC-32 of the head and of 4,096
       bytes from each node.

    A file without a seal has its header opened in a child process first, because a damaged one can
    crash or hang HDF5. A cut is noticed, in netCDF-3 too. Changed values are noticed only if the
    file has checksums of its own, and damage to its chunk index can still crash HDF5.

    Examples
    --------
    >>> import numpy as np
    >>> from patchwave import datasets
    >>> run = datasets.from_arrays(np.ones((5, 4, 6)), grid="hex")
    >>> datasets.save(run, "run.nc")
    >>> datasets.load("run.nc").identical(run)
    True
    """
    with naming(path):
        run = as_stored(run).transpose("generation", ...)
        if 0 in (run.sizes[dim] for dim in ("generation", *MAP)):
            raise InputError(f"the run is empty: its sizes are {dict(run.sizes)}")
        for name in SPECIES:
            if name in run and np.fmin.reduce(run[name].values, axis=None) < 0:
                raise InputError(f"{name} has negative values, so it is not a density")
        with streaming(path, run) as writer:
            records = {name: run.variables[name].values for name in writer.names}
            writer.append(run["generation"].values, records)


@contextmanager
def streaming(path: PathLike, template: xr.Dataset) -> Iterator["Writer"]:
    """Write an archive a block at a time; an exception inside leaves `path` as it was.

    `template` gives the layout, the attributes and all that does not change with generation.
    """
    with replacing(path) as temporary:
        with netcdf.created(temporary) as file:
            with netcdf.writing(temporary):
                _write_head(file, template)
                file.sync()
                writer = Writer(file, temporary)
            head_size = temporary.stat().st_size
            yield writer
        append_seal(temporary, head_size, writer.checksums)


def record_names(file: Any) -> list[str]:
    """The variables that run along generation, in the order in which they are checksummed."""
    return sorted(name for name, each in file.variables.items() if "generation" in each.dimensions)


class Writer:
    """Appends generations to an archive, and keeps four bytes for each."""

    def __init__(self, file: Any, temporary: Path) -> None:
        self._file, self._temporary = file, temporary
        self._types = {name: file[name].dtype for name in record_names(file)}
        self._records = 0
        self.names = [name for name in self._types if name != "generation"]
        self.checksums = bytearray()

    def append(self, generations: ArrayLike, values: Mapping[str, NDArray[Any]]) -> None:
        """Add records: their generation numbers, and a block of each variable in `names`."""
        given = {"generation": np.asarray(generations), **values}
        arrays = {name: np.asarray(given[name], dtype) for name, dtype in self._types.items()}
        bytes_each = sum(array[:1].nbytes for array in arrays.values())
        for block in netcdf.blocks(0, len(arrays["generation"]), bytes_each):
            stop = self._records + block.stop - block.start
            with netcdf.writing(self._temporary):
                for name, array in arrays.items():
                    self._file[name][self._records : stop] = array[block]
            self.checksums += checksums(array[block] for array in arrays.values()).tobytes()
            self._records = stop

    def set_attrs(self, attrs: Mapping[str, Any]) -> None:
        """Add or replace attributes of the run, such as its outcome."""
        with netcdf.writing(self._temporary):
            netcdf.set_attributes(self._file, attrs)


def _format_for(run: xr.Dataset) -> int:
    """Format 2 differs only in its spec, which has keys that format 1 cannot replay."""
    with suppress(KeyError, TypeError, ValueError):
        return 2 if json.loads(run.attrs["spec"])["format_version"] >= 2 else 1
    return 1


def _write_head(file: Any, run: xr.Dataset) -> None:
    versions = {"versions": run.encoding.get("versions") or _versions()}
    number = {FORMAT_ATTRIBUTE: _format_for(run)}
    netcdf.set_attributes(file, FILE_ATTRIBUTES | versions | run.attrs | number)
    file.createDimension("generation", None)
    variables = _linked_variables(run.drop_vars(CENTRES.values(), errors="ignore"))
    for name, variable in variables.items():
        is_record = "generation" in variable.dims
        if is_record and variable.dtype.kind not in "biuf":
            raise InputError(f"{name} runs along generation, so it must hold numbers")
        if name in CENTRES:
            variable.attrs["bounds"] = CENTRES[name]
        # Densities are not compressed: their last bits are noise, so it would save little.
        stored = netcdf.define(
            file, name, variable, fill=name in run.data_vars, compress=not is_record
        )
        if not is_record:
            netcdf.put(stored, variable.values)
    corners = Lattice((1, 1), run.attrs.get("grid", "square")).corners()
    for (name, bounds), offsets in zip(CENTRES.items(), corners, strict=True):
        centres = variables[name].values[..., None]
        shape = (*centres.shape[:2], offsets.size)
        layout = xr.Variable((*MAP, "corner"), np.broadcast_to(0.0, shape))
        stored = netcdf.define(file, bounds, layout, fill=False, compress=True)
        for rows in netcdf.blocks(0, shape[0], layout[0].nbytes):
            stored[rows] = centres[rows] + offsets


def _linked_variables(dataset: xr.Dataset) -> dict[str, xr.Variable]:
    """Every variable, each data variable naming its auxiliary coordinates as CF asks."""
    variables = {str(name): item.copy(deep=False) for name, item in dataset.variables.items()}
    auxiliary = [str(name) for name in dataset.coords if name not in dataset.dims]
    for name in dataset.data_vars:
        variable = variables[str(name)]
        if own := [key for key in auxiliary if set(variables[key].dims) <= set(variable.dims)]:
            variable.attrs["coordinates"] = " ".join(own)
    add_cf_attributes(variables, set(map(str, dataset.data_vars)))
    return variables
