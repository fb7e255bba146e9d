"""What a sweep adds to the simulation of a 30² run of 2,000 generations."""

import tempfile
from itertools import cycle, islice
from statistics import median

from benchmarks.harness import Ratio, clock, one_core
from patchwave import simulate, sweep

RUNS, ROUNDS = 200, 5
PRESETS = (
    *("comins1992-chaos", "comins1992-crystal"),
    *("hirzel2007-chaos", "hirzel2007-mainland-island", "hirzel2007-spiral-fragments"),
)
# A spec of its own for every run, all in the first preset's regime.
GRID = {"dispersal.host": [0.19 + 0.02 * step / RUNS for step in range(RUNS)]}
OTHER_SWEEPS = {
    "every column, no replicates": {"vary": GRID},
    "the regime alone": {"statistics": False},
    "with two statistics": {"statistics": ["host_mean", "mean_correlation"]},
}


def swept(base, statistics=True, vary=None, progress=False):
    """The whole of a sweep on one worker, from reading its design to returning its table."""
    with tempfile.TemporaryDirectory() as folder:
        design = {"base": base} | ({"vary": vary} if vary else {"replicates": RUNS})
        return sweep.run(design, folder, workers=1, statistics=statistics, progress=progress)


def in_turns(base, specs, **options):
    """The seconds of a swept run and of a bare one.

    The machine's speed changes from second to second. So whenever the sweep reports its progress,
    as many bare runs are made as it has just done.
    """
    waiting, bare, made = cycle(specs), 0.0, 0

    def catch_up(done, _):
        nonlocal bare, made
        started = clock()
        for spec in islice(waiting, done - made):
            simulate.run(spec, threads=1)
        bare, made = bare + clock() - started, done

    started = clock()
    swept(base, progress=catch_up, **options)
    return (clock() - started - bare) / RUNS, bare / made


def ratios_for(preset, choices):
    base = simulate.load_spec(preset, {"generations": 2000, "stop.steady_sd": 0})
    table = swept(base)
    # A run that died would be cheap to simulate, and would not be analysed.
    assert (table["outcome"] == "completed").mean() > 0.9 and table["error"].isna().all()
    seeds = table[["seed", "landscape_seed"]].to_numpy().tolist()
    specs = [simulate.load_spec(base, {"seed": a, "landscape.seed": b}) for a, b in seeds]
    for name, options in choices.items():
        times = [in_turns(base, specs, **options) for _ in range(ROUNDS)]
        ratios = [whole / bare for whole, bare in times]
        whole, bare = (1e3 * median(each) for each in zip(*times, strict=True))
        spread = f"{min(ratios):.2f} to {max(ratios):.2f} in {ROUNDS} sweeps"
        detail = f"{whole:.1f} against {bare:.1f} ms; {spread}"
        title = f"swept run / its simulation, {preset}, {name}"
        yield Ratio(title, median(ratios), at_most=3, detail=detail)


def measure():
    with one_core():
        return [
            ratio
            for preset in PRESETS
            for ratio in ratios_for(
                preset, {"every column": {}} | (OTHER_SWEEPS if preset == PRESETS[0] else {})
            )
        ]
