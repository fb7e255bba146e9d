"""Options that several commands share, so that each means the same everywhere."""

from pathlib import Path
from typing import Annotated, Literal

import typer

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
    typer.Option("--model", metavar="FILE", help="A saved classifier (default: the built-in one)."),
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
