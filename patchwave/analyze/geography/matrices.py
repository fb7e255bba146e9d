"""Matrices of the synchrony, or the distance, of every pair of sites."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from patchwave._errors import InputError
from patchwave._memory import require_memory
from patchwave._messages import check_choice
from patchwave.analyze.numerics import Floats, ratio
from patchwave.analyze.panel import Panel
from patchwave.analyze.site_labels import site_index
from patchwave.analyze.sources import Data, as_panel
from patchwave.analyze.synchrony.morlet import Band, Morlet, band_limits, normalised
from patchwave.analyze.synchrony.pairs import without_empty_times
from patchwave.analyze.synchrony.wavelets import anomalies
from patchwave.analyze.transforms import Transform, ranked
from patchwave.lattice.distances import Layout, as_layout

_CORRELATIONS = ("pearson", "spearman", "kendall")
_BY_TIMESCALE = ("wavelet", "coherence", "phase_coherence")


def synchrony_matrix(
    data: Data,
    method: str | None = None,
    *,
    band: Band | None = None,
    species: str = "host",
    transform: Transform = (),
    spacing: float = 1.05,
    cycles: float = 1.0,
) -> pd.DataFrame:
    """The synchrony of every pair of sites, by correlation or in a band of timescales.

    By timescale, a pair's value is the mean over time of Wᵢ conj(Wⱼ), where each site's
    `wavelet_transform` has a power of 1, and then the mean over the band (`synmat` in R's wsyn).

    Parameters
    ----------
    data : run, site series, pandas or xarray object, or array
        Each pair uses the times that both sites have.
    method : str, optional
        "pearson" (the default), "spearman" or "kendall" (τ-b); or, by timescale, "wavelet" (the
        real part, like a correlation; the default with a `band`), "coherence" (the modulus, which
        ignores lags) or "phase_coherence" (the modulus for phases alone).
    band : (float, float), optional
        The shortest and longest timescale, in the data's unit of time. By default all.
    species, transform, spacing, cycles
        As for `wavelet_transform`.

    Returns
    -------
    pandas.DataFrame
        Site by site, −1 to 1 (0 to 1 for coherences), with 1 on the diagonal. NaN for a constant
        series, and for a pair with too few times in common. A run's sites are its cells' numbers.

    Examples
    --------
    >>> from patchwave import analyze
    >>> analyze.synchrony_matrix([[1, 2, 3, 4], [1, 3, 2, 4]]).round(2).values.tolist()
    [[1.0, 0.8], [0.8, 1.0]]
    """
    if method is None:
        method = "pearson" if band is None else "wavelet"
    check_choice("method", method, _CORRELATIONS + _BY_TIMESCALE)
    if band is not None and method in _CORRELATIONS:
        raise InputError(f"a band needs a method by timescale, such as 'wavelet', not {method!r}")
    if band is not None:
        band, *more = band_limits(band)
        if more:
            raise InputError("a synchrony matrix is for one band, such as (3, 5)")
    panel = as_panel(data, species, transform)
    _require_room(panel.sites, 3 if method in ("pearson", "spearman") else 7)
    if method in _BY_TIMESCALE:
        values = _by_timescale(panel, method, band, spacing, cycles)
    else:
        values = _kendall(panel) if method == "kendall" else _correlations(panel, method)
    values[~panel.varying] = values[:, ~panel.varying] = np.nan
    np.fill_diagonal(values, np.where(panel.varying, 1, np.nan))
    matrix = _labelled(values.clip(-1, 1, out=values), panel)
    matrix.attrs = {"method": method, "band": band, "time_unit": panel.time_unit}
    return matrix


def distance_matrix(
    data: Data,
    *,
    distances: Layout | ArrayLike | None = None,
    species: str = "host",
    units: str | None = None,
) -> pd.DataFrame:
    """The distance between every pair of sites, labelled as `synchrony_matrix` is.

    Parameters
    ----------
    data : run, or site series with positions
        Only its sites and their places are used.
    distances, species, units
        As for `correlogram`.

    Returns
    -------
    pandas.DataFrame
        Site by site, in `attrs["distance_unit"]`: km for longitude and latitude, and cells on a
        lattice. Infinite where no path joins two sites.

    Examples
    --------
    >>> from patchwave import analyze, datasets
    >>> sites = datasets.from_series([[1, 2], [2, 1]], x=[0, 300], y=[0, 400])
    >>> float(analyze.distance_matrix(sites).iloc[0, 1])
    500.0
    """
    panel = as_panel(data, species, layout=as_layout(distances), units=units)
    _require_room(panel.sites, 4)
    matrix = _labelled(layout_of(panel).between(panel.cells, panel.cells), panel)
    matrix.attrs = {"distance_unit": panel.distance_unit}
    return matrix


def layout_of(panel: Panel) -> Layout:
    """Where the sites are, or an error that says how to tell."""
    if (layout := panel.distances()) is None:
        raise InputError(
            "this needs the sites' positions: give a table with x and y columns, "
            "or distances=Coordinates(x, y)"
        )
    return layout


def _require_room(sites: int, copies: int) -> None:
    require_memory(8 * copies * sites**2, f"a matrix of {sites:,} sites", "take a sample of them")


def _labelled(values: Floats, panel: Panel) -> pd.DataFrame:
    return pd.DataFrame(values, site_index(panel), site_index(panel), copy=False)


def _correlations(panel: Panel, method: str) -> Floats:
    pairs = without_empty_times(panel)
    values = np.zeros((panel.sites, panel.sites))
    for rows, columns, strip in (pairs if method == "pearson" else pairs.by_ranks()).correlations():
        values[rows, columns] = strip
    values = np.triu(values, 1)
    return values + values.T


def _kendall(panel: Panel) -> Floats:
    ranks = ranked(panel).values
    agreeing, untied = np.zeros((2, panel.sites, panel.sites))
    for lag in range(1, len(ranks)):
        # Single precision is twice as fast, and exact for these counts.
        signs = np.sign(ranks[lag:] - ranks[:-lag]).astype(np.float32)
        known = ~np.isnan(signs)
        signs[~known] = 0
        agreeing += signs.T @ signs
        if panel.has_gaps:
            untied += np.abs(signs).T @ known.astype(np.float32)
        else:
            untied += np.abs(signs).sum(axis=0)[:, None]
    return ratio(agreeing, np.sqrt(untied * untied.T))


def _by_timescale(
    panel: Panel, method: str, band: Band | None, spacing: float, cycles: float
) -> Floats:
    panel, step = panel.on_even_times("synchrony by timescale")
    morlet = Morlet.spanning(len(panel.times), step, spacing=spacing, cycles=cycles)
    morlet = morlet.only(*morlet.bands(band).values())
    spectra = morlet.spectra(anomalies(panel))
    total, count = np.zeros((2, panel.sites, panel.sites))
    for slot in range(len(morlet)):
        local = normalised(spectra, morlet, slot, "phase" if "phase" in method else "powind")
        if panel.has_gaps:
            present = ~np.isnan(panel.values.T[:, morlet.window(slot)])
            local *= present
            power = np.abs(local) ** 2 @ present.T
            # At a single time, any two sites are wholly coherent.
            size = np.sqrt(power * power.T) * (present.astype(float) @ present.T >= 2)
        else:
            size = np.array(local.shape[1])
        crossed = local @ local.conj().T
        values = ratio(crossed.real if method == "wavelet" else np.abs(crossed), size)
        total += np.nan_to_num(values)
        count += size > 0
    return ratio(total + total.T, 2 * count)
