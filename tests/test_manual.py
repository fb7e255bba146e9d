"""Runs every snippet of the README and the docs, and every example, as a reader would."""

import re
import runpy
import shlex
import tomllib
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

from patchwave import simulate
from patchwave.cli import main
from patchwave.sweep.design.reading import load_design

ROOT = Path(__file__).parents[1]
PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLES = sorted((ROOT / "examples").glob("*.py"))
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", flags=re.MULTILINE | re.DOTALL)


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    plt.close("all")


def run_commands(text):
    for line in text.splitlines():
        if line.startswith("patchwave "):
            with pytest.raises(SystemExit) as ended:
                main(shlex.split(line, comments=True)[1:])
            assert not ended.value.code, line


def read_toml(text):
    settings = tomllib.loads(text)
    if "base" in settings:
        assert load_design(settings).size > 0
    else:
        simulate.load_spec(settings)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_snippets_run(page):
    namespace = {}
    runners = {
        "python": lambda text: exec(compile(text, page.name, "exec"), namespace),
        "sh": run_commands,
        "toml": read_toml,
    }
    for language, text in BLOCK.findall(page.read_text("utf-8")):
        assert language in (*runners, "text", "csv")
        if language in runners:
            runners[language](text)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = BLOCK.sub("", page.read_text("utf-8"))
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text("utf-8"), flags=re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_the_index_lists_every_page():
    index = (ROOT / "docs" / "index.md").read_text("utf-8")
    others = [page.name for page in PAGES if page.stem not in ("README", "index")]
    assert [name for name in others if not re.search(rf"[(/]{name}\)", index)] == []


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda example: example.name)
def test_examples_run(example, capsys):
    runpy.run_path(str(example), run_name="__main__")
    assert capsys.readouterr().out
