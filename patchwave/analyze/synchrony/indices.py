"""Synchrony of all sites together, each as one number."""

from collections.abc import Callable

import numpy as np

from patchwave.analyze.numerics import ROUNDING, Floats, ratio
from patchwave.analyze.panel import Panel
from patchwave.analyze.periods.spectra import squared_modulus
from patchwave.analyze.sources import Data, as_panel
from patchwave.analyze.synchrony.pairs import as_pairs, without_empty_times
from patchwave.analyze.transforms import Transform
from patchwave.analyze.waves.signals import SHORTEST_RECORD, interior, panel_signal


def mean_correlation(
    data: Data,
    *,
    other: Data | str | None = None,
    method: str = "pearson",
    species: str = "host",
    transform: Transform = (),
    match: str | None = None,
) -> float:
    """The mean over pairs of sites of their "pearson" or "spearman" correlation, −1 to 1.

    Each pair uses the times that both sites have, and constant series are left out
    (Bjørnstad, Ims & Lambin 1999). With `other`, a second data set or a species of the run, it is
    the mean over every site of one with every site of the other, a site's own pair included.

    Parameters
    ----------
    data : run, site series, pandas or xarray object, or array
        Labels say which axis is which. A plain array is (time), (site, time) or (generation, y, x).
    other : data or str
        A second data set, one regional series, or a species of the run.
    method : {"pearson", "spearman"}
        The kind of correlation.
    species : {"host", "parasitoid"}
        Which of a run's species.
    transform : str or list of str
        Steps applied to each series first, such as "log1p" and "detrend".
    match : {"time", "record"}, optional
        How the records of two data sets are paired. By default it is by record if they are
        equally many, and otherwise by time.

    Returns
    -------
    float
        Without a unit.

    Examples
    --------
    >>> import pandas as pd
    >>> from patchwave import analyze
    >>> counts = pd.DataFrame({"marsh": [1, 2, 3], "wood": [1, 3, 2]}, [2001, 2002, 2003])
    >>> round(analyze.mean_correlation(counts), 3)
    0.5
    """
    pairs = as_pairs(data, other, species=species, transform=transform, method=method, match=match)
    return float(pairs.mean(np.ones((1, pairs.first.sites)))[0])


def community_synchrony(data: Data, *, species: str = "host", transform: Transform = ()) -> float:
    """φ = var(Σ xᵢ) / (Σ sd(xᵢ))², from 0 to 1 (Loreau & de Mazancourt 2008).

    Sites count in proportion to their standard deviations. With gaps, each covariance is the
    pair's correlation over its shared times, times the two sites' own standard deviations.

    Parameters
    ----------
    data : run, site series, pandas or xarray object, or array
        Labels say which axis is which. A plain array is (time), (site, time) or (generation, y, x).
    species : {"host", "parasitoid"}
        Which of a run's species.
    transform : str or list of str
        Steps applied to each series first, such as "log1p" and "detrend".

    Returns
    -------
    float
        Without a unit.

    Examples
    --------
    >>> from patchwave import analyze
    >>> round(analyze.community_synchrony([[1, 2, 3], [2, 4, 6], [3, 2, 1]]), 3)
    0.25
    """
    return index_of(as_panel(data, species, transform), "community_synchrony")


def kendall_w(data: Data, *, species: str = "host", transform: Transform = ()) -> float:
    """Kendall's coefficient of concordance, corrected for ties, from 0 to 1.

    W = 12 S / (m² (n³ − n) − m Σ (t³ − t)) for m sites, n times, ties of size t, and S the sum of
    squared deviations of the rank sums (Kendall & Babington Smith 1939). Constant series count in
    m. With gaps, S is built from the Spearman correlation of each pair over its shared times.

    Parameters
    ----------
    data : run, site series, pandas or xarray object, or array
        Labels say which axis is which. A plain array is (time), (site, time) or (generation, y, x).
    species : {"host", "parasitoid"}
        Which of a run's species.
    transform : str or list of str
        Steps applied to each series first, such as "log1p" and "detrend".

    Returns
    -------
    float
        Without a unit.

    Examples
    --------
    >>> from patchwave import analyze
    >>> round(analyze.kendall_w([[1, 2, 3], [2, 4, 6], [3, 2, 1]]), 3)
    0.111
    """
    return index_of(as_panel(data, species, transform), "kendall_w")


def phase_synchrony(data: Data, *, species: str = "host", transform: Transform = ()) -> float:
    """The mean over time of abs(Σ exp(iθⱼ)) / m, for the Hilbert phases θ of m varying sites.

    This order parameter (Kuramoto 1984) is 1 when all sites cycle in step, whatever their
    amplitudes, and about 0.89 / √m when they are unrelated. An eighth of the record at each end
    is left out, because phases are unreliable there. It is NaN under 8 times.

    Parameters
    ----------
    data : run, site series, pandas or xarray object, or array
        Labels say which axis is which. A plain array is (time), (site, time) or (generation, y, x).
    species : {"host", "parasitoid"}
        Which of a run's species.
    transform : str or list of str
        Steps applied to each series first, such as "log1p" and "detrend".

    Returns
    -------
    float
        Without a unit.

    Examples
    --------
    >>> import numpy as np
    >>> from patchwave import analyze
    >>> cycle = 10 + 3 * np.sin(2 * np.pi * np.arange(40) / 8)
    >>> round(analyze.phase_synchrony([cycle, 5 * cycle]), 3)
    1.0
    """
    return index_of(as_panel(data, species, transform), "phase_synchrony")


def index_of(panel: Panel, name: str) -> float:
    """The index called `name` in `INDICES`, of the data as they are."""
    return float(INDICES[name](panel, np.ones((1, panel.sites)))[0])


def _pearson(panel: Panel, weights: Floats) -> Floats:
    return without_empty_times(panel).mean(weights)


def _spearman(panel: Panel, weights: Floats) -> Floats:
    return without_empty_times(panel).by_ranks().mean(weights)


def _share_of_full_variance(correlation: Floats, weights: Floats, sizes: Floats) -> Floats:
    """var(Σ x) / (Σ sd)², from the mean correlation weighted by the standard deviations."""
    own = ratio(weights @ sizes**2, (weights @ sizes) ** 2)
    # Where one site holds all the variance the pairs have no weight, and so no mean.
    return np.where(1 - own > ROUNDING, own + (1 - own) * correlation, own).clip(0, 1)


def _community(panel: Panel, weights: Floats) -> Floats:
    moments = panel.moments
    if not moments.varying.any() or np.count_nonzero(moments.count) < 2:
        return np.full(len(weights), np.nan)
    least_scale = moments.scale[moments.varying].min()
    relative = least_scale / np.maximum(moments.scale, least_scale)
    sizes = relative * moments.norm / np.sqrt(np.maximum(moments.count - 1, 1))
    return _share_of_full_variance(without_empty_times(panel).mean(weights, sizes), weights, sizes)


def _kendall(panel: Panel, weights: Floats) -> Floats:
    count = panel.moments.count
    if np.count_nonzero(count > 1) < 2:
        return np.full(len(weights), np.nan)
    pairs = without_empty_times(panel).by_ranks()
    ranks = pairs.first.moments
    # Each site's spread of ranks, as a share of what it would be without ties.
    sizes = np.nan_to_num(ratio(ranks.norm / ranks.scale, np.sqrt((count**3.0 - count) / 12)))
    share = _share_of_full_variance(pairs.mean(weights, sizes), weights, sizes)
    return share * ratio((weights @ sizes) ** 2, (weights @ (count > 1)) * (weights @ sizes**2))


def _phase(panel: Panel, weights: Floats) -> Floats:
    panel, _ = panel.on_even_times("phase synchrony")
    if len(panel.times) < SHORTEST_RECORD:
        return np.full(len(weights), np.nan)
    middle = interior(len(panel.times))
    shape = (len(panel.times[middle]), len(weights))
    resultant, drawn, own = np.zeros(shape, complex), np.zeros(shape), np.zeros(shape)
    for part in panel.site_blocks():
        signal = panel_signal(panel, part, np.float64)[middle]
        size = np.abs(signal)
        known = size > 0
        resultant += np.where(known, signal, 0) / np.where(known, size, 1) @ weights[:, part].T
        drawn += known @ weights[:, part].T
        own += known @ weights[:, part].T ** 2
    # Through the mean cosine between different sites, so that copies of a site do not agree.
    cosine = ratio(squared_modulus(resultant) - own, drawn**2 - own)
    order = np.sqrt(ratio(1 + (drawn - 1) * cosine, drawn).clip(0, 1))
    return ratio(np.nansum(order, axis=0), np.isfinite(order).sum(axis=0))


# Each takes a panel and (resample, site) weights, and gives the index in each resample.
INDICES: dict[str, Callable[[Panel, Floats], Floats]] = {
    "mean_correlation": _pearson,
    "mean_spearman": _spearman,
    "community_synchrony": _community,
    "kendall_w": _kendall,
    "phase_synchrony": _phase,
}
