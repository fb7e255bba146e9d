"""Options that several commands share, so that each means the same everywhere."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from patchwave._errors import InputError
from patchwave._files import PathLike, as_path

OutputFormat = Literal["table", "json", "csv"]

Format = Annotated[
    OutputFormat, typer.Option("--format", help="A table for people, or JSON or CSV for programs.")
]
Seed = Annotated[
    int | None, typer.Option("--seed", min=0, metavar="N", help="Seed of the random numbers.")
]
Workers = Annotated[
    int | None,
    typer.Option("--workers", min=1, metavar="N", help="Processes to use (default: all cores)."),
]
Model = Annotated[
    Path | None,
    typer.Option(
        "--model",
        metavar="FILE",
        help="A saved classifier, or a built-in one's id (default: the newest).",
    ),
]
Last = Annotated[
    int | None,
    typer.Option("--last", min=1, metavar="N", help="Use only the last N recorded generations."),
]
Grid = Annotated[
    Literal["square", "hex"] | None,
    typer.Option("--grid", help="The shape of the cells, for a file that does not say."),
]
Boundary = Annotated[
    Literal["periodic", "reflecting", "absorbing"] | None,
    typer.Option("--boundary", help="What the edges do, for a file that does not say."),
]
Species = Annotated[
    Literal["host", "parasitoid"], typer.Option("--species", help="Which species of a run to use.")
]
Runs = Annotated[
    list[str],
    typer.Argument(metavar="RUN...", help="Archives or other simulators' files, folders or globs."),
]


def output_option(metavar: str, meaning: str) -> Any:
    """The `-o` of a command that writes."""
    return typer.Option("-o", "--output", metavar=metavar, help=meaning)


def check_output(output: Path, *suffixes: str, inputs: Iterable[PathLike] = ()) -> None:
    """Refuse an output that is unwritable, or would replace an input or another kind of file."""
    target = as_path(output)
    folder = next(filter(os.path.exists, target.resolve().parents), target)
    if not folder.is_dir() or not os.access(folder, os.W_OK):
        raise InputError(f"{output}: cannot be written: {folder} is not a writable folder")
    if not target.is_file():
        return
    if any(Path(source).exists() and target.samefile(source) for source in inputs):
        raise InputError(f"{output}: is also the input; choose another name for the output")
    if target.suffix and target.suffix.lower() not in suffixes:
        raise InputError(
            f"{output}: exists and is not a {suffixes[0]} file; choose another name, or remove it"
        )
