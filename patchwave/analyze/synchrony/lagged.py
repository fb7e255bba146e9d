"""How one species follows another at the same site."""

import numpy as np
import pandas as pd

from patchwave.analyze.numerics import Floats, ratio
from patchwave.analyze.panel import Panel
from patchwave.analyze.resampling import check_count
from patchwave.analyze.sources import Data, as_panels
from patchwave.analyze.transforms import Transform


def cross_correlation(
    data: Data,
    other: Data | str = "parasitoid",
    *,
    max_lag: int | None = None,
    species: str = "host",
    transform: Transform = (),
    match: str | None = None,
) -> pd.DataFrame:
    """The `correlation` of `data` at time t with `other` at t + `lag`, averaged over sites.

    At each site it is Σ (xₜ − x̄)(yₜ₊ₖ − ȳ) / √(Σ (x − x̄)² Σ (y − ȳ)²), from −1 to 1 (Box & Jenkins
    1976). A peak at a positive lag means that `other` follows. Lags are in units of time, and
    `max_lag` counts records: 10 log₁₀ n by default. Sites with a constant series are left out.

    Parameters
    ----------
    data : run, site series, pandas or xarray object, or array
        Labels say which axis is which. A plain array is (time), (site, time) or (generation, y, x).
    other : data or str
        A second data set, one regional series, or a species of the run.
    max_lag : int, optional
        The longest lag, in records.
    species : {"host", "parasitoid"}
        Which of a run's species.
    transform : str or list of str
        Steps applied to each series first, such as "log1p" and "detrend".
    match : {"time", "record"}, optional
        How the records of two data sets are paired. By default it is by record if they are
        equally many, and otherwise by time.

    Returns
    -------
    DataFrame
        `lag`, in `attrs["time_unit"]`, and `correlation`.

    Examples
    --------
    >>> import numpy as np
    >>> from patchwave import analyze
    >>> cycle = 10 + 3 * np.sin(2 * np.pi * np.arange(40) / 8)
    >>> table = analyze.cross_correlation(cycle, np.roll(cycle, 2), max_lag=4)
    >>> float(table["lag"][table["correlation"].idxmax()])
    2.0
    """
    first, second = as_panels(data, other, species, transform, None, match)
    first, step = first.on_even_times("a lagged correlation")
    second, _ = (second or first).on_even_times("a lagged correlation")
    length = len(first.times)
    if max_lag is None:
        max_lag = default_max_lag(length)
    check_count("max_lag", max_lag, most=length - 1)
    lags = np.arange(-max_lag, max_lag + 1)
    table = pd.DataFrame({"lag": lags * step, "correlation": lagged_means(first, second, lags)})
    constant = int(np.sum(~(first.varying & second.varying)))
    table.attrs = {"sites": first.sites, "constant_sites": constant, "time_unit": first.time_unit}
    return table


def default_max_lag(length: int) -> int:
    """The customary 10 log₁₀ n, within the record."""
    return min(int(10 * np.log10(length)), length - 1)


def lagged_means(first: Panel, second: Panel, lags: np.ndarray) -> Floats:
    """The mean over sites of the cross-correlation at each of `lags`, counted in records."""
    length = len(first.times)
    usable, has_gaps = first.varying & second.varying, first.has_gaps or second.has_gaps
    total, sites = np.zeros((2, len(lags)))
    for part in first.site_blocks():
        one, two = first.scores(part), second.scores(part)
        if has_gaps:
            here, there = ~np.isnan(first.values[:, part]), ~np.isnan(second.values[:, part])
            counts = np.sqrt(first.moments.count[part] * second.moments.count[part])
        for slot, lag in enumerate(lags.tolist()):
            early = slice(max(-lag, 0), length - max(lag, 0))
            late = slice(max(lag, 0), length - max(-lag, 0))
            if has_gaps:
                shared = np.sum(here[early] & there[late], axis=0)
                products = np.einsum("ts,ts->s", one[early], two[late]) * counts
                known = usable[part] & (shared > 0)
                total[slot] += ratio(products, shared + abs(lag))[known].clip(-1, 1).sum()
                sites[slot] += known.sum()
            else:
                total[slot] += np.vdot(one[early], two[late])
    return ratio(total, sites if has_gaps else usable.sum())
