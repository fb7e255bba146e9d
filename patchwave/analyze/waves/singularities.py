"""Phase singularities, the cores of spirals: where they are and how they move."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from patchwave._errors import InputError
from patchwave._memory import require_memory
from patchwave.analyze.sources import Data
from patchwave.analyze.transforms import Transform
from patchwave.analyze.waves.charges import charges
from patchwave.analyze.waves.field import Oscillation, oscillation
from patchwave.analyze.waves.signals import interior
from patchwave.datasets.arrivals.cells.geometry import Geometry
from patchwave.datasets.arrivals.places import DEGREES, measured
from patchwave.lattice.faces import faces
from patchwave.lattice.places import CELLS, plain_cells

# Only a singularity's nearest few successors are considered, which bounds the cost in noise.
_CANDIDATES = 4
_TRACKING_BYTES = 500


def singularities(
    data: Data,
    *,
    species: str = "host",
    transform: Transform = "log_floor",
    trim: bool = True,
    grid: str | None = None,
    boundary: str | None = None,
) -> pd.DataFrame:
    """A row a singularity a generation: `generation`, `x`, `y` and `charge`.

    The charge is (1 / 2π) ∮ dφ around a square or triangle of neighbouring cells, for the
    `phase_field` φ: +1 if phase rises from +x towards +y, else -1. On a torus the charges sum to
    zero. The position is the centre of that loop, in cell spacings. `trim` leaves out the first
    and last eighth of the record, where the phase is unreliable.

    Parameters
    ----------
    data : run, pandas or xarray object, or array
        Values on a lattice. Labels say which axis is which; a plain array is (generation, y, x).
    species : {"host", "parasitoid"}
        Which of a run's species.
    transform : str or list of str
        Steps applied to each series first, such as "log1p" and "detrend".
    trim : bool
        Leave out the ends of the record.
    grid, boundary : str, optional
        These overrule the data's own.

    Returns
    -------
    DataFrame
        A run with real coordinates adds `ground_x` and `ground_y`, in `attrs["ground_unit"]`,
        and its charges turn from east towards north.

    Examples
    --------
    >>> import numpy as np
    >>> from patchwave import analyze
    >>> time, y, x = np.indices((32, 6, 6))
    >>> spiral = np.exp(np.cos(2 * np.pi * time / 8 + np.arctan2(y - 2.5, x - 2.5)))
    >>> analyze.singularities(spiral)[["x", "y", "charge"]].values[0].tolist()
    [2.5, 2.5, 1.0]
    """
    cycles = oscillation(data, species, transform, grid, boundary)
    return _placed(_located(cycles, trim), cycles.geometry)


def singularity_tracks(
    data: Data,
    *,
    species: str = "host",
    transform: Transform = "log_floor",
    max_step: float = 3.0,
    grid: str | None = None,
    boundary: str | None = None,
) -> pd.DataFrame:
    """`singularities` with a `track` number, from 1, that follows each through time.

    Singularities of equal charge in successive records are linked, closest pairs first, if they
    lie within `max_step` cell spacings. Tracks cross the seams of a torus.

    Parameters
    ----------
    data : run, pandas or xarray object, or array
        Values on a lattice. Labels say which axis is which; a plain array is (generation, y, x).
    species : {"host", "parasitoid"}
        Which of a run's species.
    transform : str or list of str
        Steps applied to each series first, such as "log1p" and "detrend".
    max_step : float
        The furthest that a singularity moves between records, in cells.
    grid, boundary : str, optional
        These overrule the data's own.

    Returns
    -------
    DataFrame
        The columns of `singularities`, and `track`.

    Examples
    --------
    >>> import numpy as np
    >>> from patchwave import analyze
    >>> time, y, x = np.indices((32, 6, 6))
    >>> spiral = np.exp(np.cos(2 * np.pi * time / 8 + np.arctan2(y - 2.5, x - 2.5)))
    >>> analyze.singularity_tracks(spiral)["track"].unique().tolist()
    [1]
    """
    cycles = oscillation(data, species, transform, grid, boundary)
    return _placed(_tracked(cycles, max_step), cycles.geometry)


def singularity_lifetimes(
    data: Data,
    *,
    species: str = "host",
    transform: Transform = "log_floor",
    max_step: float = 3.0,
    grid: str | None = None,
    boundary: str | None = None,
) -> pd.DataFrame:
    """A row for each of the `singularity_tracks`.

    `first` and `last` are its first and last generations, and `lifetime` is the number of its
    records times their spacing. A `censored` track touches an end of the trimmed record, so its
    lifetime is a lower bound. `drift_x`, `drift_y` and `drift_speed` are the least-squares
    velocity in cell spacings a generation, NaN for a track seen once.

    Parameters
    ----------
    data : run, pandas or xarray object, or array
        Values on a lattice. Labels say which axis is which; a plain array is (generation, y, x).
    species : {"host", "parasitoid"}
        Which of a run's species.
    transform : str or list of str
        Steps applied to each series first, such as "log1p" and "detrend".
    max_step : float
        The furthest that a singularity moves between records, in cells.
    grid, boundary : str, optional
        These overrule the data's own.

    Returns
    -------
    DataFrame
        A run with real coordinates adds `ground_drift_x` (east), `ground_drift_y` (north) and
        `ground_drift_speed`, in `attrs["ground_unit"]` a generation.

    Examples
    --------
    >>> import numpy as np
    >>> from patchwave import analyze
    >>> time, y, x = np.indices((32, 6, 6))
    >>> spiral = np.exp(np.cos(2 * np.pi * time / 8 + np.arctan2(y - 2.5, x - 2.5)))
    >>> analyze.singularity_lifetimes(spiral)["lifetime"].tolist()
    [24]
    """
    cycles = oscillation(data, species, transform, grid, boundary)
    tracks = _tracked(cycles, max_step)
    window = cycles.generations[interior(len(cycles.generations))]
    track, by_track = tracks["track"], tracks.groupby("track")
    table = by_track.agg(
        charge=("charge", "first"), first=("generation", "min"), last=("generation", "max")
    )
    table["lifetime"] = table["last"] - table["first"] + (window[1] - window[0])
    table["censored"] = (table["first"] == window[0]) | (table["last"] == window[-1])
    time = tracks["generation"] - by_track["generation"].transform("mean")
    for axis, side in zip("xy", cycles.lattice.extent, strict=True):
        step = by_track[axis].diff().fillna(0)
        if cycles.lattice.periodic:
            step -= side * np.round(step / side)
        travelled = step.groupby(track).cumsum()
        table[f"drift_{axis}"] = (time * travelled).groupby(track).sum() / (
            (time * time).groupby(track).sum()
        )
    geometry, drift = cycles.geometry, table[["drift_x", "drift_y"]].to_numpy()
    table[["drift_x", "drift_y"]] = drift * geometry.cells.strides
    table["drift_speed"] = np.hypot(table["drift_x"], table["drift_y"])
    table = table.reset_index()
    table.attrs["distance_unit"] = CELLS
    if geometry.ground:
        ground = measured(geometry.ground)
        middle = by_track[["x", "y"]].mean()
        row = (middle["y"] / cycles.lattice.row_spacing).to_numpy().astype(int)
        sizes = np.column_stack([size[row, middle["x"].astype(int)] for size in ground.sizes])
        east, north = (drift * sizes * np.sign(ground.strides)).T
        table = table.assign(ground_drift_x=east, ground_drift_y=north)
        table["ground_drift_speed"], table.attrs["ground_unit"] = np.hypot(east, north), ground.unit
    return table


def _placed(found: pd.DataFrame, geometry: Geometry) -> pd.DataFrame:
    """`found`, whose positions count the rows and columns, at the run's own coordinates."""
    x, y = found["x"].to_numpy(), found["y"].to_numpy()
    if geometry.cells is not plain_cells(geometry.lattice):
        found["x"], found["y"] = geometry.cells.at(x, y)
    found.attrs["distance_unit"] = CELLS
    if ground := geometry.ground:
        found["ground_x"], found["ground_y"] = ground.at(x, y)
        found.attrs["ground_unit"] = DEGREES if ground.degrees else ground.unit
    return found


def _located(cycles: Oscillation, trim: bool) -> pd.DataFrame:
    window = interior(len(cycles.signal)) if trim else slice(None)
    turns = charges(cycles.signal[window], cycles.lattice)
    record, face = np.nonzero(turns)
    loops = faces(cycles.lattice)
    sense = -1 if (cycles.geometry.ground or cycles.geometry.cells).is_mirrored else 1
    return pd.DataFrame(
        {
            "generation": cycles.generations[window][record],
            "x": loops.x[face],
            "y": loops.y[face],
            "charge": sense * turns[record, face].astype(np.int64),
        }
    )


def _tracked(cycles: Oscillation, max_step: float) -> pd.DataFrame:
    if not 0 <= max_step < np.inf:
        raise InputError(f"max_step must be a distance of 0 or more, not {max_step!r}")
    found = _located(cycles, trim=True)
    require_memory(
        len(found) * _TRACKING_BYTES,
        f"tracking {len(found):,} singularities",
        "use fewer generations",
    )
    record = np.searchsorted(cycles.generations, found["generation"])
    origin = _predecessors(found, record, cycles.geometry, max_step)
    while not np.array_equal(origin, earlier := origin[origin]):
        origin = earlier
    return found.assign(track=np.unique(origin, return_inverse=True)[1] + 1)


def _predecessors(
    found: pd.DataFrame, record: NDArray[np.int64], geometry: Geometry, max_step: float
) -> NDArray[np.int64]:
    """The row that each singularity continues, or its own row if it is new."""
    from scipy.spatial import KDTree

    reach = max_step + 1e-9
    # A third axis holds records and charges farther apart than any step, so one search serves all.
    layer = 2 * reach + 1
    lattice, steps = geometry.lattice, np.array(geometry.cells.steps)
    places = found[["x", "y"]].to_numpy() * steps
    points = np.column_stack([places, layer * (2 * record + (found["charge"] > 0))])
    tree = KDTree(points, boxsize=(*lattice.extent * steps, 0) if lattice.periodic else None)
    distance, target = tree.query(
        points + np.array([0, 0, 2 * layer]), k=_CANDIDATES, distance_upper_bound=reach
    )
    source, rank = np.nonzero(np.isfinite(distance))
    order = np.argsort(distance[source, rank].round(9), kind="stable")
    source, target = source[order], target[source, rank][order]
    predecessor = np.arange(len(points))
    while len(source):
        # A pair that is the closest left for both its ends is the one that greedy matching takes.
        taken = ~pd.Index(source).duplicated() & ~pd.Index(target).duplicated()
        predecessor[target[taken]] = source[taken]
        free = ~np.isin(source, source[taken]) & ~np.isin(target, target[taken])
        source, target = source[free], target[free]
    return predecessor
