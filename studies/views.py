"""The ways in which a run may reach the classifier with less than the simulator knew."""

from collections.abc import Callable

import numpy as np
import xarray as xr
from scipy.interpolate import make_interp_spline

from patchwave.analyze.waves.signals import log_densities
from patchwave.datasets import from_arrays

View = Callable[[xr.Dataset, np.random.Generator], xr.Dataset]


def last(count: int, every: int = 1) -> View:
    """Keep `count` of the final generations, or every second one of them."""
    return lambda run, _: run.isel(generation=slice(-count, None, every))


def noisy(spread: float) -> View:
    """Multiply each density by log-normal noise whose logarithm has this standard deviation."""

    def view(run: xr.Dataset, random: np.random.Generator) -> xr.Dataset:
        species = [name for name in ("host", "parasitoid") if name in run]
        return run.assign(
            {name: run[name] * random.lognormal(0, spread, run[name].shape) for name in species}
        )

    return view


def without(name: str) -> View:
    return lambda run, _: run.drop_vars(name, errors="ignore")


def magnified(run: xr.Dataset, random: np.random.Generator) -> xr.Dataset:
    """The last 128 generations of a square lattice's hosts, on cells up to five times finer.

    Other models draw the same patterns at other scales, so scale must not pass for order.
    """
    factor = random.uniform(1.7, 5)
    side = min(24, round(90 / factor))
    logs = log_densities(run["host"].values[-128:, :side, :side]).clip(-25)
    for axis in (1, 2):
        length = logs.shape[axis]
        spline = make_interp_spline(np.arange(length), logs, axis=axis)
        logs = spline(np.arange(0, length - 1, 1 / factor))
    return from_arrays(np.exp(logs))


def degraded(run: xr.Dataset, random: np.random.Generator) -> xr.Dataset:
    """A random mixture of the other views, for training."""
    count = int(random.choice([64, 64, 96, 128, 128, 192, 256]))
    run = last(count, 2 if count >= 128 and random.random() < 0.35 else 1)(run, random)
    if random.random() < 0.35:
        run = noisy(random.uniform(0.1, 0.3))(run, random)
    return without("habitat")(run, random) if random.random() < 0.3 else run
