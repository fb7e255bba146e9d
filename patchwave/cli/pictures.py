"""The commands that draw: report and animate."""

from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from patchwave._errors import InputError
from patchwave._files import as_path
from patchwave.cli.driver_flags import DRIVER_FLAGS, read_with_drivers, require_drivers
from patchwave.cli.file_flags import RUN_FLAGS
from patchwave.cli.inputs import require_inputs, require_model
from patchwave.cli.options import Model, Species, check_output, output_option
from patchwave.cli.output import say
from patchwave.cli.progress import progress_bar
from patchwave.cli.readers import given, with_flags
from patchwave.cli.table_flags import TABLE_FLAGS

_READING = {
    name: flag for name, flag in (RUN_FLAGS | TABLE_FLAGS).items() if name not in ("x", "y")
}


@with_flags(DRIVER_FLAGS | _READING)
def report(
    source: Annotated[
        Path,
        typer.Argument(metavar="RUN|TABLE|DIR", help="A run, site series, or a sweep's folder."),
    ],
    output: Annotated[
        Path | None, output_option("FILE", "The HTML page to write (default: NAME.html, here).")
    ] = None,
    title: Annotated[str | None, typer.Option(metavar="TEXT", help="The page's heading.")] = None,
    x: Annotated[
        str | None, typer.Option(metavar="KEY", help="A sweep's key across; a table's column of x.")
    ] = None,
    y: Annotated[
        str | None, typer.Option(metavar="KEY", help="A sweep's key up; a table's column of y.")
    ] = None,
    thumbnails: Annotated[
        int | None,
        typer.Option(min=0, metavar="N", help="The most thumbnails of a sweep (default: 2500)."),
    ] = None,
    model: Model = None,
    **flags: Any,
) -> None:
    """Write one self-contained HTML page about a run, a table of site series or a sweep.

    --driver, --band, --transform and their like are for a table, and are as in `patchwave drivers`.
    """
    output = output or _default_page(source)
    check_output(output, ".html", ".htm", inputs=[source])
    require_inputs(source, flags["coordinates"])
    require_drivers(flags)
    if source.suffix == ".nc" or as_path(source).is_dir():  # a table has no use for any model
        require_model(model)
    asked = given({"x": x, "y": y, "thumbnails": thumbnails, "model": model, **flags})

    from patchwave import plot
    from patchwave.datasets.loading import is_for_load

    if _is_sweep(source, flags):
        _refuse_others(source, "folder", asked)
        with progress_bar("Drawing thumbnails") as progress:
            plot.sweep_report(source, output, title=title, progress=progress, **asked)
    else:
        if (x or y) and as_path(source).is_file() and is_for_load(source):
            raise InputError(
                f"{source}: is a run, and --{'x' if x else 'y'} is for a sweep or a table"
            )
        data, options = read_with_drivers(source, flags | {"x": x, "y": y})
        if "value" in data.data_vars:
            _refuse_others(source, "table", given({"thumbnails": thumbnails, "model": model}))
            plot.table_report(data, output, title=title or source.name, **options)
        else:
            _refuse_others(source, "run", asked)
            plot.run_report(data, output, title=title or source.name, model=model)
    say(f"Wrote {output}")


def _default_page(source: Path) -> Path:
    """The source's name as a page in this folder. It may replace only an earlier report."""
    page = Path(f"{as_path(source).resolve().stem or 'report'}.html")
    if page.is_file() and b"Made by patchwave" not in page.read_bytes():
        raise InputError(f"{page}: exists and is not a report; name the page to write with -o")
    return page


def _is_sweep(source: Path, flags: dict[str, Any]) -> bool:
    from patchwave.datasets.formats.folders import is_store

    return as_path(source).is_dir() and not (flags["stack"] or is_store(as_path(source)))


def _refuse_others(source: Path, kind: str, asked: dict[str, Any]) -> None:
    """Refuse a flag that is not for this `kind` of source, and say which kind it is for."""
    takes = {
        "folder": {"x", "y", "thumbnails"},
        "run": {"model", "x", "y", *RUN_FLAGS},
        "table": {*DRIVER_FLAGS, *TABLE_FLAGS},
    }
    for name in (name for name in asked if name not in takes[kind]):
        others = " or a ".join(other for other in takes if name in takes[other])
        others = others.replace("folder", "sweep's folder")
        raise InputError(f"{source}: is a {kind}, and --{name.replace('_', '-')} is for a {others}")


@with_flags(RUN_FLAGS)
def animate(
    run: Annotated[Path, typer.Argument(metavar="RUN", help="An archive or another run.")],
    output: Annotated[Path, output_option("FILE", "The GIF to write.")],
    species: Species = "host",
    fps: Annotated[
        float | None, typer.Option(metavar="N", help="Frames a second (default: 10).")
    ] = None,
    size: Annotated[
        int | None, typer.Option(metavar="PIXELS", help="The longer side (default: 420).")
    ] = None,
    scale: Annotated[
        Literal["auto", "linear", "log"], typer.Option(help="How densities map to colours.")
    ] = "auto",
    matrix: Annotated[
        bool, typer.Option("--matrix", help="Colour the matrix by its density too.")
    ] = False,
    **reading: Any,
) -> None:
    """Write a run's last 120 records, or --last N, as a GIF."""
    check_output(output, ".gif", inputs=[run])
    require_inputs(run)

    from patchwave import datasets
    from patchwave.plot import animation

    last = reading["last"] or animation.FRAMES
    loaded = datasets.load(run, **given(reading | {"last": last}))
    look = given({"fps": fps, "size": size, "scale": scale, "matrix": matrix})
    animation.animate(loaded, output, species=species, last=last, **look)
    say(f"Wrote {output}")
