"""Everything random that a run is set up with, drawn once and kept in its archive.

Replays read it back instead of drawing again, so they outlive changes to NumPy's generators.
"""

from dataclasses import dataclass
from typing import Any
from zlib import crc32

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from patchwave._errors import InputError
from patchwave.datasets.variables import SPECIES
from patchwave.simulate.spec.keys import value_at
from patchwave.simulate.spec.loading import variable_for
from patchwave.simulate.spec.meaning import OTHER_ARRAYS, cell_parameters, lattice_of, neighbours_of
from patchwave.simulate.spec.sections import Spec
from patchwave.simulate.spec.values import CellArray, Section
from patchwave.simulate.world.landscapes import draw_pattern, make_habitat
from patchwave.simulate.world.networks import make_links
from patchwave.simulate.world.places import places_in, places_of_landscape, warn_if_maps_face_apart
from patchwave.simulate.world.starts import make_start


@dataclass(frozen=True)
class World:
    """`maps` has the cell values of each dotted key that varies, and `start` the first state."""

    habitat: NDArray[np.int8]
    maps: dict[str, NDArray[np.float64]]
    links: NDArray[np.int64] | None
    start: dict[str, NDArray[Any]]
    places: dict[str, xr.Variable]
    start_generation: int = 0

    def variables(self) -> dict[str, NDArray[Any]]:
        """The same, under the names that a run gives them."""
        variables: dict[str, NDArray[Any]] = {"habitat": self.habitat}
        variables |= {f"start_{name}": values for name, values in self.start.items()}
        variables |= {variable_for(key): values for key, values in self.maps.items()}
        if self.links is not None:
            variables["link_source"], variables["link_target"] = self.links
        return variables


def _varying(spec: Spec) -> dict[str, Any]:
    values = dict(cell_parameters(spec)) | {key: value_at(spec, key) for key in OTHER_ARRAYS}
    return {key: value for key, value in values.items() if isinstance(value, CellArray | Section)}


def _has_links(spec: Spec) -> bool:
    return spec.network.kind not in ("lattice", "all_to_all")


def _stream(seed: int | None, purpose: str) -> np.random.Generator:
    """A generator for each purpose, so that changing one part leaves the others' draws alone."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=[crc32(purpose.encode())]))


def draw_world(
    spec: Spec, species: tuple[str, ...], habitat: NDArray[np.int8] | None = None
) -> World:
    """The environment comes from `landscape.seed` if there is one, and the start from `seed`.

    `habitat` is the spec's own, if that has been drawn already.
    """
    lattice, varying = lattice_of(spec), _varying(spec)
    seed = spec.seed if spec.landscape.seed is None else spec.landscape.seed
    if habitat is None:
        habitat = make_habitat(spec.landscape, lattice, _stream(seed, "landscape"))
    maps = {
        key: value.values
        if isinstance(value, CellArray)
        else draw_pattern(value, lattice.shape, _stream(seed, key))
        for key, value in varying.items()
    }
    links = None
    if _has_links(spec):
        links = make_links(spec.network, lattice, neighbours_of(spec), _stream(seed, "network"))
    warn_if_maps_face_apart(varying | {"weather.multipliers": spec.weather.multipliers})
    start = make_start(spec, habitat, species, _stream(spec.seed, "start"))
    return World(habitat, maps, links, start, places_of_landscape(spec))


def world_of_run(run: xr.Dataset, spec: Spec) -> World:
    """The world that `run` recorded."""

    def stored(name: str) -> NDArray[Any]:
        if name not in run:
            raise InputError(
                f"the variable {name} is missing, and the run cannot be made without it"
            )
        if name[:5] != "link_" and run[name].shape != spec.lattice.shape:
            raise InputError("this is only part of the lattice that its spec describes")
        return run[name].to_numpy()

    links = None
    if _has_links(spec):
        links = np.array([stored("link_source"), stored("link_target")], dtype=np.int64)
        if ((links < 0) | (links >= lattice_of(spec).size)).any():
            raise InputError("a link leads outside the lattice")
    names = [name for name in SPECIES if name == "host" or {name, f"start_{name}"} & {*run}]
    if spec.dynamics.model == "automaton":
        names = ["state"]
    return World(
        stored("habitat"),
        {key: stored(variable_for(key)) for key in _varying(spec)},
        links,
        {name: stored(f"start_{name}") for name in names},
        places_in(run),
        int(run.attrs.get("start_generation", 0)),
    )
