"""How runs end, what they record, and that they can be repeated."""

import json
import math

import numpy as np
import pytest
import xarray as xr

from patchwave import InputError, datasets, simulate
from patchwave.simulate.engine.prepared_run import Simulation

CHAOS = "comins1992-chaos"
EVERYTHING = {"record.last": 10**6}


def run(preset, settings=(), **options):
    return simulate.run(simulate.load_spec(preset, dict(settings)), **options)


def assert_same_records(first, second):
    xr.testing.assert_equal(first[["host", "parasitoid"]], second[["host", "parasitoid"]])


@pytest.mark.parametrize("preset", simulate.presets())
def test_every_preset_persists_archives_and_replays(preset, tmp_path):
    path = simulate.run_to_file(simulate.load_spec(preset, {"record.last": 4}), tmp_path / "run.nc")
    stored = datasets.load(path)
    assert stored.attrs["outcome"] in ("completed", "settled")
    assert stored["host"][-1].sum() > 0
    assert simulate.replay(path)


@pytest.mark.parametrize("shape", [[9, 9], [30, 30]], ids=["dies", "persists"])
@pytest.mark.parametrize(("last", "every"), [(1, 1), (7, 1), (10, 3), (256, 1), (256, 2), (900, 7)])
def test_the_recording_is_the_end_of_the_whole_run(shape, last, every, tmp_path):
    settings = {"lattice.shape": shape, "generations": 800, "dispersal.host": 0.3}
    whole = run(CHAOS, settings | EVERYTHING)
    assert whole.attrs["outcome"] == ("extinct" if shape == [9, 9] else "completed")
    end = whole.attrs["outcome_generation"]
    wanted = sorted(range(end, max(end - last, -1), -every))
    spec = simulate.load_spec(CHAOS, settings | {"record": {"last": last, "every": every}})
    part = simulate.run(spec)
    assert_same_records(part, whole.sel(generation=wanted))
    xr.testing.assert_identical(datasets.load(simulate.run_to_file(spec, tmp_path / "a.nc")), part)


def test_extinction_ends_with_the_first_empty_generation():
    died = run(CHAOS, {"lattice.shape": [4, 4]})
    species = died.attrs["extinct_species"].split()
    assert died.attrs["outcome"] == "extinct"
    assert died["generation"][-1] == died.attrs["outcome_generation"]
    assert species and not any(died[name][-1].any() for name in species)
    assert died["host"][-2].any() and died["parasitoid"][-2].any()


OUTBREAK = {"generations": 600, "lattice.shape": [10, 10], "dynamics.growth": 5.0, "seed": 1}
OUTBREAK |= {"start.kind": "everywhere", "start.parasitoid": 0}


@pytest.mark.parametrize(
    "edges",
    [
        {"lattice.boundary": "absorbing"},
        {"lattice.grid": "hex"},
        {"network.kind": "all_to_all"},
        {"lattice.grid": "hex", "lattice.boundary": "periodic", "dispersal.global_host": 0.1},
    ],
)
def test_an_overflow_does_not_spoil_the_records_before_it(edges, caplog):
    spec = simulate.load_spec(OUTBREAK | edges)
    grown = simulate.run(spec)
    stopped_in_time = run(spec, {"generations": int(grown["generation"][-1])})
    assert (grown.attrs["outcome"], stopped_in_time.attrs["outcome"]) == ("overflow", "completed")
    assert_same_records(grown, stopped_in_time)
    assert simulate.replay(grown) and not simulate.replay(grown.assign(host=grown["host"] * 2))
    assert "1.0" not in caplog.text


LAST_PARASITOIDS = {"generations": 5000, "seed": 566, "lattice.shape": [10, 10]}
LAST_PARASITOIDS |= {"dispersal.host": 0.1, "dispersal.parasitoid": 0.89}
LAST_PARASITOIDS |= {"dynamics.growth": 4.0, "dynamics.threshold": 1e-6}


@pytest.mark.parametrize(
    ("settings", "outcome"), [(OUTBREAK, "overflow"), (LAST_PARASITOIDS, "extinct")]
)
def test_a_run_that_an_overflow_spoilt_in_1_0_still_replays(settings, outcome, caplog):
    spec = simulate.load_spec(settings | {"lattice.boundary": "absorbing"})
    world = Simulation.of(spec, None, None, 1).world
    spoilt, sound = Simulation(spec, world, None, 1, tidy=False).in_memory(), simulate.run(spec)
    assert spoilt.attrs["outcome"] == sound.attrs["outcome"] == outcome
    assert np.isnan(spoilt["host"]).all() and np.isfinite(sound["host"]).all()
    assert simulate.replay(spoilt) and "spoilt its records" in caplog.text


def test_overflow_is_recorded_and_leaves_no_nan():
    grown = run(CHAOS, {"start.host": 1, "start.parasitoid": 0})
    assert grown.attrs["outcome"] == "overflow"
    assert grown.attrs["outcome_generation"] == math.ceil(math.log2(1e300))
    assert grown["generation"][-1] == grown.attrs["outcome_generation"] - 1
    assert np.isfinite(grown["host"]).all()


@pytest.mark.parametrize("preset", ["hirzel2007-spirals", "hirzel2007-chaos"])
def test_a_run_settles_when_the_last_500_generations_first_vary_less_than_one(preset):
    whole = run(preset, {"stop.steady_sd": 0} | EVERYTHING).isel(generation=slice(1, None))
    mean = (whole["host"].sum(["y", "x"]) / (whole["habitat"] == 1).sum()).to_series()
    steady = mean.rolling(500).apply(np.std, raw=True) < 1
    stopped = run(preset)
    assert (stopped.attrs["outcome"], stopped.attrs["outcome_generation"]) == (
        "settled",
        steady.idxmax(),
    )


def test_synchrony_needs_three_checks_in_a_row():
    whole = run("singh2004-line", {"generations": 20_000} | EVERYTHING)
    spread = whole["host"].std(["y", "x"]).to_series()[100::100]
    stopped = run("singh2004-line", {"generations": 20_000, "stop.synchrony_sd": 0.01})
    assert stopped.attrs["outcome"] == "synchronised"
    assert stopped.attrs["outcome_generation"] == (spread.rolling(3).max() < 0.01).idxmax()


@pytest.mark.parametrize("boundary", ["periodic", "reflecting", "absorbing"])
@pytest.mark.parametrize("grid", ["square", "hex"])
def test_strips_and_threads_change_no_bit(grid, boundary, monkeypatch):
    from patchwave.simulate.engine import steppers

    settings = {
        "lattice": {"shape": [900, 203], "grid": grid, "boundary": boundary},
        "start.kind": "everywhere",
        "generations": 21,
        "record": {"last": 12, "every": 5},
    }
    in_strips = [run(CHAOS, settings, threads=threads) for threads in (1, 2, 5)]
    monkeypatch.setattr(steppers, "takes_one_pass", lambda spec: False)
    for each in in_strips:
        assert_same_records(each, run(CHAOS, settings, threads=1))


def test_a_drawn_seed_is_recorded():
    first, second = (run(CHAOS, {"seed": None, "generations": 5}) for _ in range(2))
    assert first.attrs["seed"] != second.attrs["seed"]
    assert_same_records(first, run(CHAOS, {"generations": 5}, seed=int(first.attrs["seed"])))


def test_a_seed_past_64_bits_replays(tmp_path):
    datasets.save(run("comins1992-noise", {"generations": 5}, seed=2**100 + 1), tmp_path / "a.nc")
    assert simulate.load_spec(tmp_path / "a.nc").seed == 2**100 + 1
    assert simulate.replay(tmp_path / "a.nc")


def test_replay_notices_one_bit_and_a_missing_record():
    made = run(CHAOS, {"generations": 50})
    assert not simulate.replay(made.isel(generation=slice(None, -1)))
    made["host"].values.view(np.uint64)[20, 3, 3] ^= 1
    assert not simulate.replay(made)


def test_replay_needs_no_file_but_the_archive(tmp_path):
    np.save(tmp_path / "growth.npy", np.linspace(1.5, 3, 12).reshape(3, 4))
    (tmp_path / "spec.toml").write_text(
        'generations = 9\n[dynamics]\ngrowth = "growth.npy"\n[landscape]\nmap = "cover.csv"\n'
        "habitat_classes = [42]\n"
    )
    (tmp_path / "cover.csv").write_text("42,42,7,7\n42,7,7,42\n42,42,42,NA\n")
    path = simulate.run_to_file(tmp_path / "spec.toml", tmp_path / "run.nc")
    for name in ("growth.npy", "spec.toml", "cover.csv"):
        (tmp_path / name).unlink()
    assert datasets.load(path)["habitat"].values.tolist() == [
        [1, 1, 0, 0],
        [1, 0, 0, 1],
        [1, 1, 1, 2],
    ]
    assert simulate.replay(path)


def test_other_runs_cannot_be_replayed():
    with pytest.raises(InputError, match="only runs made by patchwave"):
        simulate.replay(datasets.from_arrays(np.ones((3, 2, 2))))


@pytest.mark.parametrize(
    "preset", ["comins1992-noise", "comins1992-global-dispersal", "comins1992-automaton-chaos"]
)
def test_an_extended_run_is_the_uninterrupted_one(preset, tmp_path):
    path = simulate.run_to_file(simulate.load_spec(preset, {"generations": 151}), tmp_path / "a.nc")
    longer = simulate.extend(path, 300)
    assert_same_records(longer, run(preset, {"generations": 451}))
    assert simulate.replay(longer)


def test_rates_set_on_extending_join_the_spec():
    longer = simulate.extend(run(CHAOS, {"generations": 100}), 300, {"dispersal.host": 0.5})
    assert json.loads(longer.attrs["spec"])["changes"][0]["generation"] == 100
    assert_same_records(longer, simulate.run(simulate.load_spec(longer)))
    with pytest.raises(InputError, match="only rates"):
        simulate.extend(longer, 5, {"lattice.boundary": "periodic"})


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda made: made.assign(host=made["host"].where(made["host"] > 1)), "unknown cells"),
        (lambda made: made.assign(host=-made["host"]), "not negative"),
        (lambda made: made.drop_vars("parasitoid"), "parasitoid is missing"),
        (lambda made: made.isel(generation=slice(0)), "no generations"),
        (lambda made: None, "a run is an xarray.Dataset"),
    ],
)
def test_a_run_edited_beyond_use_is_not_extended(edit, message):
    with pytest.raises(InputError, match=message):
        simulate.extend(edit(run(CHAOS, {"generations": 5})), 5)


def test_a_run_in_single_precision_extends_into_one_that_replays():
    made = run(CHAOS, {"generations": 5})
    longer = simulate.extend(made.assign(host=made["host"].astype("f4")), 5, {"Record.last": 2})
    assert longer["host"].dtype == np.float64
    assert longer["generation"].values.tolist() == [9, 10]
    assert simulate.replay(longer)


def test_an_unwritable_archive_is_refused_before_any_generation(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="cannot be written"):
        simulate.run_to_file(CHAOS, tmp_path / "file" / "run.nc", progress=pytest.fail)


def test_a_users_map_is_needed_for_its_replay():
    def halving(host):
        return host / 2

    made = simulate.run({"generations": 3, "start.host": 8}, local_map=halving)
    assert made["host"].sum(["y", "x"]).values.tolist() == [8, 4, 2, 1]
    with pytest.raises(InputError, match=r"needs the Python function .*halving"):
        simulate.replay(made)
    assert simulate.replay(made, local_map=halving)


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda x: x, "must take host"),
        (lambda host, rate: host, "needs a value"),
        (lambda host, parasitoid: host, "cannot compile"),
    ],
)
def test_a_faulty_users_map_is_explained(function, message):
    with pytest.raises(InputError, match=message):
        simulate.run({}, local_map=function)


def test_an_interrupt_leaves_the_old_archive(tmp_path):
    def interrupt(done, total):
        if done > 500:
            raise KeyboardInterrupt

    (tmp_path / "run.nc").write_text("old")
    with pytest.raises(KeyboardInterrupt):
        simulate.run_to_file(
            simulate.load_spec(CHAOS, EVERYTHING), tmp_path / "run.nc", progress=interrupt
        )
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_a_recording_too_large_is_refused_at_once(tmp_path):
    spec = simulate.load_spec(CHAOS, {"generations": 2 * 10**9, "record.last": 2 * 10**9})
    with pytest.raises(InputError, match="GB of memory"):
        simulate.run(spec)
    with pytest.raises(InputError, match="MB free"):
        simulate.run_to_file(spec, tmp_path / "run.nc")


@pytest.mark.parametrize(("growth", "expected"), [(4, math.log(2)), (2.5, math.log(0.5))])
def test_lyapunov_exponent_of_the_logistic_map(growth, expected):
    spec = simulate.load_spec(
        "sinha2017-logistic", {"dynamics.growth": growth, "generations": 3000}
    )
    assert simulate.lyapunov(spec) == pytest.approx(expected, abs=0.005)


def test_lyapunov_exponent_of_a_dying_run_is_undefined():
    assert math.isnan(simulate.lyapunov(simulate.load_spec(CHAOS, {"lattice.shape": [4, 4]})))


def test_bifurcation_shares_one_seed_unless_that_is_its_key():
    spec = simulate.load_spec(CHAOS, {"generations": 3, "seed": None})
    assert simulate.bifurcation(spec, "dynamics.growth", [2, 2], last=1)["host"].nunique() == 1
    assert simulate.bifurcation(spec, "seed", [1, 2], last=1)["host"].nunique() == 2
    for values in (2.0, [], [[5, 5]]):
        with pytest.raises(InputError, match="one or more numbers"):
            simulate.bifurcation(spec, "lattice.shape", values)


def test_bifurcation_finds_the_logistic_fixed_point_and_two_cycle():
    table = simulate.bifurcation("sinha2017-logistic", "dynamics.growth", [2.5, 3.2], last=20)
    found = table.groupby("dynamics.growth")["host"].agg(["min", "max"]).to_numpy()
    cycle = (4.2 + np.array([-1, 1]) * math.sqrt(0.2 * 4.2)) / 6.4
    np.testing.assert_allclose(found, [[0.6, 0.6], cycle])


def test_a_random_field_too_large_for_memory_is_refused(monkeypatch):
    monkeypatch.setattr("patchwave._memory.memory_limit", lambda: 10**7)
    settings = {"lattice.shape": 100, "landscape.habitat": 0.5, "landscape.range": 200}
    with pytest.raises(InputError, match=r"landscape\.range: the field needs"):
        run(CHAOS, settings)
