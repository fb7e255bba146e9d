"""Each island's period against its distance from the mainland."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from patchwave._errors import InputError
from patchwave.analyze.numerics import Floats
from patchwave.analyze.patches.numbering import numbered_patches
from patchwave.analyze.periods.cycles import patch_periods
from patchwave.analyze.ruler import Ruler
from patchwave.analyze.sources import Data, run_panel
from patchwave.datasets.runs import geometry_of, in_standard_form
from patchwave.lattice.places import Places

# As a share of the record: between the Fourier periods of one cycle in it and of two.
_LONGEST_PERIOD = 0.7


def island_periods(
    run: Data,
    *,
    species: str = "host",
    mainland: int | None = None,
    min_cells: int = 1,
    neighbours: int | None = None,
    units: str | None = None,
) -> pd.DataFrame:
    """A row an island: `patch`, `cells`, `distance` from the mainland, and `period`.

    The mainland is the largest habitat patch, or the patch numbered `mainland`. Distance is
    between the closest cell centres, in `units`, and the shortest way round a torus. The
    period, in generations, is the Fourier period of the logarithm of the island's mean density,
    and NaN unless the record holds two cycles.

    Hirzel et al. (2007, App. 3) find that period rises linearly with distance. The table's `attrs`
    hold `mainland`, and the least-squares `slope`, `intercept` and `correlation` of that line.
    An island's size and its other neighbours also set its period, so the line may be weak.
    Tiny islands lose most of their growth and so cycle slowly; `min_cells` leaves them out.

    Parameters
    ----------
    run : run, pandas or xarray object, or array
        Densities on a lattice. Labels say which axis is which; a plain array is (generation, y, x).
    species : {"host", "parasitoid"}
        Which of a run's species.
    mainland : int, optional
        The mainland's patch number.
    min_cells : int
        The size of the smallest island that is kept.
    neighbours : int, optional
        What joins cells into a patch: 4 or 8 on squares, 6 on hexagons.
    units : {"cells", "ground", "m", "km"}, optional
        The unit of distances, given and returned. By default it is cells on a lattice, and the
        coordinates' own for sites.

    Returns
    -------
    DataFrame
        A row an island. Real, square cells add `ground_distance`, as in `correlogram`.

    Examples
    --------
    >>> import numpy as np
    >>> from patchwave import analyze, datasets
    >>> cycles = 2 + np.cos(2 * np.pi * np.arange(40)[:, None] / [4, 4, 4, 4, 10])
    >>> run = datasets.from_arrays(cycles, habitat=[1, 1, 0, 0, 1])
    >>> analyze.island_periods(run)[["distance", "period"]].values.tolist()
    [[3.0, 10.0]]
    """
    run = in_standard_form(run, species)
    ruler = Ruler.of_cells(geometry_of(run), units)
    labels, patches = numbered_patches(run, neighbours)
    count = len(patches)
    if count == 0:
        raise InputError("the run's map has no habitat, and so no mainland")
    table = patch_periods(run, species=species, transform="log_floor", neighbours=neighbours)
    if mainland is None:
        mainland = int(table["cells"].argmax()) + 1
    elif mainland not in range(1, count + 1):
        raise InputError(f"mainland must be a patch from 1 to {count}, not {mainland!r}")
    table["distance"] = _distances_from(mainland, labels, count, ruler.places)
    times = run_panel(run, species).times
    table["period"] = table["period"].where(table["period"] < _LONGEST_PERIOD * np.ptp(times))
    chosen = (table["patch"] != mainland) & (table["cells"] >= min_cells)
    islands = table.loc[chosen, ["patch", "cells", "distance", "period"]].reset_index(drop=True)
    islands.attrs.update(mainland=mainland, **_line(islands.dropna()))
    if units or ruler.on_ground:
        islands.attrs["distance_unit"] = ruler.unit
    return ruler.with_ground(islands)


def _distances_from(patch: int, labels: NDArray[np.int32], count: int, places: Places) -> Floats:
    cells = np.flatnonzero(labels)
    nearest = np.full(count, np.inf)
    np.minimum.at(
        nearest, labels[cells] - 1, places.to_nearest(cells, np.flatnonzero(labels == patch))
    )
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
