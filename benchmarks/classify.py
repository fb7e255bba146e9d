"""The cost of classifying, against simulating and against the size of the run."""

from functools import partial

import numpy as np
import xarray as xr

from benchmarks.harness import Ratio, best_times, n_log_n_growth, peak_memory
from patchwave import classify, datasets, simulate


def _spec(preset: str, **settings: object) -> simulate.Spec:
    return simulate.load_spec(preset, {"stop.steady_sd": 0.0, **settings})


def _against_simulation(preset: str) -> Ratio:
    spec = _spec(preset)
    works = partial(simulate.run, spec, threads=1), partial(classify.predict, simulate.run(spec))
    simulating, classifying = best_times(works, repeats=20)
    return Ratio(
        f"classify one run / simulate it, {preset}",
        classifying / simulating,
        detail=f"{1e3 * classifying:.1f} ms against {1e3 * simulating:.1f} ms",
    )


def _growth(what: str, small: xr.Dataset, large: xr.Dataset) -> list[Ratio]:
    limit = n_log_n_growth(small["host"].size, large["host"].size)
    works = [partial(classify.predict, run) for run in (small, large)]
    (quick, slow), (little, much) = best_times(works), map(peak_memory, works)
    detail = f"{1e3 * slow:.0f} ms against {1e3 * quick:.0f} ms"
    return [
        Ratio(f"classify time at 10× the {what}", slow / quick, at_most=limit, detail=detail),
        Ratio(f"classify memory at 10× the {what}", much / little, at_most=limit),
    ]


def _largest(part: xr.Dataset) -> Ratio:
    """Copies of a smaller run stand in for a 1024² one, which would take minutes to fill."""
    host = np.tile(part["host"].values[:, :256, :256], (1, 4, 4))
    work = partial(classify.predict, datasets.from_arrays(host))
    memory, (seconds,) = peak_memory(work), best_times([work], 1, warm=False)
    detail = f"{memory / 1e9:.2f} GB beyond the data, in {seconds:.1f} s"
    return Ratio("classify 1024² × 256: memory / 2 GB", memory / 2e9, at_most=1, detail=detail)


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
        _largest(large),
    ]
