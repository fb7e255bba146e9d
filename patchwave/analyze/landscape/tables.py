"""Landscape statistics of a map or of a run's habitat, as users ask for them."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from patchwave._errors import InputError
from patchwave.analyze.landscape.autocorrelation import correlation_range
from patchwave.analyze.landscape.classes import CLASS_METRICS, ClassMetrics
from patchwave.analyze.landscape.classmap import MapLike, class_map, read_cover
from patchwave.analyze.landscape.habitat import (
    HabitatStatistics,
    habitat_patches,
    joining_neighbours,
)
from patchwave.analyze.landscape.mosaic import Mosaic
from patchwave.analyze.landscape.scale import scale_of
from patchwave.datasets.variables import HABITAT, MATRIX, VACANT, VOID

PATCH_METRICS = ("cells", "area", "perim", "para", "shape", "frac", "contig", "enn", "percolates")


def _chosen(metrics: str | Sequence[str] | None, known: tuple[str, ...]) -> Sequence[str]:
    if metrics is None:
        return known
    names = [str(name).lower() for name in ([metrics] if isinstance(metrics, str) else metrics)]
    for name in names:
        if name not in known:
            raise InputError(f"there is no metric {name!r}; choose from {', '.join(known)}")
    return names


def landscape_classes(
    data: MapLike,
    *,
    neighbours: int | None = None,
    cell_size: float | None = None,
    units: str | None = None,
    grid: str | None = None,
    boundary: str | None = None,
    nodata: float | None = None,
    metrics: str | Sequence[str] | None = None,
) -> pd.DataFrame:
    """A row a class: `class`, then FRAGSTATS' class metrics under its names in lower case.

    `data` is a map from `datasets.read_map`, an array of whole numbers, or a run with a habitat
    map. NaN, masked cells and `nodata` lie outside the landscape; 0 is a class like any other.
    A FRAGSTATS border of negative cells lies outside too.
    Patches join by 8 `neighbours` (or 4; 6 on hexagons), and across the seams of a torus.

    Lengths are metres and areas hectares if the map or `cell_size` gives a size in metres, and
    otherwise, or with `units="cells"`, cell spacings and cells; the table's `attrs` say which.
    A map in degrees from `read_map` is refused, and any other is counted in cells with a warning.
    Total edge leaves out the border and no-data; perimeters include them.

    Parameters
    ----------
    data : map or run
        An array, a labelled map, or a run with a habitat map.
    neighbours : int, optional
        What joins cells into a patch: 4 or 8 on squares, 6 on hexagons.
    cell_size : float, optional
        Metres between neighbouring centres; by default from the map's coordinates.
    units : {"m", "cells"}, optional
        By default metres if a map has a size, and cells for a run.
    grid, boundary : str, optional
        These overrule the data's own.
    nodata : float, optional
        One more value that lies outside the landscape.
    metrics : str or list of str, optional
        The columns wanted, in any letter case; by default all. `autocorrelation_range` takes most
        of the time.

    Returns
    -------
    DataFrame
        Its `attrs` hold `length_unit` and `area_unit`.

    Notes
    -----
    A is the area of the whole landscape, Z its cells, and P the class's share of it. A cell has k
    sides, 4 or 6. Sums are over the class's patches, with a, n, p, s and s₀ as in
    `landscape_patches`. On a map without a size, "100 ha" means 100 cells.

    `ca`, `pland`
        Σa, in ha; and 100 P, in %.
    `np`, `pd`
        The number of patches, and that number per 100 ha.
    `lpi`
        100 max(a) / A, in %.
    `te`, `ed`
        The edge shared with other classes, in m; and `te` / A, in m/ha.
    `lsi`
        Σs / s₀(Σn), from 1 up.
    `nlsi`
        Σs scaled from its least possible value, 0, to its greatest, 1; on hexagons, only for P ≤ ⅓.
        In a masked area the greatest is an upper bound for that outline, so 1 may be out of reach.
    `pafrac`
        2 / the slope of ln a on ln p, about 1 to 2; NaN under 10 patches.
    `area_mn`, `area_sd`, `area_cv`
        The mean, standard deviation (divisor n) and 100 sd / mean over patches; NaN if any patch's
        value is. `perim`, `shape`, `frac`, `para`, `contig` and `enn` have the same three.
    `pladj`
        100 (1 − Σs / kΣn), in %.
    `ai`
        100 G, in %, where G = (kΣn − Σs) / (kΣn − s₀(Σn)).
    `clumpy`
        (G − P) / (1 − P), or over P if G < P < ½; −1 to 1.
    `iji`
        The entropy of the edge over the other m − 1 classes, as a percentage of ln(m − 1). It needs
        three classes.
    `cohesion`
        100 (1 − Σs / Σs√n) / (1 − 1/√Z), in %.
    `division`, `mesh`, `split`
        1 − Σ(a/A)², 0 to 1; Σa² / A, in ha; and A² / Σa², from 1 up.
    `percolates`
        Whether any patch does.
    `autocorrelation_range`
        That function of the class's presence, in m.

    Unlike in FRAGSTATS, the classes of a border add nothing to edges or adjacencies. A map may have
    1,000 classes and 2³¹ − 1 cells, and is allowed 300 bytes of memory a cell.

    Examples
    --------
    >>> from patchwave import analyze
    >>> analyze.landscape_classes([[1, 1], [1, 2]], cell_size=100)["ca"].tolist()
    [3.0, 1.0]
    """
    names = _chosen(metrics, CLASS_METRICS)
    cover = read_cover(data, grid, boundary)
    classes, scale = class_map(cover, nodata), scale_of(cover, cell_size, units)
    measured = ClassMetrics(Mosaic(classes, scale, neighbours))
    table = pd.DataFrame(
        {"class": classes.classes} | {name: measured.metric(name) for name in names}
    )
    table.attrs.update(scale.units)
    return table


def landscape_patches(
    data: MapLike,
    *,
    neighbours: int | None = None,
    cell_size: float | None = None,
    units: str | None = None,
    grid: str | None = None,
    boundary: str | None = None,
    nodata: float | None = None,
    metrics: str | Sequence[str] | None = None,
) -> pd.DataFrame:
    """A row a patch: `class`, `patch`, the `row` and `column` of its first cell, and its metrics.

    Arguments and units are those of `landscape_classes`. Patches are numbered from 1 within each
    class, in reading order, so a run's habitat patches have the same numbers in every table.

    Parameters
    ----------
    data, neighbours, cell_size, units, grid, boundary, nodata, metrics
        As in `landscape_classes`.

    Returns
    -------
    DataFrame
        Its `attrs` hold `length_unit` and `area_unit`.

    Notes
    -----
    A patch has n cells, and s sides that face another class, no-data or the map's border. s₀(n) is
    the fewest that n cells can have: 2⌈2√n⌉, or 2⌈√(12n − 3)⌉ for hexagons.

    `cells`, `area`, `perim`
        n; its area a, in ha; and the length p of those sides, in m.
    `para`
        p / a.
    `shape`
        s / s₀(n), which is 1 for the most compact patch.
    `frac`
        2 ln(p / 4) / ln a, with a in m² or cells; 1 to 2, and 1 for a lone cell. For hexagons, 4
        becomes one cell's p / √a. It depends on the unit of length, and means little for cells of
        about a metre or less.
    `contig`
        The share of a cell's neighbours that are in the patch, with sides counted twice and corners
        once; 0 to 1.
    `enn`
        The distance between cell centres to the nearest patch of the class, in m.
    `percolates`
        Whether it joins opposite sides of the rectangle that holds the data or, on a torus, winds
        round it. The `shape` and `frac` of a patch that winds round can be below 1.

    Examples
    --------
    >>> from patchwave import analyze
    >>> analyze.landscape_patches([[1, 2, 1]], cell_size=100)["perim"].tolist()
    [400.0, 400.0, 400.0]
    """
    names = _chosen(metrics, PATCH_METRICS)
    cover = read_cover(data, grid, boundary)
    classes, scale = class_map(cover, nodata), scale_of(cover, cell_size, units)
    mosaic = Mosaic(classes, scale, neighbours)
    # Labels rise in reading order, so each patch begins where their running maximum steps up.
    first = np.flatnonzero(np.diff(np.maximum.accumulate(mosaic.labels.ravel()), prepend=0))
    row, column = np.divmod(first, classes.lattice.shape[1])
    if order := cover.geometry.order:
        row, column = order.rows[row], order.columns[column]
    table = pd.DataFrame(
        {"class": classes.classes[mosaic.kind], "row": row, "column": column}
        | {name: getattr(mosaic, name) for name in names}
    ).sort_values("class", kind="stable", ignore_index=True)
    table.insert(1, "patch", table.groupby("class").cumcount() + 1)
    table.attrs.update(scale.units)
    return table


def habitat_statistics(
    data: MapLike,
    *,
    neighbours: int | None = None,
    grid: str | None = None,
    boundary: str | None = None,
) -> HabitatStatistics:
    """Habitat share, patch count, mean patch size, largest patch index and fractal dimension.

    `data` is a run, or a map in which 1 or True is habitat. NaN cells are left out of the whole.
    These are the statistics of Hirzel et al. (2007, Fig. 2); `HabitatStatistics` defines them.

    Parameters
    ----------
    data : map or run
        An array, a labelled map, or a run with a habitat map.
    neighbours : int, optional
        What joins cells into a patch: 4 or 8 on squares, 6 on hexagons.
    grid, boundary : str, optional
        These overrule the data's own.

    Returns
    -------
    HabitatStatistics
        Sizes are counts of cells.

    Examples
    --------
    >>> from patchwave import analyze
    >>> analyze.habitat_statistics([[1, 1, 0, 1]]).mean_patch_size
    1.5
    """
    cover = read_cover(data, grid, boundary)
    values, lattice = cover.values, cover.lattice
    known = ~np.isnan(values)
    unknown = np.setdiff1d(values[known], (MATRIX, HABITAT, VACANT, VOID))
    if unknown.size:
        raise InputError(
            f"the map holds {unknown[0]:g}, which is not a habitat code; "
            "pass a mask such as `map == 42`, or use landscape_classes"
        )
    joined = joining_neighbours(lattice, neighbours)
    return habitat_patches(values == HABITAT, lattice, joined, int(known.sum())).statistics


def autocorrelation_range(
    data: MapLike,
    *,
    cell_size: float | None = None,
    units: str | None = None,
    grid: str | None = None,
    boundary: str | None = None,
) -> float:
    """The distance at which a map's correlation with itself first falls to 0.05.

    This is the range of Hirzel et al. (2007, App. 4), of a continuous map, a mask, or a run's
    habitat. It is in metres or cell spacings, as in `landscape_classes`. It is NaN for a constant
    map, and if correlation stays higher out to half the map's longer side. The range of a habitat
    mask is shorter than that of the continuous field from which it was cut.

    Parameters
    ----------
    data : map or run
        An array, a labelled map, or a run with a habitat map.
    cell_size : float, optional
        Metres between neighbouring centres; by default from the map's coordinates.
    units : {"m", "cells"}, optional
        By default metres if a map has a size, and cells for a run.
    grid, boundary : str, optional
        These overrule the data's own.

    Returns
    -------
    float
        In metres or cell spacings.

    Examples
    --------
    >>> import numpy as np
    >>> from patchwave import analyze
    >>> stripes = np.cos(2 * np.pi * np.indices((40, 40))[1] / 20)
    >>> round(analyze.autocorrelation_range(stripes, boundary="periodic"))
    7
    """
    cover = read_cover(data, grid, boundary)
    values, lattice = cover.values, cover.lattice
    scale = scale_of(cover, cell_size, units)
    field = values == HABITAT if cover.attrs is None else values
    return float(correlation_range([field], ~np.isnan(values), lattice)[0] * scale.length)
