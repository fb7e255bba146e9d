"""What follows from a spec: its lattice, species, neighbourhood and cell parameters."""

from collections.abc import Iterator
from functools import lru_cache
from typing import Any

from patchwave.lattice import Lattice
from patchwave.lattice.neighbourhoods import neighbour_counts, touching
from patchwave.simulate.models.model import Model
from patchwave.simulate.models.table import MODEL_KEYS, MODELS
from patchwave.simulate.spec.keys import value_at
from patchwave.simulate.spec.sections import CELL_OPTIONS, Spec

DYNAMICS_BY_CELL = (*MODEL_KEYS, *CELL_OPTIONS)
OTHER_ARRAYS = ("landscape.map", "start.host", "start.parasitoid", "start.state")
# Arrays that are not shaped like the lattice, and the variables in which a run keeps them.
GIVEN_ARRAYS = {
    "weather.multipliers": "given_weather",
    "dispersal.host_kernel.weights": "kernel_weights_host",
    "dispersal.parasitoid_kernel.weights": "kernel_weights_parasitoid",
}
KERNELS = ("dispersal.host_kernel", "dispersal.parasitoid_kernel")
RANDOM_LANDSCAPE = ("habitat", "range", "correlogram", "method", "cutoff")
# A spec's numbers are finite, so this stands for the unknown cells of `landscape.map`.
NO_DATA = -9999.0

_lattice = lru_cache(maxsize=8)(Lattice)


def lattice_of(spec: Spec) -> Lattice:
    return _lattice(spec.lattice.shape, spec.lattice.grid, spec.lattice.boundary)


def model_of(spec: Spec) -> Model:
    return MODELS[spec.dynamics.model]


def neighbours_of(spec: Spec) -> int:
    lattice, dispersal = lattice_of(spec), spec.dispersal
    if dispersal.radius:
        return neighbour_counts(lattice)[dispersal.radius - 1]
    return dispersal.neighbours or touching(lattice)


def has_kernel(spec: Spec) -> bool:
    return any(value_at(spec, key).kind != "neighbours" for key in KERNELS)


def cell_parameters(spec: Spec) -> Iterator[tuple[str, Any]]:
    """The dotted key and value of everything that may differ from cell to cell."""
    for name in DYNAMICS_BY_CELL:
        yield f"dynamics.{name}", getattr(spec.dynamics, name)
    for name, value in spec.dynamics.parameters.items():
        yield f"dynamics.parameters.{name}", value
    yield "dispersal.host", spec.dispersal.host
    yield "dispersal.parasitoid", spec.dispersal.parasitoid
