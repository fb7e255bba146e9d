"""Each island's period against its distance from the mainland."""

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from patchwave._errors import InputError
from patchwave.analyze.landscape.classmap import map_values
from patchwave.analyze.landscape.mosaic import joining_neighbours
from patchwave.analyze.numerics import Floats
from patchwave.analyze.periods.cycles import patch_periods
from patchwave.analyze.sources import is_run
from patchwave.datasets.variables import HABITAT
from patchwave.lattice.faces import extent
from patchwave.lattice.grid import Lattice
from patchwave.lattice.patches import label_patches


def island_periods(
    run: xr.Dataset,
    *,
    species: str = "host",
    mainland: int | None = None,
    neighbours: int | None = None,
) -> pd.DataFrame:
    """A row an island: `patch`, `cells`, `distance` from the mainland, and `period`.

    The mainland is the largest habitat patch, or the patch numbered `mainland`. Distance is
    between the closest cell centres, in cell spacings, and the shortest way round a torus. The
    period, in generations, is the Fourier period of the logarithm of the island's mean density;
    Hirzel et al. (2007, App. 3) find that it rises linearly with distance. The table's `attrs`
    hold `mainland`, and the least-squares `slope`, `intercept` and `correlation` of that line.
    """
    if not is_run(run):
        raise InputError("island_periods needs a run with a habitat map")
    codes, lattice = map_values(run, None, None)
    neighbours = joining_neighbours(lattice, neighbours)
    labels, count = label_patches(codes == HABITAT, lattice, neighbours)
    if count == 0:
        raise InputError("the run's map has no habitat, and so no mainland")
    table = patch_periods(run, species=species, transform="log_floor", neighbours=neighbours)
    if mainland is None:
        mainland = int(table["cells"].argmax()) + 1
    elif mainland not in range(1, count + 1):
        raise InputError(f"mainland must be a patch from 1 to {count}, not {mainland!r}")
    table["distance"] = _distances_from(mainland, labels, count, lattice)
    islands = table.loc[table["patch"] != mainland, ["patch", "cells", "distance", "period"]]
    islands = islands.reset_index(drop=True)
    islands.attrs.update(mainland=mainland, **_line(islands.dropna()))
    return islands


def _distances_from(patch: int, labels: NDArray[np.int32], count: int, lattice: Lattice) -> Floats:
    from scipy.spatial import KDTree

    centres = np.stack(lattice.centres(), axis=-1)
    shore = KDTree(centres[labels == patch], boxsize=extent(lattice) if lattice.periodic else None)
    nearest = np.full(count, np.inf)
    np.minimum.at(nearest, labels[labels > 0] - 1, shore.query(centres[labels > 0])[0])
    return nearest


def _line(islands: pd.DataFrame) -> dict[str, float]:
    from scipy.stats import linregress

    distance, period = islands["distance"].round(9), islands["period"]
    if distance.nunique() < 2:
        return dict.fromkeys(("slope", "intercept", "correlation"), np.nan)
    fit = linregress(distance, period)
    correlation = float(fit.rvalue) if period.nunique() > 1 else np.nan
    return {
        "slope": float(fit.slope),
        "intercept": float(fit.intercept),
        "correlation": correlation,
    }
