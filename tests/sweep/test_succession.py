"""A sweep's shared set-up changes nothing in any run."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from patchwave import InputError, simulate, sweep
from patchwave.datasets.arrivals.cells.standard import is_standard
from patchwave.simulate.engine.succession import Succession
from patchwave.sweep.sources.built_in import BuiltIn

SMALL = {"lattice.shape": [12, 12], "generations": 700, "record.last": 64, "landscape.seed": 3}
SMALL |= {"start.kind": "everywhere", "start.host": [0.5, 2], "start.parasitoid": [0.2, 1]}
SMALL |= {"dispersal.host": 0.1, "dispersal.parasitoid": 0.9}
SETTINGS = [
    {},
    {"dynamics.noise": [0.9, 1.1]},
    {"changes": [{"generation": 300, "set": {"weather.sd": 0.1}}]},
    {"weather.sd": 0.1, "record.weather": True},
    {"dynamics.individuals": 1000.0, "generations": 80},
    {"dispersal.global_host": 0.01},
    {"network.kind": "all_to_all"},
    {"landscape.habitat": 0.6, "landscape.range": 3, "start.kind": "largest_patch"},
    {"landscape.habitat": 0.6, "landscape.range": 3, "landscape.seed": 4},
    {"landscape.habitat": 0.6, "landscape.range": 3, "landscape.seed": None},
    {"landscape.vacant": 0.1},
    {"landscape.vacant": 0.1, "lattice.grid": "hex"},
    {"dynamics.growth": {"pattern": "random", "mean": 2.0, "width": 0.5}},
    {"start.parasitoid": 0, "dynamics.growth": 5.0, "lattice.boundary": "absorbing"},
    {"dispersal.host": 0.9},
    {"stop.steady_sd": 0.5, "stop.steady_window": 50},
]


def test_each_run_in_a_succession_is_the_one_that_simulate_gives():
    succession, outcomes = Succession(), set()
    for settings in SETTINGS:
        spec = simulate.load_spec(SMALL | settings)
        for seed in range(3):
            lent, own = succession.run(spec, seed, None), simulate.run(spec, seed=seed)
            xr.testing.assert_identical(lent, own.assign_attrs(spec=""))
            assert lent["centre_x"].encoding == own["centre_x"].encoding and is_standard(lent)
            assert succession.generations.tolist() == own["generation"].values.tolist()
            outcomes.add(own.attrs["outcome"])
    assert outcomes == {"completed", "extinct", "overflow", "settled"}


@pytest.mark.parametrize(
    "numbers",
    [
        {"dispersal.host": 0.3, "landscape.seed": 5},
        {"dispersal.host_kernel.scale": 2},
        {"lattice.shape": 9, "dynamics.growth": 3},
        {"dynamics.growth.mean": 3},
        {"dispersal.host": 2},
        {"dispersal.nonesuch": 1},
        {"stop": 1},
        {"record.weather": True},
    ],
)
def test_a_number_changes_a_checked_spec_as_it_would_a_copy(numbers):
    def outcome(base):
        try:
            return simulate.load_spec(base, numbers).model_dump_json()
        except InputError as error:
            return str(error)

    kernel = {"dispersal.host_kernel": {"kind": "gaussian", "scale": 1}}
    for settings in (*SETTINGS, kernel, {"dynamics.growth": np.full((12, 12), 2.0)}):
        checked = simulate.load_spec(SMALL | settings)
        assert outcome(checked) == outcome(checked.model_copy())


def test_keeping_the_archives_changes_no_row(tmp_path):
    design = {"base": SMALL, "vary": {"landscape.habitat": [0.7, 1.0]}, "replicates": 3}
    lent, kept = (
        sweep.run(design, tmp_path / keep, keep=keep, workers=1) for keep in ("none", "all")
    )
    assert lent["error"].isna().all() and lent["host_mean"].notna().any()
    pd.testing.assert_frame_equal(lent, kept, check_exact=True)


def test_threads_may_share_a_source_and_a_used_one_pickles_small():
    source = BuiltIn(simulate.load_spec(SMALL))
    unused = len(pickle.dumps(source))

    def lends_its_own(seed):
        with source.lend({"seed": seed}) as run:
            return np.array_equal(run["host"], simulate.run(SMALL, seed=seed)["host"])

    with ThreadPoolExecutor(4) as threads:
        assert all(threads.map(lends_its_own, range(24)))
    assert len(pickle.dumps(source)) == pytest.approx(unused, rel=0.5)
