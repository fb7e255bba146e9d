"""The phase of every cell's cycle, and the wavelength that it shows."""

from dataclasses import dataclass
from typing import cast

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from patchwave._errors import InputError
from patchwave._memory import require_memory
from patchwave.analyze.numerics import known_median
from patchwave.analyze.sources import Data, as_panel
from patchwave.analyze.transforms import Transform, transformed
from patchwave.analyze.waves.signals import SHORTEST_RECORD, interior, panel_signal
from patchwave.datasets.variables import FIELD
from patchwave.lattice.faces import faces
from patchwave.lattice.grid import Boundary, Grid, Lattice

_BYTES_PER_VALUE = 56
_WAVELENGTH_FRAMES = 16
# Turns a cell. Below this, a difference of phase is single-precision rounding.
_LEAST_WAVENUMBER = 2e-6


@dataclass(frozen=True)
class Oscillation:
    """The (generation, y, x) analytic signal of a lattice."""

    signal: NDArray[np.complexfloating]
    generations: NDArray[np.int64]
    lattice: Lattice


def oscillation(
    data: Data, species: str, transform: Transform, grid: str | None, boundary: str | None
) -> Oscillation:
    """That of a run or a (generation, y, x) array. Waves cross the matrix, so every cell counts."""
    if isinstance(data, xr.Dataset):
        data = data.drop_vars("habitat", errors="ignore")
    panel = as_panel(data, species)
    if panel.lattice is None:
        raise InputError("a phase field needs a run, or an array shaped (generation, y, x)")
    lattice = Lattice(
        panel.lattice.shape,
        cast(Grid, grid or panel.lattice.grid),
        cast(Boundary, boundary or panel.lattice.boundary),
    )
    size = len(panel.times) * lattice.size
    require_memory(
        size * _BYTES_PER_VALUE, f"the phase of {size:,} values", "use fewer generations"
    )
    panel, _ = transformed(panel, transform).on_even_times("a phase")
    length = len(panel.times)
    if length < SHORTEST_RECORD:
        raise InputError(
            f"a phase needs at least {SHORTEST_RECORD} recorded generations, not {length}"
        )
    signal = np.full((length, lattice.size), np.nan, dtype=np.complex64)
    for part in panel.site_blocks():
        signal[:, panel.cells[part]] = panel_signal(panel, part, np.float32)
    generations = np.rint(panel.times).astype(np.int64)
    return Oscillation(signal.reshape(length, *lattice.shape), generations, lattice)


def phase_field(
    data: Data, *, species: str = "host", transform: Transform = "log_floor"
) -> xr.DataArray:
    """The phase of each cell's cycle in each generation: φ = arg(s + i H(s)).

    s is the cell's series less its mean, and H the Hilbert transform, so one species is enough.
    By default s is log density; `transform=()` takes the values as they are. φ is in radians,
    from -π to π; it is 0 at a peak and rises with time. It is NaN in constant cells and in gaps,
    and unreliable within about a cycle of either end of the record.
    """
    cycles = oscillation(data, species, transform, None, None)
    x, y = cycles.lattice.centres()
    return xr.DataArray(
        np.angle(cycles.signal).astype(np.float64),
        {"generation": cycles.generations, "centre_x": (FIELD[1:], x), "centre_y": (FIELD[1:], y)},
        FIELD,
        name="phase",
        attrs={"long_name": f"phase of the {species} cycle", "units": "radian"},
    )


def wavelength(
    data: Data,
    *,
    species: str = "host",
    transform: Transform = "log_floor",
    grid: str | None = None,
    boundary: str | None = None,
) -> float:
    """The typical distance between crests, in cell spacings: 2π / median |∇φ|.

    φ is the `phase_field`, so the waves may be plane, spiral or broken. The median is over cells
    and 16 generations from the middle of the record. It is NaN where cells are still or in step.
    Noise steepens the gradient, and so shortens the result.
    """
    cycles = oscillation(data, species, transform, grid, boundary)
    return median_wavelength(cycles.signal, cycles.lattice)


def median_wavelength(signal: NDArray[np.complexfloating], lattice: Lattice) -> float:
    """`wavelength`, from a (generation, y, x) analytic signal."""
    middle = signal[interior(len(signal))]
    frames = np.linspace(0, len(middle) - 1, min(len(middle), _WAVELENGTH_FRAMES)).astype(int)
    turns = np.angle(middle[frames].reshape(len(frames), -1).T) / np.float32(2 * np.pi)
    if lattice.is_line:
        gradient = np.abs(_shortest(np.diff(turns, axis=0)))
    else:
        # Two edges leave a face's first corner, at 90° on squares and at 60° on triangles.
        corners = faces(lattice).corners
        origin = turns[corners[:, 0]]
        first, second = (_shortest(turns[corners[:, end]] - origin) for end in (1, -1))
        if lattice.grid == "hex":
            second = (second - first / 2) / lattice.row_spacing
        gradient = np.sqrt(first * first + second * second)
    wavenumber = known_median(gradient)
    return 1 / wavenumber if wavenumber > _LEAST_WAVENUMBER else np.nan


def _shortest(turns: NDArray[np.floating]) -> NDArray[np.floating]:
    """Differences of phase, in turns, by the shorter way round."""
    return turns - np.rint(turns)
