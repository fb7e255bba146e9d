"""The cost of classifying, against simulating and against the size of the run."""

import xarray as xr

from benchmarks.harness import Ratio, best_time, n_log_n_growth, peak_memory
from patchwave import classify, simulate


def _spec(preset: str, **settings: object) -> simulate.Spec:
    return simulate.load_spec(preset, {"stop.steady_sd": 0.0, **settings})


def _against_simulation(preset: str) -> Ratio:
    spec = _spec(preset)
    run = simulate.run(spec)
    simulating = best_time(lambda: simulate.run(spec, threads=1), repeats=20)
    classifying = best_time(lambda: classify.predict(run), repeats=20)
    return Ratio(
        f"classify one run / simulate it, {preset}",
        classifying / simulating,
        at_most=5,
        detail=f"{1e3 * classifying:.1f} ms against {1e3 * simulating:.1f} ms",
    )


def _growth(what: str, small: xr.Dataset, large: xr.Dataset) -> list[Ratio]:
    few, many = small["host"].size, large["host"].size
    limit = n_log_n_growth(few, many)
    quick, slow = (best_time(lambda run=run: classify.predict(run)) for run in (small, large))
    memory = peak_memory(lambda: classify.predict(large)) / peak_memory(
        lambda: classify.predict(small)
    )
    detail = f"{1e3 * slow:.0f} ms against {1e3 * quick:.0f} ms"
    return [
        Ratio(f"classify time at 10× the {what}", slow / quick, at_most=limit, detail=detail),
        Ratio(f"classify memory at 10× the {what}", memory, at_most=limit),
    ]


def measure() -> list[Ratio]:
    presets = ("comins1992-chaos", "hirzel2007-spirals", "hirzel2007-mainland-island")
    small, medium, large = (
        simulate.run(_spec("comins1992-chaos", **{"lattice.shape": (side, side)}))
        for side in (30, 95, 300)
    )
    long = simulate.run(_spec("comins1992-chaos", generations=3000, **{"record.last": 2560}))
    return [
        *map(_against_simulation, presets),
        *_growth("cells, from 30²", small, medium),
        *_growth("cells, from 95²", medium, large),
        *_growth("generations", long.isel(generation=slice(-256, None)), long),
    ]
