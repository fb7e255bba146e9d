"""Distances between sites: on a plane, a sphere, a torus or a network, and by lattice lag."""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any, Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from patchwave._display import Card, Fact, Shown
from patchwave._errors import InputError
from patchwave.lattice.grid import Lattice, row_phase

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]

# The radius that R's ncf uses, so that distance classes hold the same pairs.
EARTH_RADIUS_KM = 6370.0

_MOST_NETWORK_SITES = 10_000_000


@runtime_checkable
class Layout(Protocol):
    """Where sites are, as far as the distances between them go."""

    size: int

    def between(self, rows: Indices, columns: Indices) -> Floats:
        """The distance from each site in `rows` to each in `columns`; infinite if cut off."""


def _numbers(values: ArrayLike, name: str) -> Floats:
    try:
        return np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be an array of numbers") from None


def _vector(values: ArrayLike, name: str, size: int | None = None) -> Floats:
    vector = _numbers(values, name)
    if vector.ndim != 1 or not np.isfinite(vector).all():
        raise InputError(f"{name} must be a flat list of finite numbers")
    if size is not None and len(vector) != size:
        raise InputError(f"{name} must hold {size} numbers, not {len(vector)}")
    return vector


def _site_names(values: Any, axis: int = 0) -> NDArray[Any] | None:
    """The labels along an axis of a pandas or xarray object, if it has any."""
    if hasattr(values, "indexes"):
        index = values.indexes.get(values.dims[axis])
    else:
        index = values.axes[axis] if hasattr(values, "iloc") else None
    # Whole numbers may be no more than what is left of a longer table's row numbers.
    is_left_over = index is not None and index.dtype.kind in "iu" and index.name is None
    return None if index is None or is_left_over else np.asarray(index)


def _in_order_of(names: NDArray[Any] | None, others: NDArray[Any] | None) -> Indices | slice:
    """What puts `others` in the order of `names`, if they are the same names."""
    if names is None or others is None:
        return slice(None)
    place = {str(name): at for at, name in enumerate(others)}
    is_same = len(place) == len(names) == len(others) and place.keys() == set(map(str, names))
    return np.array([place[str(name)] for name in names], np.intp) if is_same else slice(None)


class Coordinates(Shown):
    """Positions of sites, to give as `distances` in place of the data's own.

    Parameters
    ----------
    x, y : array or pandas.Series
        Each site's position. Distances are straight, in the same unit. A Series is matched by site
        name.
    lonlat : bool
        They are longitude and latitude in degrees. Distances are then great circles in km, on a
        sphere of radius 6,370 km.
    torus : (float, float), optional
        The width and height after which the plane repeats. Distances go the shortest way round.

    Attributes
    ----------
    size : int
        The number of sites.

    Examples
    --------
    >>> from patchwave import analyze
    >>> equator = analyze.Coordinates([0, 1], [0, 0], lonlat=True)
    >>> round(float(analyze.distance_matrix([[1, 2], [2, 1]], distances=equator).iloc[0, 1]))
    111
    """

    def __init__(
        self,
        x: ArrayLike,
        y: ArrayLike,
        *,
        lonlat: bool = False,
        torus: tuple[float, float] | None = None,
    ) -> None:
        self._x = _vector(x, "x")
        self.size = len(self._x)
        self._y = _vector(y, "y", self.size)[_in_order_of(_site_names(x), _site_names(y))]
        self._lonlat = lonlat
        self._torus = None if torus is None else _vector(torus, "torus", 2)
        self.unit, self.names = "km" if lonlat else "", _site_names(x)
        if lonlat and torus is not None:
            raise InputError("sites lie either in longitude and latitude or on a torus, not both")
        if lonlat and ((np.abs(self._x) > 360).any() or (np.abs(self._y) > 90).any()):
            raise InputError("with lonlat, x must be a longitude and y a latitude, in degrees")
        if self._torus is not None and self._torus.min() <= 0:
            raise InputError(f"torus must be a positive width and height, not {torus}")

    def between(self, rows: Indices, columns: Indices) -> Floats:
        """The distance from each site in `rows` to each in `columns`.

        Parameters
        ----------
        rows, columns : array of int
            The sites' numbers, from 0.

        Returns
        -------
        numpy.ndarray
            Shaped (rows, columns), in km or in the unit of x and y.

        Examples
        --------
        >>> from patchwave import analyze
        >>> analyze.Coordinates([0, 3], [0, 4]).between([0], [0, 1]).tolist()
        [[0.0, 5.0]]
        """
        across = np.subtract.outer(self._x[rows], self._x[columns])
        along = np.subtract.outer(self._y[rows], self._y[columns])
        if self._lonlat:
            narrowing = np.cos(np.radians(self._y))
            haversine = np.outer(narrowing[rows], narrowing[columns])
            haversine *= np.sin(np.radians(across) / 2) ** 2
            haversine += np.sin(np.radians(along) / 2) ** 2
            return 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(haversine, 1)))
        if self._torus is not None:
            for offset, side in zip((across, along), self._torus, strict=True):
                offset -= side * np.rint(offset / side)
        across *= across
        across += along * along
        return np.sqrt(across, out=across)

    def _card(self) -> Card:
        surface = "a sphere" if self._lonlat else "a plane" if self._torus is None else "a torus"
        unit = "degrees" if self._lonlat else ""
        axes = (("x", self._x), ("y", self._y)) if self.size else ()
        spans = [Fact(name, f"{v.min():.7g} to {v.max():.7g}", unit) for name, v in axes]
        return Card(f"Coordinates of {self.size:,} sites on {surface}", spans)


class Network(Shown):
    """Sites joined by two-way links, to give as `distances` in place of the data's own.

    Distance is the shortest path. Pairs that no path joins are left out.

    Parameters
    ----------
    source, target : array of int
        The two ends of each link. Sites are numbered from 0, in the order of the data.
    length : array, optional
        Each link's length, in any unit; by default 1.
    size : int, optional
        The number of sites, which is needed only if the last ones have no links.

    Attributes
    ----------
    size : int
        The number of sites.

    Examples
    --------
    >>> from patchwave import analyze
    >>> river = analyze.Network([0, 1], [1, 2], length=[5, 7])
    >>> analyze.distance_matrix([[1, 2], [2, 1], [1, 3]], distances=river).iloc[0].tolist()
    [0.0, 5.0, 12.0]
    """

    def __init__(
        self,
        source: ArrayLike,
        target: ArrayLike,
        *,
        length: ArrayLike | None = None,
        size: int | None = None,
    ) -> None:
        from scipy.sparse import csr_array

        first = _vector(source, "source")
        ends = np.sort([first, _vector(target, "target", len(first))], axis=0)
        lengths = np.ones(len(first)) if length is None else _vector(length, "length", len(first))
        self.size = int(ends.max(initial=0)) + 1 if size is None else size
        if not 0 < self.size <= _MOST_NETWORK_SITES:
            raise InputError(
                f"a network has 1 to {_MOST_NETWORK_SITES:,} sites, numbered from 0, "
                f"not {self.size:,}"
            )
        if ((ends < 0) | (ends >= self.size) | (ends % 1 != 0)).any():
            raise InputError(f"links must join sites numbered from 0 to {self.size - 1}")
        if (lengths <= 0).any():
            raise InputError("the length of every link must be positive")
        # A sparse matrix would add up repeated links, so keep the shortest of each.
        order = np.argsort(lengths)
        unique, kept = np.unique(ends[:, order].astype(np.int32), axis=1, return_index=True)
        self._graph = csr_array((lengths[order][kept], tuple(unique)), shape=(self.size,) * 2)

    def between(self, rows: Indices, columns: Indices) -> Floats:
        """The shortest path from each site in `rows` to each in `columns`.

        Parameters
        ----------
        rows, columns : array of int
            The sites' numbers, from 0.

        Returns
        -------
        numpy.ndarray
            Shaped (rows, columns), in the unit of `length`; infinite where there is no path.

        Examples
        --------
        >>> from patchwave import analyze
        >>> analyze.Network([0], [1], length=[5]).between([0], [0, 1]).tolist()
        [[0.0, 5.0]]
        """
        from scipy.sparse.csgraph import dijkstra

        return dijkstra(self._graph, directed=False, indices=rows)[:, columns]

    def _card(self) -> Card:
        return Card("Network", [Fact("sites", self.size), Fact("links", self._graph.nnz)])


class DistanceMatrix:
    """Distances of your own, such as along rivers: square, symmetric, infinite if cut off."""

    def __init__(self, matrix: ArrayLike) -> None:
        self._matrix, self.names = _numbers(matrix, "a distance matrix"), _site_names(matrix)
        self.unit = str(getattr(matrix, "attrs", {}).get("distance_unit", ""))
        if self._matrix.ndim != 2 or self._matrix.shape[0] != self._matrix.shape[1]:
            raise InputError(f"a distance matrix must be square, not {self._matrix.shape}")
        self.size = len(self._matrix)
        self._matrix = self._matrix[:, _in_order_of(self.names, _site_names(matrix, 1))]
        if not (self._matrix >= 0).all():
            raise InputError("distances cannot be negative or NaN; use inf for sites cut off")
        if not np.allclose(self._matrix, self._matrix.T, atol=0):
            raise InputError("a distance matrix must be symmetric")

    def between(self, rows: Indices, columns: Indices) -> Floats:
        """The distance from each site in `rows` to each in `columns`."""
        return self._matrix[np.ix_(rows, columns)]


def as_layout(distances: Layout | ArrayLike | None) -> Layout | None:
    """A user's `distances`, where anything but a layout is a matrix."""
    if distances is None or isinstance(distances, Layout):
        return distances
    return DistanceMatrix(distances)


def cell_coordinates(lattice: Lattice) -> Coordinates:
    """A lattice's cells as sites, counted along rows."""
    x, y = lattice.points().T
    return Coordinates(x, y, torus=tuple(lattice.extent) if lattice.periodic else None)


def _lag_torus(lattice: Lattice) -> Lattice:
    """The lattice if it is a torus, else a torus so large that no pair meets the other way."""
    from scipy import fft

    if lattice.periodic:
        return lattice
    rows, columns = lattice.shape
    height = 1 if rows == 1 and lattice.grid == "square" else 2 * fft.next_fast_len(rows)
    return Lattice((height, fft.next_fast_len(2 * columns - 1, True)), lattice.grid, "periodic")


@lru_cache(maxsize=2)
def lag_distances(lattice: Lattice) -> Floats:
    """The length of every lag between cells, laid out as in `lag_sums`; lag zero comes first."""
    distances = _lag_torus(lattice).distances_from(0, 0)
    distances.flags.writeable = False
    return distances


def lag_sums(fields: NDArray[Any], lattice: Lattice, others: NDArray[Any] | None = None) -> Floats:
    """Σ over fields and cells of field[cell] × other[cell + lag], for every lag, by FFT.

    `fields` is (count, y, x), and `others` is the same again by default.
    """
    return batched_lag_sums([[fields] if others is None else [fields, others]], lattice)


def batched_lag_sums(batches: Iterable[Sequence[NDArray[Any]]], lattice: Lattice) -> Floats:
    """`lag_sums` added up over batches of (fields,) or (fields, others), held one at a time."""
    from scipy import fft

    rows, columns = _lag_torus(lattice).shape
    # A phase ramp moves the odd rows of hexagons half a cell, without doubling the grid.
    half_cell = row_phase(lattice, 1, fft.rfftfreq(columns))[0]

    def spectra(stack: NDArray[Any]) -> NDArray[Any]:
        along_rows = fft.rfft(stack, columns, axis=2)
        if lattice.grid == "hex":
            along_rows[:, 1::2] *= half_cell.astype(along_rows.dtype)
        return fft.fft(along_rows, rows, axis=1, overwrite_x=True)

    power = np.zeros((rows, len(half_cell)), dtype=np.complex128)
    for fields, *others in batches:
        first = spectra(fields)
        if others:
            power += np.einsum("tyx,tyx->yx", first.conj(), spectra(others[0]))
        else:
            parts = first.view(first.real.dtype)
            squares = np.einsum("tyx,tyx->yx", parts, parts)
            power.real += squares[:, ::2] + squares[:, 1::2]
    by_row = fft.ifft(power, axis=0)
    if lattice.grid == "hex":
        by_row[1::2] /= half_cell
    return fft.irfft(by_row, columns, axis=1)
