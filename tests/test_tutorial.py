"""Runs the tutorial's cells in this process, which spares starting a kernel."""

import json
import re
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

from patchwave import classify

TUTORIAL = Path(__file__).parents[1] / "docs" / "tutorial.ipynb"
CELLS = json.loads(TUTORIAL.read_text("utf-8"))["cells"]
CODE = [cell for cell in CELLS if cell["cell_type"] == "code"]


def has_picture(cell):
    return any("image/png" in output.get("data", {}) for output in cell.get("outputs", ()))


def test_the_tutorial_runs_and_finds_what_its_text_says(tmp_path, monkeypatch, caplog):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(plt, "show", lambda: plt.gcf().draw_without_rendering())
    plt.close("all")
    made = {"__name__": "__main__"}
    for cell in CODE:
        exec(compile("".join(cell["source"]), cell["id"], "exec"), made)
        assert bool(plt.get_fignums()) == has_picture(cell), cell["id"]
        plt.close("all")

    assert not caplog.records
    names = [classify.predict(made[name]).regime for name in ("run", "slow", "forest")]
    assert names == ["spirals", "spatial_chaos", "spirals"]
    regimes = made["cells"].set_index(["dispersal.host", "dispersal.parasitoid"])["regime"]
    assert list(regimes[[(0.8, 0.8), (0.1, 0.8), (0.02, 1.0)]]) == [*names[:2], "crystal_lattice"]
    assert made["mine"]["error"].isna().all()
    assert made["correlogram"].x_intercept == pytest.approx(400, rel=0.1)
    assert (made["wave"].speed, made["wave"].bearing) == pytest.approx((153, 90), rel=0.1)


def test_every_step_has_a_stored_picture():
    steps = []
    for cell in CELLS:
        if cell["cell_type"] == "markdown":
            steps += [False for line in cell["source"] if line[:3] == "## " and line[3].isdigit()]
        elif has_picture(cell):
            steps[-1] = True
    assert steps == [True] * 5
    assert [cell["execution_count"] for cell in CODE] == list(range(1, len(CODE) + 1))


def test_the_stored_verdicts_are_those_of_the_default_classifier():
    stored = set(re.findall(r"builtin-\w+", TUTORIAL.read_text("utf-8")))
    assert stored <= {classify.load_model().id_}, "run `make tutorial`"
