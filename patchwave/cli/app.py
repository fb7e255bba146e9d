"""The list of commands. A command is a plain function; its docstring is its help."""

from typing import Annotated

import typer

from patchwave import __version__

# Plain help: rich's takes longer to import than all the rest, and reads brackets as markup.
app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"patchwave {__version__}")
        raise typer.Exit


@app.callback()
def _patchwave(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Print the version and exit."
        ),
    ] = False,
) -> None:
    """Simulate, archive, analyse and classify the spatial dynamics of populations.

    Start with `patchwave demo`.
    """


# In the order that --help lists them.
