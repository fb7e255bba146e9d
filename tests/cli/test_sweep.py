from pathlib import Path

import pandas as pd
import pytest

from patchwave import sweep

SWEEP = """
base = "comins1992-chaos"
replicates = 2
[set]
generations = 60
[vary]
"dispersal.host" = [0.1, 0.9]
"""


@pytest.fixture
def file(tmp_path):
    (tmp_path / "my sweep.toml").write_text(SWEEP)
    return "my sweep.toml"


def test_writes_the_table_and_counts_the_verdicts(patchwave, file):
    result = patchwave(
        "sweep", file, "-o", "out", "--workers", 1, "--keep", "all", "--format", "json"
    )
    assert result.status == 0
    counts = pd.read_csv("out/results.csv")["regime"].value_counts().to_dict()
    assert {row["regime"]: row["runs"] for row in result.json} == counts
    assert len(patchwave("classify", "out", "--format", "json").json) == 4


def test_a_dry_run_writes_nothing(patchwave, file, monkeypatch):
    monkeypatch.setattr(sweep.estimates, "_MOST_TRIALS", 2)
    cost = patchwave("sweep", file, "-o", "out", "--dry-run", "--format", "json").json
    assert cost["runs"] == cost["remaining"] == 4
    assert not Path("out").exists()
    assert "about" in patchwave("sweep", file, "--dry-run").out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "-o DIR"),
        (["-o", "out", "--keep", "some"], "keep: must be"),
        (["-o", "out", "--model", "gone.json"], "gone.json: no such file"),
    ],
)
def test_bad_arguments(patchwave, file, arguments, message):
    result = patchwave("sweep", file, *arguments)
    assert result.status == 1
    assert message in result.err


def test_the_help_and_a_wrong_name_list_the_shipped_sweeps(patchwave):
    for text in (patchwave("sweep", "--help").out, patchwave("sweep", "fig3", "-o", "out").err):
        assert all(name in "".join(text.split()) for name in sweep.presets())
