"""patchwave's own simulator, with one of its models or with the user's local map."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from threading import get_ident
from typing import Any

import xarray as xr

from patchwave import simulate
from patchwave._errors import InputError
from patchwave.datasets.arrivals.cells.standard import generations_in, is_standard
from patchwave.datasets.unchanged import unchanged, vouch
from patchwave.simulate.engine.succession import Succession
from patchwave.simulate.engine.time_loop import window
from patchwave.simulate.engine.users_map import compile_map, users_map_for
from patchwave.simulate.spec.keys import value_at
from patchwave.sweep.design.values import sweep_keys
from patchwave.sweep.sources.code import UsersFunction
from patchwave.sweep.sources.source import Point, Source

# Setting up is no great part of a larger run, and holding on to one would cost memory.
_MOST_CELLS_REUSED, _MOST_BYTES_REUSED = 2**14, 2**25


@dataclass
class BuiltIn(Source):
    """A run's values are spec keys, which override `base`."""

    key = "base"
    bookkeeping = ("landscape_replicate", "replicate", "seed", "landscape_seed")

    base: simulate.Spec
    local_map: UsersFunction | None = None

    def __post_init__(self) -> None:
        self._last_point = "", self.base
        self._idle: dict[int, Succession] = {}
        if self.local_map:
            self.fingerprint = self.local_map.fingerprint

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_idle": {}}

    def spec(self, values: Point) -> simulate.Spec:
        return simulate.load_spec(self.base, values)

    def prepare(self) -> None:
        self.compiled_map()

    def compiled_map(self) -> Any:
        return self.local_map and _compiled(self.local_map)

    def run(self, values: Point) -> xr.Dataset:
        spec, seed = self._shared_spec(values), values.get("seed")
        return simulate.run(spec, seed=seed, local_map=self.compiled_map(), threads=1)

    @contextmanager
    def lend(self, values: Point) -> Iterator[xr.Dataset]:
        spec, seed = self._shared_spec(values), values.get("seed")
        cells = math.prod(spec.lattice.shape)
        if cells > _MOST_CELLS_REUSED or recorded_bytes(spec) > _MOST_BYTES_REUSED:
            yield self.run(values)
            return
        # The threads of a Dask worker may share this source, and each needs a succession.
        succession = self._idle.pop(get_ident(), None) or Succession()
        with unchanged(run := succession.run(spec, seed, self.compiled_map())):
            # Only a map's own coordinates could make it any other.
            if spec.landscape.map is None:
                vouch(run, is_standard, True)
                vouch(run, generations_in, succession.generations)
            yield run
        self._idle[get_ident()] = succession

    def _shared_spec(self, values: Point) -> simulate.Spec:
        """Replicates come in a row and differ only in their seed, so they share a checked spec."""
        point = {key: value for key, value in values.items() if key != "seed"}
        text, spec = self._last_point
        if text != repr(point):
            self._last_point = _, spec = repr(point), self.spec(point)
        return spec

    def check(self, values: Point) -> None:
        spec = self.spec(values)
        if spec.dynamics.model == "custom" and not self.local_map:
            raise InputError(
                "dynamics.model: 'custom' needs its function: local_map = \"model.py:function\""
            )
        users_map_for(spec, self.compiled_map())

    def parameters(self) -> dict[str, Any]:
        return self.base.model_dump(mode="json")

    def description(self) -> dict[str, Any]:
        return {"local_map": self.local_map.name} if self.local_map else {}

    def default(self, key: str) -> Any:
        dumped = dict(sweep_keys(self.parameters()))
        if key in dumped:
            return dumped[key]
        # A spec's dump leaves out the parts that are not in use.
        try:
            value = value_at(self.base, key)
        except (AttributeError, KeyError):
            return None
        return value if isinstance(value, int | float | str) else None

    def run_bytes(self, values: Point) -> float:
        return recorded_bytes(self.spec(values))

    @property
    def replays(self) -> bool:
        return self.local_map is None


@lru_cache(maxsize=1)
def _compiled(local_map: UsersFunction) -> Any:
    """Once in each process, since compiling takes as long as many runs."""
    return compile_map(local_map.loaded())


def recorded_bytes(spec: simulate.Spec) -> int:
    """The size in memory of two species and any weather, if the run lasts to its end."""
    fields = 2 + spec.record.weather
    return 8 * fields * len(window(spec, 0, spec.generations)) * math.prod(spec.lattice.shape)
