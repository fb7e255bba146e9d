"""Gives plain Markdown pages what a site needs: a sidebar, a front page and links to functions."""

import posixpath
import re
import shutil
from collections.abc import Iterable
from pathlib import Path

from docutils import nodes
from pygments.lexers.special import TextLexer
from reference_pages import PACKAGES, REFERENCE_PAGES
from sphinx.addnodes import pending_xref
from sphinx.application import Sphinx

_LINK = re.compile(r"\[([^]]+)\]\(([^)]+)\.(?:md|ipynb)\)")
_PUBLIC_NAME = re.compile(rf"(?:{'|'.join(PACKAGES)})\.\w+")


def _toctree(caption: str, entries: Iterable[str]) -> str:
    return "\n".join(["\n```{toctree}", ":hidden:", f":caption: {caption}\n", *entries, "```\n"])


def _sidebar(index: str) -> str:
    """A group of links for each heading of the manual's index."""
    groups = {}
    for section in index.split("\n## ")[1:]:
        caption, _, text = section.partition("\n")
        links = _LINK.findall(text)
        groups[caption] = [f"{name} <{posixpath.normpath(f'docs/{to}')}>" for name, to in links]
    groups["Reference"] = [f"docs/reference/{name}" for name in REFERENCE_PAGES]
    return "".join(_toctree(caption, entries) for caption, entries in groups.items())


def _adapt_page(app: Sphinx, name: str, source: list[str]) -> None:
    if name == app.config.root_doc:
        index = app.srcdir / "docs" / "index.md"
        app.env.note_dependency(index)
        source[0] += _sidebar(index.read_text("utf-8"))
    elif name == "docs/index":
        source[0] = f"---\norphan: true\n---\n{source[0]}"
    source[0] = source[0].replace("](claims.csv)", "](reference/claims.rst)")


def _link_public_names(app: Sphinx, tree: nodes.document) -> None:
    for code in list(tree.findall(nodes.literal)):
        is_linked = isinstance(code.parent, nodes.reference | pending_xref)
        if _PUBLIC_NAME.fullmatch(code.astext()) and not is_linked:
            target = f"patchwave.{code.astext()}"
            link = pending_xref(
                "", code.deepcopy(), refdomain="py", reftype="obj", reftarget=target
            )
            code.parent.replace(code, link)


def _copy_front_page(app: Sphinx, error: Exception | None) -> None:
    front = Path(app.outdir, f"{app.config.root_doc}.html")
    if error is None and front.is_file():
        shutil.copyfile(front, front.with_name("index.html"))


def setup(app: Sphinx) -> None:
    app.add_lexer("csv", TextLexer)
    app.connect("source-read", _adapt_page)
    app.connect("doctree-read", _link_public_names)
    app.connect("build-finished", _copy_front_page)
