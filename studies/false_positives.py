"""How often the surrogate tests find synchrony, or a period, where there is none.

Run `python -m studies.false_positives`; it prints the rates given in docs/statistics.md.
"""

import argparse
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy.signal import lfilter

from patchwave import analyze

Floats = NDArray[np.float64]
Maker = Callable[[np.random.Generator], Floats]

LEVEL = 0.05
# With 19 surrogates, p <= 0.05 exactly when the data beat them all.
SURROGATES = 19
SITES = 10
_BURN_IN = 200


def autoregression(random: np.random.Generator, sites: int, times: int, *lags: float) -> Floats:
    """Unrelated, stationary Gaussian series, as (site, time)."""
    shocks = random.standard_normal((sites, _BURN_IN + times))
    return lfilter([1], np.r_[1, -np.array(lags)], shocks)[:, _BURN_IN:]


def with_gaps(random: np.random.Generator, values: Floats) -> Floats:
    """`values` with a fifth of them missing."""
    return np.where(random.random(values.shape) < 0.2, np.nan, values)


UNRELATED: dict[str, Maker] = {
    "white noise, 40 times": lambda random: autoregression(random, SITES, 40, 0),
    "AR(1) 0.7, 40 times": lambda random: autoregression(random, SITES, 40, 0.7),
    "AR(1) 0.9, 40 times": lambda random: autoregression(random, SITES, 40, 0.9),
    "AR(2) nine-step cycle, 40 times": lambda random: autoregression(random, SITES, 40, 1.4, -0.8),
    "outbreak counts with zeros, 40 times": lambda random: random.poisson(
        np.exp(1.5 * autoregression(random, SITES, 40, 0.7))
    ).astype(float),
    "AR(1) 0.7 with 20% gaps, 40 times": lambda random: with_gaps(
        random, autoregression(random, SITES, 40, 0.7)
    ),
    "random walks, 40 times": lambda random: autoregression(random, SITES, 40, 1),
}

APERIODIC: dict[str, Maker] = {
    "white noise, 40 times": lambda random: autoregression(random, 1, 40, 0),
    "AR(1) 0.5, 40 times": lambda random: autoregression(random, 1, 40, 0.5),
    "AR(1) 0.9, 40 times": lambda random: autoregression(random, 1, 40, 0.9),
    "AR(1) 0.7, 200 times": lambda random: autoregression(random, 1, 200, 0.7),
    "AR(1) 0.7 with 20% gaps, 100 times": lambda random: with_gaps(
        random, autoregression(random, 1, 100, 0.7)
    ),
    "log-normal AR(1) 0.7, 100 times": lambda random: np.exp(autoregression(random, 1, 100, 0.7)),
}


def rate(make: Maker, p_value: Callable[[Floats, int], float], trials: int) -> str:
    """The share of `trials` data sets in which the test rejects."""
    random = np.random.default_rng(1)
    return f"{np.mean([p_value(make(random), seed) <= LEVEL for seed in range(trials)]):.1%}"


def surrogate_test(statistic: str, null: str) -> Callable[[Floats, int], float]:
    """A test of synchrony, as a function of the data and a seed."""
    return lambda values, seed: (
        analyze.synchrony_test(
            values, statistic, resamples=0, surrogates=SURROGATES, null=null, seed=seed
        ).p_value
    )


def shuffling_test(values: Floats, seed: int) -> float:
    """The test that ignores autocorrelation, for comparison."""
    random = np.random.default_rng(seed)
    shuffled = [values, *(random.permuted(values, axis=1) for _ in range(SURROGATES))]
    with np.errstate(invalid="ignore"):
        totals = np.array([np.nansum(np.corrcoef(each)) for each in shuffled])
    return float(np.mean(totals >= totals[0]))


def period_test(values: Floats, seed: int) -> float:
    """The test against red noise."""
    return analyze.period_test(values, surrogates=99, seed=seed).p_value


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=1000, help="data sets for each figure")
    trials = parser.parse_args().trials
    tests = {
        null: surrogate_test("mean_correlation", null) for null in ("shift", "fourier", "aaft")
    }
    tests["plain shuffling"] = shuffling_test
    print(f"| {SITES} unrelated sites | {' | '.join(tests)} |\n|{'---|' * (1 + len(tests))}")
    for name, make in UNRELATED.items():
        refused = ("fourier", "aaft", "plain shuffling") if "gaps" in name else ()
        rates = ["-" if key in refused else rate(make, test, trials) for key, test in tests.items()]
        print(f"| {name} | {' | '.join(rates)} |", flush=True)
    print("\n| AR(1) 0.7, 40 times | shift |\n|---|---|")
    for name in ("mean_spearman", "community_synchrony", "kendall_w", "phase_synchrony"):
        test = surrogate_test(name, "shift")
        print(f"| {name} | {rate(UNRELATED['AR(1) 0.7, 40 times'], test, trials)} |", flush=True)
    print("\n| one series | period_test |\n|---|---|")
    for name, make in APERIODIC.items():
        print(f"| {name} | {rate(make, period_test, trials)} |", flush=True)


if __name__ == "__main__":
    main()
