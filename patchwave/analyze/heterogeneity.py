"""How unevenly parasitoids search, and whether that is enough for stability."""

from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from patchwave._errors import InputError
from patchwave.analyze.numerics import Floats, blocks, ratio, unit_scale
from patchwave.analyze.panel import Panel
from patchwave.analyze.sources import Data, as_panels, is_run
from patchwave.datasets.runs import as_floats, in_standard_form
from patchwave.datasets.variables import SPECIES
from patchwave.lattice.grid import Lattice
from patchwave.lattice.neighbourhoods import OUTSIDE, destinations, touching


def cv2(
    data: Data,
    parasitoid: Data | None = None,
    *,
    dispersal_host: float | None = None,
    dispersal_parasitoid: float | None = None,
    neighbours: int | None = None,
) -> pd.DataFrame:
    """The squared coefficient of variation of searching parasitoids, in each `generation`.

    CV² = Σ w (P − m)² / m² with m = Σ w P, over habitat cells; it is 0 or more, and NaN without
    parasitoids. `weighted` has w in proportion to hosts, and is the heterogeneity that hosts meet
    (Comins, Hassell & May 1992); `unweighted` has equal w.

    `data` is a run, or the hosts with `parasitoid` beside them. Recorded densities are those
    before dispersal, so they are first dispersed at the run's own rates, or at those given here.
    Without rates they are used as they are, and the table's `attrs["dispersed"]` is False.
    """
    if parasitoid is None and not is_run(data):
        raise InputError("cv2 needs a run with both species, or the hosts and the parasitoids")
    other = "parasitoid" if parasitoid is None else parasitoid
    host, searching = as_panels(data, other, "host", (), None)
    panels = [host, searching or host]
    if any((panel.values < 0).any() for panel in panels):
        raise InputError("cv2 needs densities, and these hold negative values")
    given = {"host": dispersal_host, "parasitoid": dispersal_parasitoid, "neighbours": neighbours}
    run = in_standard_form(data) if isinstance(data, xr.Dataset) and parasitoid is None else None
    settings = (recorded_dispersal(run) if run is not None else {}) | {
        name: value for name, value in given.items() if value is not None
    }
    if settings and run is None:
        if host.lattice is None:
            raise InputError("dispersal needs a lattice: give a run or (generation, y, x) arrays")
        fields = np.zeros((2, len(host.times), host.lattice.size))
        fields[:, :, host.cells] = [panel.values for panel in panels]
        weighted, unweighted = _dispersed_cv2(list(fields), host, host.lattice, settings)
    else:
        weighted, unweighted = cv2_by_generation(run, *panels, settings)
    times = host.times.astype(np.int64) if host.lattice else host.times
    table = pd.DataFrame({"generation": times, "weighted": weighted, "unweighted": unweighted})
    table.attrs = {"dispersed": bool(settings)}
    return table


def effective_cv2(cv2: ArrayLike, k: float = np.inf) -> Any:
    """(1 + CV²)(1 + 1/k) − 1: a population is locally stable, roughly, where this exceeds 1.

    `k` is the aggregation of negative-binomial attack within a cell, and is infinite for random
    search (Comins, Hassell & May 1992, Appendix C). The result is shaped like `cv2`.
    """
    values = as_floats(cv2, "cv2")
    if not k > 0 or (values < 0).any():
        raise InputError(f"k must be positive and CV² not negative (k is {k!r})")
    effective = values * (1 + 1 / k) + 1 / k
    return effective if values.ndim else float(effective)


def recorded_dispersal(run: xr.Dataset) -> dict[str, Any]:
    """The dispersal that a run records, if it was plain diffusion."""
    names = (*SPECIES, "neighbours")
    if not all(f"dispersal_{name}" in run.attrs for name in names):
        return {}
    return {name: run.attrs[f"dispersal_{name}"] for name in names}


def cv2_by_generation(
    run: xr.Dataset | None, host: Panel, parasitoid: Panel, dispersal: dict[str, Any]
) -> Floats:
    """(weighted and unweighted, generation) over the panels' cells, after any `dispersal`."""
    if dispersal and run is not None and host.lattice:
        fields = [run.variables[name].values.reshape(len(host.times), -1) for name in SPECIES]
        return _dispersed_cv2(fields, host, host.lattice, dispersal)
    parts = blocks(len(host.times), host.sites)
    return np.hstack([_cv2(host.values[part].T, parasitoid.values[part].T) for part in parts])


def _dispersed_cv2(
    fields: list[Floats], host: Panel, lattice: Lattice, dispersal: dict[str, Any]
) -> Floats:
    for name in SPECIES:
        if name not in dispersal or not 0 <= dispersal[name] <= 1:
            raise InputError(f"dispersal_{name} must be given, as a share from 0 to 1")
    arrivals = _arrivals(lattice, int(dispersal.get("neighbours", touching(lattice))))
    whole = host.sites == lattice.size
    arrivals = arrivals if whole else arrivals[host.cells]
    results = []
    for part in blocks(len(host.times), lattice.size):
        dispersed = []
        for name, field in zip(SPECIES, fields, strict=True):
            before = np.array(field[part].T, dtype=np.float64, order="C")
            after = arrivals @ before
            if np.isnan(after.sum(axis=0).max()):
                after = arrivals @ np.nan_to_num(before)
            after *= dispersal[name]
            staying = before if whole else before[host.cells]
            staying *= 1 - dispersal[name]
            after += staying
            dispersed.append(after)
        results.append(_cv2(*dispersed))
    return np.hstack(results)


@lru_cache(maxsize=2)
def _arrivals(lattice: Lattice, neighbours: int) -> Any:
    """The sparse (to, from) matrix of the share of a cell's emigrants that reaches each cell."""
    from scipy.sparse import csr_array

    table = destinations(lattice, neighbours)
    source, _ = moves = np.nonzero(table != OUTSIDE)
    shares = np.full(len(source), 1 / neighbours)
    return csr_array((shares, (table[moves], source)), shape=(lattice.size, lattice.size))


def _cv2(host: Floats, parasitoid: Floats) -> Floats:
    """From (cell, generation) densities. Cells where either is NaN are left out."""
    if not len(host):
        return np.full((2, host.shape[1]), np.nan)
    present = None
    most_host, most_parasitoid = host.max(axis=0), parasitoid.max(axis=0)
    if np.isnan(most_host).any() or np.isnan(most_parasitoid).any():
        present = ~(np.isnan(host) | np.isnan(parasitoid))
        host, parasitoid = np.where(present, host, 0), np.where(present, parasitoid, 0)
        most_host, most_parasitoid = host.max(axis=0), parasitoid.max(axis=0)
    parasitoid = parasitoid * unit_scale(most_parasitoid)
    equal = np.broadcast_to(1.0, host.shape) if present is None else present
    results = []
    for weights in (host * unit_scale(most_host), equal):
        total = weights.sum(axis=0)
        mean = ratio(np.einsum("cg,cg->g", weights, parasitoid), total)
        # Relative deviations, because hosts may meet a mean whose square would underflow.
        with np.errstate(all="ignore"):
            deviation = parasitoid * ratio(1.0, mean)
            deviation -= 1
            results.append(ratio(np.einsum("cg,cg,cg->g", weights, deviation, deviation), total))
    return np.array(results)
