"""A rectangle of square or hexagonal cells, and where each cell lies."""

import math
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from patchwave._display import Card, Fact, as_html
from patchwave._errors import InputError

Grid = Literal["square", "hex"]
Boundary = Literal["periodic", "reflecting", "absorbing"]

HEX_ROW_SPACING = math.sqrt(3) / 2
_CHOICES = (("grid", get_args(Grid)), ("boundary", get_args(Boundary)))


@dataclass(frozen=True)
class Lattice:
    """A rectangle of square or hexagonal cells, whose neighbouring centres are one unit apart.

    `datasets.lattice_of` gives a run's. A single row or column is a one-dimensional lattice, and a
    ring when it is periodic.

    Attributes
    ----------
    shape : (int, int)
        Rows and columns.
    grid : {"square", "hex"}
        Hexagons lie in offset rows: odd rows sit half a cell to the right.
    boundary : {"reflecting", "periodic", "absorbing"}
        Whether what reaches an edge stays, enters at the opposite edge, or is lost. A periodic
        lattice of hexagons needs an even number of rows.

    Examples
    --------
    >>> from patchwave.lattice import Lattice
    >>> Lattice((4, 6), "hex", "periodic").size
    24
    """

    shape: tuple[int, int]
    grid: Grid = "square"
    boundary: Boundary = "reflecting"

    def __post_init__(self) -> None:
        if len(self.shape) != 2 or min(self.shape) < 1:
            raise InputError(f"shape must be two positive numbers, not {self.shape}")
        object.__setattr__(self, "shape", (int(self.shape[0]), int(self.shape[1])))
        for name, choices in _CHOICES:
            if getattr(self, name) not in choices:
                raise InputError(
                    f"{name} must be one of {', '.join(choices)}, not {getattr(self, name)!r}"
                )
        if self.grid == "hex" and self.periodic and self.shape[0] % 2:
            raise InputError(f"a hexagonal torus needs an even number of rows, not {self.shape[0]}")

    @property
    def size(self) -> int:
        """The number of cells."""
        return self.shape[0] * self.shape[1]

    @property
    def periodic(self) -> bool:
        """Whether opposite edges are joined."""
        return self.boundary == "periodic"

    @property
    def is_line(self) -> bool:
        """Whether the lattice is a single row or column."""
        return min(self.shape) == 1

    @property
    def row_spacing(self) -> float:
        """The distance between rows, which is also the area of a cell."""
        return HEX_ROW_SPACING if self.grid == "hex" else 1.0

    @property
    def extent(self) -> NDArray[np.float64]:
        """The width and height after which a torus repeats."""
        return np.array([self.shape[1], self.shape[0] * self.row_spacing])

    def centres(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """The x and y of every cell's centre, each shaped like the lattice.

        Returns
        -------
        x, y : numpy.ndarray
            In cell spacings, from the first cell.

        Examples
        --------
        >>> from patchwave.lattice import Lattice
        >>> Lattice((2, 2), "hex").centres()[0].tolist()
        [[0.0, 1.0], [0.5, 1.5]]
        """
        row, column = np.indices(self.shape, dtype=np.float64)
        return column + row_shift(self, row), row * self.row_spacing

    def points(self) -> NDArray[np.float64]:
        """The x and y of every centre, row after row.

        Returns
        -------
        numpy.ndarray
            Shaped (cells, 2), in cell spacings.

        Examples
        --------
        >>> from patchwave.lattice import Lattice
        >>> Lattice((1, 2)).points().tolist()
        [[0.0, 0.0], [1.0, 0.0]]
        """
        return np.stack(self.centres(), axis=-1).reshape(-1, 2)

    def corners(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """The x and y of every cell's corners, anticlockwise along a last axis of 4 or 6.

        Returns
        -------
        x, y : numpy.ndarray
            Shaped (rows, columns, corners), in cell spacings.

        Examples
        --------
        >>> from patchwave.lattice import Lattice
        >>> Lattice((1, 1)).corners()[0].tolist()
        [[[-0.5, 0.5, 0.5, -0.5]]]
        """
        if self.grid == "hex":
            right = np.array([0.0, 0.5, 0.5, 0.0, -0.5, -0.5])
            up = np.array([-1.0, -0.5, 0.5, 1.0, 0.5, -0.5]) / math.sqrt(3)
        else:
            right = np.array([-0.5, 0.5, 0.5, -0.5])
            up = np.array([-0.5, -0.5, 0.5, 0.5])
        x, y = self.centres()
        return x[..., None] + right, y[..., None] + up

    def distances_from(self, row: int, column: int) -> NDArray[np.float64]:
        """The distance from one cell to every cell; on a torus, by the shortest way round.

        Parameters
        ----------
        row, column : int
            The cell, counted from 0.

        Returns
        -------
        numpy.ndarray
            Shaped like the lattice, in cell spacings.

        Examples
        --------
        >>> from patchwave.lattice import Lattice
        >>> Lattice((1, 4), boundary="periodic").distances_from(0, 0).tolist()
        [[0.0, 1.0, 2.0, 1.0]]
        """
        x, y = self.centres()
        across, along = np.abs(x - x[row, column]), np.abs(y - y[row, column])
        if self.periodic:
            across = np.minimum(across, self.extent[0] - across)
            along = np.minimum(along, self.extent[1] - along)
        return np.hypot(across, along)

    def _repr_html_(self) -> str:
        shape = Fact("shape", self.shape, meaning="rows and columns")
        facts = [shape, Fact("grid", self.grid), Fact("boundary", self.boundary)]
        return as_html(Card("Lattice", facts))


def row_shift(lattice: Lattice, row: ArrayLike) -> NDArray[np.float64]:
    """How far to the right each of these rows sits: half a cell for odd rows of hexagons."""
    return np.mod(row, 2) * (0.5 if lattice.grid == "hex" else 0.0)


def row_phase(
    lattice: Lattice, row: ArrayLike, frequency: NDArray[np.float64]
) -> NDArray[np.complex128]:
    """(row, frequency) factors that make `row_shift` in a transform along the rows."""
    return np.exp(-2j * np.pi * np.outer(row_shift(lattice, row), frequency))
