"""The options that name drivers and say how to test them, and reading those drivers."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, get_args, get_origin

import typer

from patchwave._errors import InputError
from patchwave._messages import listed
from patchwave.cli.file_flags import RUN_FLAGS
from patchwave.cli.inputs import require_inputs
from patchwave.cli.readers import flag, given
from patchwave.cli.synchrony import read_sites_or_run
from patchwave.cli.table_flags import TABLE_FLAGS

if TYPE_CHECKING:
    import xarray as xr

_FILE = re.compile(r"/|\.(csv|tsv|txt|xlsx?|nc)(:|$)", re.IGNORECASE)


def _repeatable(metavar: str, meaning: str) -> Any:
    return flag(list[str], metavar, f"{meaning} Repeatable.")


DRIVER_FLAGS = {
    "driver": _repeatable(
        "FILE", "A table by site, or one regional series; FILE:COLUMN picks a column of values."
    ),
    "band": _repeatable("LOW:HIGH", "Timescales to test, in the table's unit (default: all)."),
    "transform": _repeatable(
        "STEP", "log, log1p, log_floor, boxcox, boxcox_shared, difference, detrend or prewhiten."
    ),
    "driver_transform": _repeatable("STEP", "Other steps for the drivers, or none."),
    "driver_option": _repeatable("NAME=VALUE", "How to read the drivers, such as layout=long."),
    "surrogates": Annotated[
        int | None, typer.Option(min=0, metavar="N", help="Randomised drivers (default: 999).")
    ],
    "null": flag(
        Literal["fourier", "aaft", "shift"], None, "How they are made (default: fourier)."
    ),
    "seed": Annotated[
        int | None, typer.Option(min=0, metavar="N", help="Seed of the random numbers.")
    ],
}


def require_drivers(flags: dict[str, Any]) -> None:
    """Refuse a missing file at once. Any other name may be a variable of the run."""
    require_inputs(*(_split(each)[0] for each in flags["driver"] or () if _FILE.search(each)))


def read_with_drivers(table: Path, flags: dict[str, Any]) -> tuple["xr.Dataset", dict[str, Any]]:
    """The response, and the keywords of `analyze.summarize_drivers` that `flags` ask for."""
    from patchwave.analyze.synchrony.morlet import band_limits

    reading = given({name: value for name, value in flags.items() if name not in DRIVER_FLAGS})
    options = given({name: flags[name] for name in DRIVER_FLAGS})
    if "band" in options:
        options["band"] = band_limits(options["band"])
    if options.get("driver_transform") == ["none"]:
        options["driver_transform"] = ()
    data = read_sites_or_run(table, dict(reading))
    # Whoever marks gaps with -999 in one file may well do so in the others.
    for_drivers = given({"nodata": reading.get("nodata")})
    for name, value in map(_reading_option, options.pop("driver_option", ())):
        for_drivers[name] = for_drivers.get(name, []) + value if isinstance(value, list) else value
    sources = list(dict.fromkeys(options.pop("driver", ())))
    names = [_split(source)[1] or Path(source).stem for source in sources]
    options["drivers"] = {
        name if names.count(name) == 1 else source: _read_driver(source, data, for_drivers)
        for name, source in zip(names, sources, strict=True)
    }
    return data, options


def _split(source: str) -> tuple[Path, str | None]:
    """The file, and the column after a colon unless the colon is part of the file's name."""
    file, _, column = source.rpartition(":")
    if file and not Path(source).exists() and Path(file).exists():
        return Path(file), column
    return Path(source), None


def _read_driver(source: str, data: "xr.Dataset", options: dict[str, Any]) -> Any:
    file, column = _split(source)
    if source in data.data_vars and not file.exists():
        return source
    return read_sites_or_run(file, options | given({"value": column}))


def _reading_option(text: str) -> tuple[str, Any]:
    """NAME=VALUE, converted as the flag of that name would convert it."""
    known = RUN_FLAGS | TABLE_FLAGS
    name, equals, value = text.partition("=")
    name = name.strip("- ").replace("-", "_")
    if not equals or name not in known:
        raise InputError(f"--driver-option: {text!r} must be NAME=VALUE, for {listed(TABLE_FLAGS)}")
    kind = get_args(get_args(known[name])[0])[0]
    if kind is bool:
        return name, value.lower() in ("true", "yes", "1")
    if kind not in (int, float):
        return name, [value] if get_origin(kind) is list else value
    try:
        return name, kind(value)
    except ValueError:
        raise InputError(f"--driver-option: {name} must be a number, not {value!r}") from None
