"""Run after run, each set up with whatever it shares with the one before."""

from typing import Any

import xarray as xr
from numpy.typing import NDArray

from patchwave.datasets.assembly import Reassembly
from patchwave.simulate.engine.prepared_run import Simulation, seeded
from patchwave.simulate.engine.users_map import CompiledMap, users_map_for
from patchwave.simulate.spec.meaning import model_of
from patchwave.simulate.spec.sections import Spec
from patchwave.simulate.world.drawing import draw_world


class Succession:
    """Gives the densities that `simulate.run` would, to a caller who only measures them.

    Each run is overwritten by the next, and its `spec` attribute is empty, so keep none of them.
    """

    def __init__(self) -> None:
        self._last: tuple[Spec, Simulation] | None = None
        self._assemble, self._lasted = Reassembly(), 0

    def run(self, spec: Spec, seed: int | None, local_map: CompiledMap | None) -> xr.Dataset:
        """Replicates share the most, and are known by having the very same `spec`."""
        simulation = self._prepared(spec, seeded(spec, seed, local_map), local_map)
        self._last = spec, simulation
        # The more runs in a row have lasted, the less often the next is looked at.
        run = simulation.in_memory(
            assemble=self._assemble, with_spec=False, daring=1 + self._lasted
        )
        self._lasted = self._lasted + 1 if run.attrs["outcome"] == "completed" else 0
        return run

    @property
    def generations(self) -> NDArray[Any]:
        """The numbers of the last run's records."""
        return self._assemble.generations

    def _prepared(self, given: Spec, spec: Spec, local_map: CompiledMap | None) -> Simulation:
        users_map = users_map_for(spec, local_map)
        species = users_map.species if users_map else model_of(spec).species
        (before, last), self._last = self._last or (None, None), None
        is_same_place = last is not None and _share_a_landscape(spec, last.spec)
        world = draw_world(spec, species, last.world.habitat if last and is_same_place else None)
        if last and is_same_place and before is given and last.can_restart:
            last.restart(spec, world)
            return last
        del last  # its memory may be needed
        return Simulation(spec, world, users_map, 1)


def _share_a_landscape(spec: Spec, other: Spec) -> bool:
    is_fixed = spec.landscape.seed is not None
    return is_fixed and spec.landscape == other.landscape and spec.lattice == other.lattice
