"""What a sweep adds to the simulation of a 30² run of 2,000 generations."""

import tempfile
from functools import partial

from benchmarks.harness import Ratio, best_times, one_core
from patchwave import analyze, classify, simulate, sweep

RUNS = 200
# So that both sides take about as long, and are as likely to meet a quiet spell of the machine.
BARE_ROUNDS = 3
PRESETS = ("comins1992-chaos", "hirzel2007-chaos", "hirzel2007-mainland-island")
# A spec of its own for every run, all in the first preset's regime.
GRID = {"dispersal.host": [0.19 + 0.02 * step / RUNS for step in range(RUNS)]}
OTHER_SWEEPS = {
    "every column, no replicates": {"vary": GRID},
    "the regime alone": {"statistics": False},
    "with two statistics": {"statistics": ["host_mean", "mean_correlation"]},
}


def swept(base, statistics=True, vary=None):
    """The whole of a sweep on one worker, from reading its design to returning its table."""
    with tempfile.TemporaryDirectory() as folder:
        design = {"base": base} | ({"vary": vary} if vary else {"replicates": RUNS})
        return sweep.run(design, folder, workers=1, statistics=statistics, progress=False)


def ratios_for(preset, choices):
    # A run that died would be cheap to simulate, and would not be analysed.
    base = simulate.load_spec(preset, {"generations": 2000, "stop.steady_sd": 0})
    table = swept(base)
    assert (table["outcome"] == "completed").mean() > 0.9 and table["error"].isna().all()
    seeds = table[["seed", "landscape_seed"]].to_numpy().tolist()
    specs = [simulate.load_spec(base, {"seed": a, "landscape.seed": b}) for a, b in seeds]
    run = simulate.run(specs[(table["outcome"] == "completed").argmax()])

    def bare():
        for spec in specs * BARE_ROUNDS:
            simulate.run(spec, threads=1)

    sweeps = [partial(swept, base, **options) for options in choices.values()]
    alone, *times = (time / RUNS for time in best_times([bare, *sweeps], 4, warm=False))
    alone /= BARE_ROUNDS
    parts = best_times([partial(analyze.summarize, run), partial(classify.predict, run)], 10)
    for name, time in zip(choices, times, strict=True):
        detail = f"{1e3 * time:.1f} against {1e3 * alone:.1f} ms"
        if not choices[name]:
            detail += f"; summarize {1e3 * parts[0]:.1f} ms, predict {1e3 * parts[1]:.1f} ms"
        title = f"swept run / its simulation, {preset}, {name}"
        yield Ratio(title, time / alone, at_most=3, detail=detail)


def measure():
    with one_core():
        return [
            ratio
            for preset in PRESETS
            for ratio in ratios_for(
                preset, {"every column": {}} | (OTHER_SWEEPS if preset == PRESETS[0] else {})
            )
        ]
