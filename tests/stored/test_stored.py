"""Files as version 1.0.0 wrote them. Every later version must open them: never write them again.

tests/classify/test_models.py reads `model.json`, since it has the runs that trained it.
"""

import hashlib
import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
import xarray as xr

from patchwave import datasets, simulate, sweep

STORED = Path(__file__).with_name("format-1")
CONTENTS = json.loads((STORED / "contents.json").read_text())


@pytest.mark.parametrize("name", CONTENTS)
def test_an_archive_opens_whole_and_replays(name):
    run = datasets.load(STORED / f"{name}.nc")
    for variable, digest in CONTENTS[name]["sha256"].items():
        assert hashlib.sha256(run[variable].values.tobytes()).hexdigest()[:16] == digest, variable
    assert CONTENTS[name]["attrs"].items() <= run.attrs.items()
    assert simulate.replay(STORED / f"{name}.nc")


@pytest.mark.parametrize("name", CONTENTS)
def test_a_spec_still_means_what_its_archive_recorded(name):
    assert simulate.load_spec(STORED / f"{name}.toml") == simulate.load_spec(STORED / f"{name}.nc")


def test_a_sweep_opens_whole(tmp_path):
    folder = shutil.copytree(STORED / "sweep", tmp_path / "sweep")
    results, description = sweep.load_results(folder), sweep.describe(folder)
    assert description.keys == ("case", "dispersal.host")
    assert description.runs == description.finished == 4
    written = pd.read_csv(folder / "results.csv").dropna(axis=1)
    pd.testing.assert_frame_equal(results[list(written)], written, check_dtype=False)
    archive = min((folder / "archives").iterdir())
    xr.testing.assert_identical(sweep.load_run(folder, archive.stem), datasets.load(archive))
    assert sweep.estimate(STORED / "sweep.toml", workers=1).runs == 4
