"""What the bootstrap intervals and the Monte Carlo tests share."""

from numbers import Integral

import numpy as np

from patchwave._errors import InputError
from patchwave._memory import require_memory
from patchwave.analyze.numerics import Floats

MOST_DRAWS = 100_000


def check_count(name: str, count: object, least: int = 0, most: int = MOST_DRAWS) -> None:
    """Refuse anything but a whole number from `least` to `most`."""
    if (
        isinstance(count, bool)
        or not isinstance(count, Integral)
        or not least <= int(count) <= most
    ):
        raise InputError(f"{name} must be a whole number from {least} to {most:,}, not {count!r}")


def check_confidence(confidence: float) -> None:
    """Refuse a confidence level that is not a share."""
    if not 0 < confidence < 1:
        raise InputError(f"confidence must lie between 0 and 1, such as 0.95, not {confidence!r}")


def generator(seed: int, stream: int = 0) -> np.random.Generator:
    """The random numbers of `seed`; separate streams keep one draw from altering another."""
    if not isinstance(seed, Integral) or seed < 0:
        raise InputError(f"seed must be a whole number, 0 or more, not {seed!r}")
    return np.random.default_rng([stream, int(seed)])


def site_weights(sites: int, resamples: int, seed: int) -> Floats:
    """How often each site is drawn: (1 + resamples, sites), with the data themselves first."""
    check_count("resamples", resamples)
    weights_and_copies = 3 * 8 * sites * (1 + resamples)
    require_memory(
        weights_and_copies, f"{resamples:,} resamples of {sites:,} sites", "ask for fewer"
    )
    weights = np.ones((1 + resamples, sites))
    random = generator(seed)
    for row in weights[1:] if sites else ():
        row[:] = np.bincount(random.integers(sites, size=sites), minlength=sites)
    return weights


def interval(draws: Floats, confidence: float) -> Floats:
    """Percentile limits over the first axis. NaN where most of the draws are undefined."""
    check_confidence(confidence)
    columns = draws.reshape(len(draws), int(np.prod(draws.shape[1:])))
    limits = np.full((2, columns.shape[1]), np.nan)
    usable = 2 * np.isfinite(columns).sum(axis=0) > len(draws)
    if usable.any():
        tail = (1 - confidence) / 2
        limits[:, usable] = np.nanquantile(columns[:, usable], [tail, 1 - tail], axis=0)
    return limits.reshape(2, *draws.shape[1:])


def p_values(observed: Floats, null: Floats) -> Floats:
    """(1 + null values at least as large) / (1 + null values), which is never 0."""
    null = np.sort(null[~np.isnan(null)])
    # The margin lets ties that differ only by rounding count as ties.
    reaching = len(null) - np.searchsorted(null, observed - 1e-12)
    return np.where(np.isnan(observed) | (len(null) == 0), np.nan, (1 + reaching) / (1 + len(null)))
