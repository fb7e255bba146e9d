"""The readers' keyword options as flags of the same names."""

import inspect
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

import typer

from patchwave.cli.options import Boundary, Grid, Last

Command = TypeVar("Command", bound=Callable[..., None])


def _flag(kind: Any, metavar: str | None, meaning: str) -> Any:
    return Annotated[kind | None, typer.Option(metavar=metavar, help=meaning)]


_TEXT_FLAGS = {
    "separator": _flag(str, "CHAR", "What separates the columns."),
    "decimal": _flag(str, "CHAR", "The decimal mark: a point or a comma."),
    "encoding": _flag(str, "NAME", "The text's encoding, such as cp1250."),
}
RUN_FLAGS = {
    "last": Last,
    "grid": Grid,
    "boundary": Boundary,
    "host": _flag(str, "NAME", "The hosts' variable in another simulator's file."),
    "parasitoid": _flag(str, "NAME", "The parasitoids' variable, or none."),
    "habitat": _flag(str, "NAME", "The habitat's variable, a map file, or none."),
    "dims": _flag(str, "AXES", "What the stored axes are, in order, such as y,x,generation."),
    "nodata": _flag(float, "NUMBER", "The value that marks unknown densities."),
}
TABLE_FLAGS = {
    "layout": _flag(
        Literal["sites-in-rows", "sites-in-columns", "long"], None, "How the table is arranged."
    ),
    "site": _flag(str, "COLUMN", "The column of site names."),
    "time": _flag(str, "COLUMN", "The column of times."),
    "value": _flag(str, "COLUMN", "The column of values, in a long table."),
    "x": _flag(str, "COLUMN", "The column of x or longitude."),
    "y": _flag(str, "COLUMN", "The column of y or latitude."),
    "coordinates": _flag(Path, "FILE", "A second table, of the sites' positions."),
    "lonlat": Annotated[
        bool | None, typer.Option("--lonlat", help="x and y are degrees; distances are then km.")
    ],
    "date_order": _flag(Literal["dmy", "mdy", "ymd"], None, "How to read a date like 01/02/03."),
    "nodata": _flag(str, "TEXT", "One more spelling of a gap, such as -999."),
    "skip_rows": _flag(int, "N", "Lines to pass over before the header."),
    **_TEXT_FLAGS,
}
MAP_FLAGS = {
    "variable": _flag(str, "NAME", "The map's variable in a netCDF or .npz file."),
    "band": _flag(int, "N", "The band of a GeoTIFF, from 1."),
    "cell_size": _flag(float, "SIZE", "The width of a cell, in metres or in --units."),
    "units": _flag(
        Literal["m", "km", "ft", "degrees", "cells"], None, "The cells' units; cells counts them."
    ),
    "nodata": _flag(float, "NUMBER", "The value that lies outside the landscape."),
    "layout": _flag(Literal["grid", "labelled", "xyz"], None, "How a CSV map is arranged."),
    **_TEXT_FLAGS,
}


def with_flags(flags: Mapping[str, Any]) -> Callable[[Command], Command]:
    """Make typer offer `flags`, and pass them to the command's final `**` parameter."""

    def add(command: Command) -> Command:
        signature = inspect.signature(command)
        *own, _ = signature.parameters.values()
        added = [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=flag)
            for name, flag in flags.items()
        ]
        vars(command)["__signature__"] = signature.replace(parameters=own + added)
        return command

    return add


def given(options: Mapping[str, Any]) -> dict[str, Any]:
    """The options that the user set, so that the library's defaults hold for the rest."""
    return {name: value for name, value in options.items() if value is not None}
