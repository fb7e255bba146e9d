"""Writes docs/reference/ from the docstrings, the commands' help and the table of claims."""

import csv
import importlib
import inspect
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from textwrap import indent

import typer.main
from sphinx.application import Sphinx

from patchwave.cli.app import app as commands

PACKAGES = ("simulate", "datasets", "analyze", "classify", "sweep", "plot", "papers", "lattice")
REFERENCE_PAGES = (*PACKAGES, "patchwave", "commands", "claims")


def _heading(text: str, mark: str = "=") -> str:
    return f"{text}\n{mark * len(text)}"


def _package(dotted: str) -> Iterator[str]:
    module = importlib.import_module(dotted)
    public = {name: getattr(module, name) for name in module.__all__ if name[0] != "_"}
    names = sorted((name for name in public if callable(public[name])), key=str.swapcase)
    yield _heading(dotted)
    yield f".. automodule:: {dotted}"
    yield ".. autosummary::\n   :nosignatures:\n\n" + indent("\n".join(names), "   ")
    for name in names:
        if inspect.isclass(public[name]):
            yield f".. autoclass:: {name}"
            yield from (f"   .. automethod:: {method}" for method in _own_methods(public[name]))
        else:
            yield f".. autofunction:: {name}"
    for name in sorted(public.keys() - set(names)):
        yield f".. py:data:: {name}\n\n   ``{public[name]!r}``"


def _own_methods(kind: type) -> list[str]:
    """Those that patchwave defines, and not the many of pydantic and scikit-learn."""
    return [
        name
        for name, member in inspect.getmembers(kind, inspect.isroutine)
        if name[0] != "_" and (getattr(member, "__module__", "") or "").startswith("patchwave")
    ]


def _commands() -> Iterator[str]:
    yield _heading("Options of the commands")
    yield "This is what ``--help`` prints. :doc:`../commands` is the introduction."
    group = typer.main.get_command(commands)
    parent = group.context_class(group, info_name="patchwave", terminal_width=84)
    for name in group.list_commands(parent):
        command = group.get_command(parent, name)
        text = command.get_help(command.context_class(command, parent, name))
        yield _heading(f"patchwave {name}", "-")
        yield ".. code-block:: text\n\n" + indent(text, "   ")


def _claims(table: Path) -> Iterator[str]:
    yield _heading("Table of claims")
    yield ":doc:`../reproduction` says how each is judged. A dagger (†) marks a follow-up."
    headings, *rows = csv.reader(table.read_text("utf-8").splitlines())
    for paper, its_rows in groupby(rows, key=lambda row: row[0]):
        yield _heading(paper, "-")
        yield ".. list-table::\n   :header-rows: 1"
        for row in (headings, *its_rows):
            yield "   * - " + "\n     - ".join(row[1:])


def _write_pages(app: Sphinx) -> None:
    docs = Path(app.confdir)
    pages = {name: _package(f"patchwave.{name}") for name in PACKAGES}
    pages |= {"patchwave": _package("patchwave"), "commands": _commands()}
    pages["claims"] = _claims(docs / "claims.csv")
    (docs / "reference").mkdir(exist_ok=True)
    for name, paragraphs in pages.items():
        page, text = docs / "reference" / f"{name}.rst", "\n\n".join(paragraphs) + "\n"
        # Sphinx reads a page again whenever its file has been written to.
        if not page.is_file() or page.read_text("utf-8") != text:
            page.write_text(text, "utf-8")


def setup(app: Sphinx) -> None:
    app.connect("builder-inited", _write_pages)
