"""Moran's I, the likeness of neighbours at one time."""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from patchwave._errors import InputError
from patchwave.analyze.landscape.classmap import read_cover
from patchwave.analyze.numerics import ROUNDING, Floats, blocks, extremes, ratio, unit_scale
from patchwave.analyze.panel import Panel
from patchwave.analyze.sources import Data, as_panel, of_cells
from patchwave.analyze.transforms import Transform, transformed
from patchwave.datasets.arrivals.labels import has_roles
from patchwave.datasets.runs import as_floats
from patchwave.lattice.distances import Layout, as_layout
from patchwave.lattice.grid import Lattice
from patchwave.lattice.neighbourhoods import OUTSIDE, neighbour_counts, neighbour_table


def morans_i(
    data: Data,
    *,
    species: str = "host",
    transform: Transform = (),
    neighbours: int | None = None,
    distances: Layout | ArrayLike | None = None,
    max_distance: float | None = None,
    units: str | None = None,
) -> float:
    """Moran's I = (n / Σ wᵢⱼ) Σ wᵢⱼ zᵢ zⱼ / Σ zᵢ², for deviations z from the spatial mean.

    `data` is a (y, x) map, a run or site series; over several times the result is the mean of
    each time's I. On a lattice w is 1 between `neighbours`, by default cells that share a side.
    Between sites w is 1 / distance, or 1 within `max_distance`. I is about 1 for a smooth field,
    -1 / (n - 1) by chance, -1 for a chequerboard, and NaN for a constant field (Moran 1950).

    Parameters
    ----------
    data : run, site series, pandas or xarray object, or array
        Labels say which axis is which. A plain array is a (y, x) map, or (generation, y, x).
    species : {"host", "parasitoid"}
        Which of a run's species.
    transform : str or list of str
        Steps applied to each series first, such as "log1p" and "detrend".
    neighbours : int, optional
        How many cells around each count as its neighbours.
    distances : Coordinates, Network or square matrix, optional
        These replace the data's own.
    max_distance : float, optional
        Sites within this distance are neighbours; so are cells, if `units` is given.
    units : {"cells", "ground", "m", "km"}, optional
        The unit of distances, given and returned. By default it is cells on a lattice, and the
        coordinates' own for sites.

    Returns
    -------
    float
        Without a unit.

    Examples
    --------
    >>> import numpy as np
    >>> from patchwave import analyze
    >>> round(analyze.morans_i(np.indices((4, 4)).sum(axis=0) % 2), 3)
    -1.0
    """
    panel = _panel(data, species, transform, as_layout(distances), units)
    if panel.sites < 2:
        return np.nan
    if panel.layout is not None:
        if neighbours is not None:
            raise InputError("neighbours is for lattices; between sites, give max_distance")
        each_time = _between_sites(panel, panel.layout, max_distance)
    elif panel.ruler is not None and units and max_distance is not None and neighbours is None:
        each_time = _between_sites(panel, panel.ruler, max_distance)
    elif panel.lattice is not None:
        if max_distance is not None:
            raise InputError("max_distance is for sites; on a lattice, give neighbours or units")
        each_time = _on_lattice(panel, panel.lattice, neighbours)
    else:
        raise InputError("Moran's I needs the sites' x and y, or distances")
    defined = each_time[~np.isnan(each_time)]
    return float(defined.mean()) if defined.size else np.nan


def _panel(
    data: Data, species: str, transform: Transform, layout: Layout | None, units: str | None
) -> Panel:
    if isinstance(data, xr.DataArray):
        is_map = data.ndim == 2 and not has_roles(data)
    else:
        is_map = isinstance(data, np.ndarray | list) and as_floats(data, "data").ndim == 2
    if layout is not None or not is_map:
        return as_panel(data, species, transform, layout, units)
    cover = read_cover(data, None, None)
    return transformed(of_cells(cover.values[None], np.zeros(1), cover.geometry), transform)


def _deviations(values: Floats) -> tuple[Floats, Floats, Floats]:
    """Of (time, site) values: deviations that are 0 at gaps, 1 where known, and the variance."""
    size, half_range = extremes(values, axis=1)
    known = (~np.isnan(values)).astype(np.float64)
    scaled = np.nan_to_num(values * unit_scale(size)[:, None])
    count = known.sum(axis=1)
    deviations = (scaled - (scaled.sum(axis=1) / np.maximum(count, 1))[:, None]) * known
    variance = ratio((deviations**2).sum(axis=1), count)
    return deviations, known, np.where(half_range > ROUNDING * size, variance, np.nan)


def _on_lattice(panel: Panel, lattice: Lattice, neighbours: int | None) -> Floats:
    from scipy.sparse import csr_array

    table = neighbour_table(
        lattice, neighbour_counts(lattice)[0] if neighbours is None else neighbours
    )
    cell, step = np.nonzero((table != OUTSIDE) & (table != np.arange(lattice.size)[:, None]))
    weights = csr_array((np.ones(len(cell)), (cell, table[cell, step])), shape=(lattice.size,) * 2)
    weights = weights[panel.cells][:, panel.cells]
    each_time = np.empty(len(panel.times))
    for times in blocks(len(each_time), panel.sites):
        deviations, known, variance = _deviations(panel.values[times])
        products, total = ((part @ weights * part).sum(axis=1) for part in (deviations, known))
        each_time[times] = ratio(products, total * variance)
    return each_time


def _between_sites(panel: Panel, layout: Layout, max_distance: float | None) -> Floats:
    if max_distance is not None and not max_distance > 0:
        raise InputError(f"max_distance must be positive, not {max_distance!r}")
    deviations, known, variance = _deviations(panel.values)
    products, total = np.zeros((2, len(panel.times)))
    for rows in blocks(panel.sites, layout.size):
        distance = layout.between(panel.cells[rows], panel.cells)
        if max_distance is None:
            weights = np.nan_to_num(ratio(1.0, distance))
        else:
            weights = (np.isfinite(distance) & (distance <= max_distance)).astype(np.float64)
            np.fill_diagonal(weights[:, rows], 0)
        products += (deviations @ weights.T * deviations[:, rows]).sum(axis=1)
        total += (known @ weights.T * known[:, rows]).sum(axis=1)
    return ratio(products, total * variance)
