"""The phase of every cell's cycle, and the wavelength that it shows."""

from dataclasses import dataclass
from typing import Any, cast

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from patchwave._errors import InputError
from patchwave._memory import require_memory
from patchwave.analyze.waves.signals import (
    SHORTEST_RECORD,
    analytic_signal,
    interior,
    log_densities,
)
from patchwave.datasets.runs import as_floats, in_standard_form, lattice_of
from patchwave.datasets.variables import FIELD, SPECIES
from patchwave.lattice.faces import faces
from patchwave.lattice.grid import Boundary, Grid, Lattice

FieldLike = xr.Dataset | xr.DataArray | ArrayLike

_BYTES_PER_VALUE = 56
_WAVELENGTH_FRAMES = 16
# Radians a cell. Below this, a difference of phase is single-precision rounding.
_LEAST_WAVENUMBER = 1e-5


@dataclass(frozen=True)
class Oscillation:
    """The (generation, y, x) analytic signal of a lattice."""

    signal: NDArray[np.complexfloating]
    generations: NDArray[Any]
    lattice: Lattice


def oscillation(
    data: FieldLike, species: str, log: bool | None, grid: str | None, boundary: str | None
) -> Oscillation:
    """Check a run or a (generation, y, x) array, and transform it."""
    geometry = getattr(data, "attrs", {})
    if isinstance(data, xr.Dataset):
        run = in_standard_form(data)
        if species not in SPECIES or species not in run:
            present = " or ".join(repr(name) for name in SPECIES if name in run)
            raise InputError(f"species must be {present} for this run, not {species!r}")
        geometry, data = vars(lattice_of(run)), run[species]
    if isinstance(data, xr.DataArray) and set(data.dims) == set(FIELD):
        data = data.transpose(*FIELD)
    size = int(np.prod(getattr(data, "shape", 0), dtype=np.float64))
    require_memory(
        size * _BYTES_PER_VALUE, f"the phase of {size:,} values", "use fewer generations"
    )
    values = _checked(as_floats(data, "densities"))
    negative = np.fmin.reduce(values, axis=None) < 0
    if log and negative:
        raise InputError("the data hold negative values, which have no logarithm; use log=False")
    lattice = Lattice(
        (values.shape[1], values.shape[2]),
        cast(Grid, grid or geometry.get("grid", "square")),
        cast(Boundary, boundary or geometry.get("boundary", "reflecting")),
    )
    numbered = isinstance(data, xr.DataArray) and data.dims[0] == "generation"
    generations = (
        cast(xr.DataArray, data)["generation"].values if numbered else np.arange(len(values))
    )
    if len(set(np.diff(generations).round(9))) > 1 or generations[1] <= generations[0]:
        raise InputError("a phase needs generations that rise in equal steps")
    logged = not negative if log is None else log
    return Oscillation(
        analytic_signal(log_densities(values) if logged else values), generations, lattice
    )


def _checked(values: NDArray[np.float64]) -> NDArray[np.float64]:
    if values.ndim != 3 or 0 in values.shape:
        raise InputError(
            f"densities must be (generation, y, x) and not empty; the shape is {values.shape}"
        )
    if len(values) < SHORTEST_RECORD:
        raise InputError(
            f"a phase needs at least {SHORTEST_RECORD} recorded generations, not {len(values)}"
        )
    if np.isinf(values).any():
        raise InputError("densities must be finite; mark unknown values as NaN")
    if np.isnan(values).all():
        raise InputError("there are no densities: all are NaN or masked")
    return values


def phase_field(data: FieldLike, *, species: str = "host", log: bool | None = None) -> xr.DataArray:
    """The phase of each cell's cycle in each generation: φ = arg(s + i H(s)).

    s is the cell's series less its mean, and H the Hilbert transform, so one species is enough.
    s is log density, unless `log` is False or the data hold negative values. φ is in radians,
    from -π to π; it is 0 at a peak and rises with time. It is NaN in constant cells and in gaps,
    and unreliable within about a cycle of either end of the record.
    """
    cycles = oscillation(data, species, log, None, None)
    x, y = cycles.lattice.centres()
    return xr.DataArray(
        np.angle(cycles.signal).astype(np.float64),
        {"generation": cycles.generations, "centre_x": (FIELD[1:], x), "centre_y": (FIELD[1:], y)},
        FIELD,
        name="phase",
        attrs={"long_name": f"phase of the {species} cycle", "units": "radian"},
    )


def wavelength(
    data: FieldLike,
    *,
    species: str = "host",
    log: bool | None = None,
    grid: str | None = None,
    boundary: str | None = None,
) -> float:
    """The typical distance between crests, in cell spacings: 2π / median |∇φ|.

    φ is the `phase_field`, so the waves may be plane, spiral or broken. The median is over cells
    and 16 generations from the middle of the record. It is NaN where cells are still or in step.
    Noise steepens the gradient, and so shortens the result.
    """
    cycles = oscillation(data, species, log, grid, boundary)
    return median_wavelength(cycles.signal, cycles.lattice)


def median_wavelength(signal: NDArray[np.complexfloating], lattice: Lattice) -> float:
    """`wavelength`, from a (generation, y, x) analytic signal."""
    if len(signal) < SHORTEST_RECORD:
        return np.nan
    middle = signal[interior(len(signal))]
    frames = np.linspace(0, len(middle) - 1, min(len(middle), _WAVELENGTH_FRAMES)).astype(int)
    cells = middle[frames].reshape(len(frames), -1)
    if lattice.is_line:
        gradient = np.abs(np.angle(cells[:, 1:] * cells[:, :-1].conj()))
    else:
        # Two edges leave a face's first corner, at 90° on squares and at 60° on triangles.
        corners = faces(lattice).corners
        origin = cells[:, corners[:, 0]].conj()
        first, second = (np.angle(cells[:, corners[:, end]] * origin) for end in (1, -1))
        if lattice.grid == "hex":
            second = (second - first / 2) / lattice.row_spacing
        gradient = np.sqrt(first * first + second * second)
    gradient = gradient[~np.isnan(gradient)]
    wavenumber = float(np.median(gradient)) if gradient.size else 0.0
    return 2 * np.pi / wavenumber if wavenumber > _LEAST_WAVENUMBER else np.nan
