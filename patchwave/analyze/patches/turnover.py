"""Which patches are occupied, and how often and how regularly they empty and refill."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from patchwave._errors import InputError
from patchwave.analyze.numerics import Floats, blocks, known_median, ratio
from patchwave.analyze.panel import Panel
from patchwave.analyze.patches.numbering import numbered_patches
from patchwave.analyze.sources import Data, as_panel

# Dispersal leaves a trace of density everywhere, so "empty" must mean scarce rather than zero.
_EMPTY_BELOW = 1e-3


@dataclass(frozen=True)
class _States:
    """(time, patch) presence and absence; at a gap both are False."""

    present: NDArray[np.bool_]
    absent: NDArray[np.bool_]
    times: Floats
    patches: pd.DataFrame
    threshold: float


def patch_occupancy(
    data: Data,
    *,
    species: str = "host",
    threshold: float | None = None,
    neighbours: int | None = None,
) -> pd.DataFrame:
    """A row a record: `generation` (`time` for sites), `occupied` patches and their `occupancy`.

    Occupancy is occupied patches over patches with a value, from 0 to 1. A patch is occupied
    while its mean density is above `threshold`: by default a thousandth of the median over time
    of the mean density in habitat, and kept in the table's `attrs`. For site series, and lattices
    with no habitat map, each site or cell is a patch.

    Parameters
    ----------
    data : run, site series, pandas or xarray object, or array
        Labels say which axis is which. A plain array is (time), (site, time) or (generation, y, x).
    species : {"host", "parasitoid"}
        Which of a run's species.
    threshold : float, optional
        The density above which a patch is occupied.
    neighbours : int, optional
        What joins cells into a patch: 4 or 8 on squares, 6 on hexagons.

    Returns
    -------
    DataFrame
        A row a record.

    Examples
    --------
    >>> from patchwave import analyze
    >>> analyze.patch_occupancy([[1, 0, 2], [3, 1, 1]])["occupancy"].tolist()
    [1.0, 0.5, 1.0]
    """
    panel = as_panel(data, species)
    states = _states(panel, threshold, neighbours)
    occupied = states.present.sum(axis=1)
    clock = {"generation": panel.generations} if panel.lattice else {"time": panel.times}
    share = ratio(occupied, occupied + states.absent.sum(axis=1))
    table = pd.DataFrame({**clock, "occupied": occupied, "occupancy": share})
    table.attrs = {"threshold": states.threshold, "time_unit": panel.time_unit}
    return table


def patch_turnover(
    data: Data,
    *,
    species: str = "host",
    threshold: float | None = None,
    neighbours: int | None = None,
) -> pd.DataFrame:
    """A row a patch: `patch`, `cells`, `occupancy`, and its extinctions and recolonisations.

    Patches and `threshold` are those of `patch_occupancy`. `extinctions` counts changes from
    occupied to empty between successive records, and `extinction_rate` is that count over the
    time spent occupied, per generation or unit of time. `extinction_interval` is the mean time
    between extinctions, and `extinction_cv` its standard deviation over that mean: 0 for a clock,
    and up to about 1 for chance events. `recolonisation_...` are the same for the reverse change.
    Nothing is counted across a gap.

    Parameters
    ----------
    data : run, site series, pandas or xarray object, or array
        Labels say which axis is which. A plain array is (time), (site, time) or (generation, y, x).
    species : {"host", "parasitoid"}
        Which of a run's species.
    threshold : float, optional
        The density above which a patch is occupied.
    neighbours : int, optional
        What joins cells into a patch: 4 or 8 on squares, 6 on hexagons.

    Returns
    -------
    DataFrame
        A row a patch, with rates and intervals in `attrs["time_unit"]`.

    Examples
    --------
    >>> from patchwave import analyze
    >>> analyze.patch_turnover([[1, 0, 2, 0], [3, 1, 1, 2]])["extinctions"].tolist()
    [2, 0]
    """
    panel = as_panel(data, species)
    states = _states(panel, threshold, neighbours)
    known = states.present | states.absent
    table = states.patches.assign(occupancy=ratio(states.present.sum(axis=0), known.sum(axis=0)))
    gaps_so_far = np.cumsum(~known, axis=0, dtype=np.int32)
    for name, before, after in (
        ("extinction", states.present, states.absent),
        ("recolonisation", states.absent, states.present),
    ):
        events = before[:-1] & after[1:]
        at_risk = np.diff(states.times) @ (before[:-1] & known[1:])
        patch, record = np.nonzero(events.T)
        unbroken = (np.diff(patch) == 0) & (np.diff(gaps_so_far[record, patch]) == 0)
        waits = pd.Series(np.diff(states.times[record + 1])[unbroken]).groupby(patch[1:][unbroken])
        table[f"{name}s"] = events.sum(axis=0)
        table[f"{name}_rate"] = ratio(events.sum(axis=0), at_risk)
        table[f"{name}_interval"] = waits.mean()
        table[f"{name}_cv"] = waits.std() / waits.mean()
    table.attrs = {"threshold": states.threshold, "time_unit": panel.time_unit}
    return table


def _states(panel: Panel, threshold: float | None, neighbours: int | None) -> _States:
    if (panel.values < 0).any():
        raise InputError("occupancy needs densities or counts, and the data hold negative values")
    if threshold is None:
        threshold = _EMPTY_BELOW * max(known_median(panel.mean_series), 0.0)
    elif not 0 <= threshold < np.inf:
        raise InputError(f"threshold must be a density of 0 or more, not {threshold!r}")
    if panel.run is not None and "habitat" in panel.run.variables:
        labels, patches = numbered_patches(panel.run, neighbours)
        means = _patch_means(panel, labels[panel.cells] - 1, len(patches))
    else:
        means, names = panel.values, panel.cells + 1 if panel.names is None else panel.names
        patches = pd.DataFrame({"patch": names, "cells": 1})
    return _States(means > threshold, means <= threshold, panel.times, patches, float(threshold))


def _patch_means(panel: Panel, patch: NDArray[np.int32], count: int) -> Floats:
    """(time, patch) means over the cells that have a value."""
    from scipy.sparse import csr_array

    # Weighting before adding keeps the sum of huge densities in range.
    weights = 1 / np.bincount(patch, minlength=count)[patch]
    members = csr_array((weights, (np.arange(panel.sites), patch)), shape=(panel.sites, count))
    means = np.empty((len(panel.times), count))
    for times in blocks(len(means), panel.sites):
        values = panel.values[times]
        means[times] = ratio(np.nan_to_num(values) @ members, ~np.isnan(values) @ members)
    return means
