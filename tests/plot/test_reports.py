import json
import re
import shlex
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest

from patchwave import InputError, analyze, classify, datasets, plot, simulate, sweep
from patchwave.cli import main

pytestmark = pytest.mark.filterwarnings("error")
NAME = '</script><img src=x onerror="document.title=1"> & $^$'


class Page(HTMLParser):
    """A page's elements as (tag, attributes), and all its text."""

    def __init__(self, path):
        super().__init__()
        self.path, self.elements, self.text = path, [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        self.elements.append((tag, dict(attrs)))

    def handle_data(self, data):
        self.text += data

    def all(self, tag):
        return [attrs for name, attrs in self.elements if name == tag]

    @property
    def data(self):
        html = self.path.read_text(encoding="utf-8")
        return json.loads(re.search('application/json">(.*?)</script>', html)[1])

    @property
    def self_contained(self):
        addresses = [attrs.get("src", attrs.get("href", "data:")) for _, attrs in self.elements]
        return all(address.startswith("data:") for address in addresses)


def test_a_runs_page_has_every_part(tmp_path):
    run = simulate.run(simulate.load_spec("comins1992-spirals", {"record.last": 32}))
    plot.run_report(run, tmp_path / "run.html", title=NAME)
    page = Page(tmp_path / "run.html")
    assert page.self_contained and NAME in page.text
    assert page.all("img")[0]["src"].startswith("data:image/gif")
    wanted = {"Landscape", "Series", "Phase plane", "Spectrum", "Correlogram", "CV²"}
    assert wanted <= {image["alt"] for image in page.all("img")}
    assert classify.predict(run).reason in page.text
    assert f"local_period{analyze.summarize(run)['local_period']:.4g}" in page.text
    assert "dispersal.parasitoid = 0.89" in page.text


@pytest.mark.parametrize(
    ("run", "said"),
    [
        (datasets.from_arrays(np.zeros((1, 1, 1)), np.zeros((1, 1, 1))), "extinct"),
        (datasets.from_arrays([[1, np.nan, 3], [2, np.nan, 1]]), "this run has no habitat map"),
    ],
    ids=["one empty cell", "one species on a masked line"],
)
def test_a_degenerate_run_still_gets_a_page(tmp_path, run, said):
    plot.run_report(run, tmp_path / "run.html")
    assert said in Page(tmp_path / "run.html").text


@pytest.fixture
def undrawn(monkeypatch):
    """Rendering figures takes most of a page's time, and other tests here do it."""
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda *_, **__: None)


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    folder = tmp_path_factory.mktemp("it's a sweep")
    design = {
        "base": "comins1992-spirals",
        "set": {"generations": 400, "record.last": 64},
        "replicates": 2,
        "cases": [
            {"name": NAME, "lattice.shape": [24, 24]},
            {"name": "b", "lattice.shape": [4, 4]},
        ],
        "vary": {"dispersal.host": [0.2, 1], "dispersal.parasitoid": [0.8, 0.9]},
    }
    sweep.run(design, folder, workers=1)
    plot.sweep_report(folder, folder / "report.html")
    return folder


def test_each_cell_holds_a_run_that_its_command_repeats(swept, tmp_path, monkeypatch):
    page, results = Page(swept / "report.html"), sweep.load_results(swept).set_index("run")
    assert page.self_contained and NAME in page.text
    assert len(page.all("button")) == len(page.data["cells"]) == 8
    cell = page.data["cells"][3]
    assert cell["place"] == f"case = {NAME}, dispersal.host = 1, dispersal.parasitoid = 0.9"
    monkeypatch.chdir(tmp_path)
    with pytest.raises(SystemExit, match="0"):
        main(shlex.split(cell["command"])[1:])
    mean = analyze.summarize(datasets.load(f"{cell['run']}.nc"))["host_mean"]
    shown = dict(zip(page.data["statistics"], cell["values"].split(), strict=True))
    assert mean == results.loc[cell["run"], "host_mean"]
    assert float(shown["host_mean"]) == pytest.approx(mean, rel=1e-3)


def test_axes_and_thumbnails_can_be_chosen(swept, tmp_path, undrawn):
    plot.sweep_report(swept, tmp_path / "a.html", x="case", thumbnails=3)
    cells = Page(tmp_path / "a.html").data["cells"]
    assert cells[0]["place"].startswith("dispersal.host = 0.2, case = ")
    assert sum(cell["image"] is not None for cell in cells) == 3
    with pytest.raises(InputError, match="does not vary 'rate'"):
        plot.sweep_report(swept, tmp_path / "a.html", y="rate")


def test_the_page_does_not_grow_with_replicates(swept, tmp_path, monkeypatch, undrawn):
    plot.sweep_report(swept, tmp_path / "few.html", thumbnails=0)
    results = sweep.load_results(swept)
    many = pd.concat([results] * 500, ignore_index=True)
    many["run"] += "-" + many.index.astype(str)
    monkeypatch.setattr(sweep, "load_results", lambda _: many)
    monkeypatch.setattr(sweep, "rerun_command", lambda _, run: run)
    plot.sweep_report(swept, tmp_path / "many.html", thumbnails=0)
    assert (tmp_path / "many.html").stat().st_size < 1.05 * (tmp_path / "few.html").stat().st_size


@pytest.mark.parametrize(
    ("design", "cells"),
    [
        ({}, 1),
        ({"vary": {"dispersal.host": [0.2, 0.4, 0.6]}}, 3),
        (
            {
                "vary": {
                    "dispersal.host": {"from": 0, "to": 1},
                    "dispersal.parasitoid": {"from": 0, "to": 1},
                    "dynamics.growth": {"from": 2, "to": 3},
                },
                "sample": {"method": "sobol", "count": 4},
            },
            4,
        ),
    ],
    ids=["no key", "one key", "three sampled keys"],
)
def test_any_design_gives_a_map(tmp_path, design, cells, undrawn):
    base = {"base": "comins1992-spirals", "set": {"generations": 5}}
    sweep.run(base | design, tmp_path, workers=1)
    plot.sweep_report(tmp_path, tmp_path / "a.html")
    page = Page(tmp_path / "a.html")
    assert len(page.all("button")) == cells
    assert ("pools all values" in page.text) == ("sample" in design)
