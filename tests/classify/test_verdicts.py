import numpy as np
import pytest
from scipy import ndimage

from patchwave import InputError, analyze, classify, datasets, simulate
from patchwave.analyze.pattern.glossary import FEATURES
from patchwave.classify.models import resolve

PRESETS = {
    "comins1992-spirals": "spirals",
    "comins1992-chaos": "spatial_chaos",
    "comins1992-crystal": "crystal_lattice",
    "hirzel2007-spirals": "spirals",
    "hirzel2007-chaos": "spatial_chaos",
    "hirzel2007-metapopulation": "metapopulation",
    "hirzel2007-mainland-island": "mainland_island",
    "hirzel2007-spiral-fragments": "spiral_fragments",
}


def with_map(run, habitat):
    return run.assign(habitat=(("y", "x"), habitat.astype(np.int8)))


@pytest.mark.parametrize(("name", "regime"), PRESETS.items())
def test_each_preset_shows_its_regime_and_says_why(preset, name, regime):
    verdict = classify.predict(preset(name))
    assert verdict.regime == regime
    assert tuple(verdict.probabilities) == classify.REGIMES
    assert sum(verdict.probabilities.values()) == pytest.approx(1)
    assert max(verdict.probabilities, key=verdict.probabilities.get) == regime
    assert verdict.model.startswith("builtin-")
    assert 0.6 < verdict.confidence <= 1
    assert verdict.resembles is None
    measured = analyze.pattern_measures(preset(name))
    assert 1 <= len(verdict.evidence) <= 3
    for item in verdict.evidence:
        assert item.value == measured[item.feature]
        assert item.low <= item.value <= item.high
        assert FEATURES[item.feature] in verdict.reason


def counted(host, random):
    return random.poisson(np.minimum(3 * host / np.median(host.mean(axis=(1, 2))), 1e9))


VIEWS = {
    "short": lambda host, _: host[-128:],
    "thinned": lambda host, _: host[::2],
    "noisy": lambda host, random: host * random.lognormal(0, 0.3, host.shape),
    "counts": counted,
    "presence": lambda host, _: host > np.median(host.mean(axis=(1, 2))),
    "gaps": lambda host, random: np.where(random.random(host.shape) < 0.2, np.nan, host),
    "border": lambda host, _: np.pad(host[-128:], [(0, 0), (6, 4), (3, 9)]),
    "finer": lambda host, _: host[-128:].repeat(2, axis=1).repeat(2, axis=2),
    "interpolated": lambda host, _: ndimage.zoom(host[-128:], (1, 2, 2), order=1),
}


@pytest.mark.parametrize("view", VIEWS)
@pytest.mark.parametrize("name", list(PRESETS)[:3])
def test_poorer_records_keep_their_regime(preset, name, view):
    host = VIEWS[view](preset(name).host.values, np.random.default_rng(0))
    assert classify.predict(datasets.from_arrays(host)).regime == PRESETS[name]


def test_landscapes_need_no_map(preset):
    names = list(PRESETS)[3:]
    verdicts = classify.predict_many(preset(name).drop_vars("habitat") for name in names)
    assert [verdict.regime for verdict in verdicts] == [PRESETS[name] for name in names]


@pytest.mark.parametrize("name", list(PRESETS)[:3])
def test_parasitoids_show_the_regime_too(preset, name):
    assert classify.predict(preset(name).drop_vars("host")).regime == PRESETS[name]


def test_twelve_cycles_in_a_long_record():
    time, y, x = np.ogrid[:1500, :24, :24]
    place = x - 11.3 + 1j * (y - 12.4)
    spiral = 2 + np.cos(np.angle(place) + np.abs(place) / 2 - 2 * np.pi * time / 125)
    counts = np.random.default_rng(0).poisson(spiral)
    assert classify.predict(datasets.from_arrays(counts)).regime == "spirals"


@pytest.mark.parametrize("regime", ["metapopulation", "mainland_island"])
@pytest.mark.parametrize("mapped", [True, False])
def test_textbook_occupancy_models(regime, mapped):
    random = np.random.default_rng(0)
    mainland = np.broadcast_to((np.arange(36) < 8) & (regime == "mainland_island"), (36, 36))
    land = mainland | (random.random((36, 36)) < 0.08)
    frames = [land]
    for _ in range(200):
        draw = random.random(land.shape)
        frames.append(mainland | land & np.where(frames[-1], draw > 0.1, draw < 0.15))
    run = datasets.from_arrays(frames, habitat=land if mapped else None)
    verdict = classify.predict(run)
    assert verdict.regime == regime
    assert verdict.evidence
    assert not any(word in verdict.reason for word in ("foci", "wave", "come round"))


def test_evidence_favours_the_verdict_over_its_rival(preset):
    model = resolve(None)
    ours, theirs = (model.usual[model.classes.index(name)] for name in classify.REGIMES[:2])
    for item in classify.predict(preset("comins1992-spirals")).evidence:
        column = model.features.index(item.feature)
        assert (item.value - theirs[2, column]) * (ours[2, column] - theirs[2, column]) > 0


def test_only_densities_map_and_geometry_are_read(preset):
    run = preset("hirzel2007-mainland-island")
    bare = datasets.from_arrays(
        run.host.values, habitat=run.habitat.values, grid="hex", boundary="periodic"
    )
    assert classify.predict(bare) == classify.predict(run)
    assert classify.predict_many([preset("comins1992-chaos"), run])[1] == classify.predict(run)


@pytest.mark.parametrize(
    ("name", "regime"),
    [
        ("comins1992-automaton-spirals", "spirals"),
        ("comins1992-automaton-chaos", "spatial_chaos"),
        ("comins1992-automaton-crystal", "crystal_lattice"),
        ("singh2004-vacancy", "spirals"),
    ],
)
def test_other_models_of_the_papers(preset, name, regime):
    assert classify.predict(preset(name)).regime == regime


def test_one_archipelago_gives_three_regimes():
    def regime(host, parasitoid):
        rates = {"dispersal.host": host, "dispersal.parasitoid": parasitoid}
        spec = simulate.load_spec("hirzel2007-spiral-fragments", rates)
        return classify.predict(simulate.run(spec)).regime

    assert regime(0.15, 0.5) == "spatial_chaos"
    assert regime(0.5, 0.5) == "mainland_island"
    assert regime(0.9, 0.1) == "spiral_fragments"


def test_a_map_that_the_hosts_ignore_decides_nothing(preset):
    spots = np.random.default_rng(0).random((30, 30)) < 0.1
    assert classify.predict(with_map(preset("comins1992-spirals"), spots)).regime == "spirals"
    assert classify.predict(with_map(preset("comins1992-chaos"), spots)).regime == "spatial_chaos"


def test_an_unfinished_invasion_is_judged_by_its_settled_part(preset):
    run = preset("hirzel2007-metapopulation")
    unchecked = 1.7 ** np.arange(256)[:, None, None] * np.tile(run.habitat.values, 2)
    host = np.concatenate([run.host.values, unchecked], axis=2)
    wider = datasets.from_arrays(host, habitat=np.tile(run.habitat.values, 3), grid="hex")
    assert classify.predict(wider).regime == "metapopulation"


@pytest.mark.parametrize("power", [0.3, 5])
def test_a_crystal_is_one_however_deep_its_troughs(preset, power):
    run = preset("comins1992-crystal")
    assert classify.predict(run.assign(host=run.host**power)).regime == "crystal_lattice"


def test_probabilities_move_gradually_from_chaos_to_spirals():
    def spirals(rate):
        spec = simulate.load_spec("comins1992-chaos", {"dispersal.host": rate})
        runs = (simulate.run(spec, seed=seed) for seed in range(4))
        return np.nanmean([one.probabilities["spirals"] for one in classify.predict_many(runs)])

    shares = np.array([spirals(rate) for rate in (0.2, 0.3, 0.35, 0.4, 0.45, 0.6)])
    assert shares[0] < 0.1 < 0.9 < shares[-1]
    assert ((shares > 0.15) & (shares < 0.85)).any()
    assert np.diff(shares).min() > -0.1


def test_a_sliding_window_follows_a_change_of_regime(preset):
    hosts = [preset(f"comins1992-{name}").host.values for name in ("chaos", "spirals")]
    run = datasets.from_arrays(np.concatenate(hosts), generations=np.arange(1000, 1512))
    table = classify.predict_windows(run, window=128, step=128)
    assert table["regime"].tolist() == ["spatial_chaos"] * 2 + ["spirals"] * 2
    assert table["start"].tolist() == [1000, 1128, 1256, 1384]
    assert table["end"].iloc[-1] == 1511
    assert table["probability_spirals"].iloc[-1] > 0.9
    assert table["confidence"].between(0.6, 1).all()
    assert classify.predict(run).regime == "spirals"


@pytest.mark.parametrize(
    ("options", "message"),
    [({"window": 8}, "window must"), ({"step": 0}, "step must"), ({"window": 200}, "100 records")],
)
def test_a_bad_window_is_refused(preset, options, message):
    with pytest.raises(InputError, match=message):
        classify.predict_windows(preset("comins1992-chaos").isel(generation=slice(100)), **options)


def test_bad_input_is_named(preset):
    run = preset("comins1992-chaos")
    with pytest.raises(InputError, match="put it in a list"):
        classify.predict_many(run)
    with pytest.raises(InputError, match="not negative"):
        classify.predict(run.assign(host=-run.host))
    with pytest.raises(InputError, match="host"):
        classify.predict(run.drop_vars(["host", "parasitoid"]))
    with pytest.raises(InputError, match="no generations"):
        classify.predict(run.isel(generation=slice(0)))
