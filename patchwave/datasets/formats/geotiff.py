"""GeoTIFF, through rasterio. As a run, its bands or its pages are the time steps."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from patchwave._errors import InputError, import_extra
from patchwave._messages import listed, option
from patchwave.datasets.archive import netcdf
from patchwave.datasets.arrivals import places
from patchwave.datasets.checks import as_floats
from patchwave.datasets.foreign import variables
from patchwave.datasets.foreign.steps import numbers_in, series_name, steps_of
from patchwave.datasets.formats.format import Contents, Format, MapOptions, StoredArray, starts_with
from patchwave.datasets.maps.raster import (
    Raster,
    chosen_band,
    coordinates_of,
    require_room,
    with_guessed_unit,
)
from patchwave.datasets.text.delimited import is_number
from patchwave.datasets.variables import SPECIES

_log = logging.getLogger("patchwave")
_WEB_MERCATOR = 3857
# A picture, or a map with a few attributes, has no more bands than this.
_PICTURE_BANDS = 4


@contextmanager
def _opened(path: Path, page: int = 1) -> Iterator[Any]:
    rasterio = import_extra("rasterio", "gis", "reading a GeoTIFF")
    name = path.absolute() if page == 1 else f"GTIFF_DIR:{page}:{path.absolute()}"
    try:
        with warnings.catch_warnings(action="ignore"), rasterio.open(name, driver="GTiff") as file:
            yield file
    except (rasterio.errors.RasterioError, rasterio.errors.CRSError, UnicodeError) as error:
        raise InputError(f"{netcdf.DAMAGED} ({error.__cause__ or error})") from error


def _bands(file: Any, bands: list[int], *, alpha: bool = True) -> NDArray[np.float64]:
    """Some bands, from 1, as the values that they stand for."""
    together = file.count if file.profile.get("interleave") == "pixel" else 1
    netcdf.require_chunk(
        "its bands", (*file.block_shapes[0], together), np.dtype(file.dtypes[0]).itemsize
    )
    by_alpha = any(flag.name == "alpha" for flag in file.mask_flag_enums[0])
    values = as_floats(file.read(bands, masked=alpha or not by_alpha), "the map")
    scales, offsets = (
        np.array(each)[np.array(bands) - 1, None, None] for each in (file.scales, file.offsets)
    )
    return values * scales + offsets if (scales != 1).any() or offsets.any() else values


def _placed(file: Any, values: NDArray[np.float64]) -> Raster:
    if file.transform.is_identity:
        return Raster(values)
    wkt = file.crs.to_wkt() if file.crs else None
    west, bottom, _, top = file.bounds
    raster = Raster(values, file.res, (west, min(bottom, top)), places.unit_of_crs(wkt) or None)
    move = file.transform
    if move.b or move.d:
        return raster
    x = move.c + move.a * (np.arange(file.width) + 0.5)
    y = move.f + move.e * (np.arange(file.height) + 0.5)
    return replace(raster, centres=(x, y), crs=wkt)


def _raster(path: Path, options: MapOptions) -> Raster:
    with ExitStack() as stack:
        file = stack.enter_context(_opened(path))
        band = options.band
        if options.variable is not None and band is None:
            described = [name or "" for name in file.descriptions]
            band = 1 + described.index(variables.find(options.variable, described, "variable"))
        if (pages := _pages(file)) > 1 and band is not None:
            file, band = stack.enter_context(_opened(path, chosen_band(pages, band))), 1
        elif pages > 1:
            _log.warning(
                "%s has %d pages, and the first is read; see %s", path, pages, option("band")
            )
        require_room(file.height, file.width)
        raster = _placed(file, _bands(file, [chosen_band(file.count, band)])[0])
        if file.crs and file.crs.is_projected and file.crs.to_epsg() == _WEB_MERCATOR:
            _log.warning("%s is in Web Mercator, which inflates lengths and areas", path)
        return raster


def _pages(file: Any) -> int:
    """Image stacks keep each step as a page, where a GIS keeps it as a band."""
    return max(1, len(file.subdatasets)) if file.count == 1 else 1


def _read(path: Path, file: Any, bands: list[int], index: Any) -> NDArray[np.float64]:
    first, *rest = index if isinstance(index, tuple) else (slice(None),)
    chosen = bands[first] if isinstance(first, slice) else [bands[first]]
    if _pages(file) == 1:
        # GDAL calls the fourth of four bands of bytes transparency, unless it is told otherwise.
        values = _bands(file, chosen, alpha=False)
    else:
        values = np.empty((len(chosen), *file.shape))
        for at, number in enumerate(chosen):
            with _opened(path, number) as page:
                if (page.shape, page.count) != (file.shape, 1):
                    raise InputError(f"its page {number} is not the size of the first")
                values[at] = _bands(page, [1])[0]
    return np.asarray(values[slice(None) if isinstance(first, slice) else 0, *rest])


def _series(file: Any) -> dict[str, list[int]]:
    """The bands of each variable. Their descriptions may tell two species apart."""
    described = [name or "" for name in file.descriptions]
    found: dict[str, list[int]] = {}
    for at, name in enumerate(described):
        found.setdefault(series_name(name), []).append(at + 1)
    is_stack = len(found) == 1 or not all(described)
    if not is_stack and (
        len(found) < len(described) or any(variables.called(role, found) for role in SPECIES)
    ):
        return found
    return {"bands": list(range(1, max(file.count, _pages(file)) + 1))}


def _clock(path: Path, file: Any, bands: list[int]) -> tuple[list[int], StoredArray | None]:
    """`bands` in order of time, and their times if the file gives them."""
    if len(bands) == 1 or _pages(file) > 1:
        return bands, None
    stamps = [file.tags(band).get("NETCDF_DIM_time", "") for band in bands]
    if all(map(is_number, stamps)):
        attrs = {key: file.tags().get(f"time#{key}") for key in ("units", "calendar")}
        given = {key: each for key, each in attrs.items() if each}
        return bands, StoredArray.of(np.array(stamps, dtype=np.float64), "time", **given)
    labels = [file.descriptions[band - 1] or "" for band in bands]
    if not all(map(numbers_in, labels)) or len(set(labels)) < len(labels):
        return bands, None
    order, times = steps_of(labels, f"{path}: its bands")
    if order != sorted(order):
        _log.warning("%s: its bands (%s) are put in order of time", path, listed(labels))
    return [bands[at] for at in order], None if times is None else StoredArray.of(times, "time")


@contextmanager
def _open(path: Path) -> Iterator[Contents]:
    with _opened(path) as file:
        if file.count > 1 and len(file.subdatasets) > 1:
            raise InputError("has several pages of several bands; save one band for each time step")
        require_room(file.height, file.width)
        arrays, clocks = {}, []
        series = _series(file)
        steps = max(map(len, series.values()))
        for name, own in series.items():
            bands, clock = _clock(path, file, own)
            read = partial(_read, path, file, bands)
            arrays[name] = StoredArray((len(bands), *file.shape), read, ("time", "y", "x"))
            if len(bands) == steps:
                clocks.append(None if clock is None else clock.read(...).tolist())
                arrays |= {"time": clock} if clock else {}
        if any(each != clocks[0] for each in clocks):
            raise InputError(f"its bands of {listed(series)} are not for the same times")
        raster = _placed(file, np.broadcast_to(0.0, file.shape))
        if raster.cell and not raster.centres:
            _log.warning("%s is rotated, so it is read without its coordinates", path)
        yield Contents.placed(arrays, coordinates_of(with_guessed_unit(path, raster)))


def _holds_run(path: Path) -> bool:
    with _opened(path) as file:
        return max(file.count, _pages(file)) > _PICTURE_BANDS


FORMAT = Format(
    "GeoTIFF",
    (".tif", ".tiff"),
    starts_with(b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"),
    open=_open,
    raster=_raster,
    holds_run=_holds_run,
)
