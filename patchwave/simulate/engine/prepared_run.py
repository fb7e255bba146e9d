"""One run, ready to go: its spec, world and stepper, and the ways to record it."""

import secrets
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from functools import cache
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from patchwave._errors import InputError
from patchwave._files import PathLike, require_disk
from patchwave._memory import require_memory
from patchwave._progress import Progress
from patchwave.datasets.archive.writing import streaming
from patchwave.datasets.runs import assemble
from patchwave.datasets.variables import VACANT
from patchwave.simulate.engine.kernel_parts import takes_one_pass
from patchwave.simulate.engine.recorders import AllAtOnce, BlockByBlock, OpenRecorder, Variables
from patchwave.simulate.engine.steppers import DensityStepper, make_stepper
from patchwave.simulate.engine.time_loop import TimeLoop, window
from patchwave.simulate.engine.users_map import CompiledMap, LocalMap, users_map_for
from patchwave.simulate.engine.weather import Weather
from patchwave.simulate.spec.idle_keys import warn_of_idle_keys
from patchwave.simulate.spec.keys import value_at
from patchwave.simulate.spec.loading import SpecSource, load_spec
from patchwave.simulate.spec.meaning import (
    GIVEN_ARRAYS,
    has_kernel,
    lattice_of,
    model_of,
    neighbours_of,
)
from patchwave.simulate.spec.sections import Spec
from patchwave.simulate.spec.values import IN_ARCHIVE
from patchwave.simulate.world.drawing import World, draw_world

_BYTES_IN_A_STREAMED_BLOCK = 2**24


def seeded(source: SpecSource, seed: int | None, local_map: object) -> Spec:
    """The spec of a new run. With no seed, here or in the spec, one is drawn and recorded."""
    spec = load_spec(source, None if local_map is None else {"dynamics.model": "custom"})
    warn_of_idle_keys(spec)
    if seed is None and spec.seed is None:
        seed = secrets.randbits(63)
    if type(seed) is int and seed >= 0:
        return spec.model_copy(update={"seed": seed})
    return spec if seed is None else load_spec(spec, {"seed": seed})


class Simulation:
    def __init__(
        self,
        spec: Spec,
        world: World,
        users_map: CompiledMap | None,
        threads: int | None,
        *,
        tidy: bool = True,
    ) -> None:
        self.spec, self.world, self._users_map = spec, world, users_map
        self.stepper = make_stepper(spec, world, users_map, _thread_count(threads), tidy=tidy)
        # The stepper's own is at another generation while a block is being written.
        self._weather = Weather(spec) if spec.record.weather else None
        self._record_size = sum(
            array.itemsize * world.habitat.size
            for array in self._records(np.arange(0), self._frames(0)).values()
        )

    @classmethod
    def of(
        cls, source: SpecSource, seed: int | None, local_map: LocalMap | None, threads: int | None
    ) -> "Simulation":
        """A new run."""
        spec = seeded(source, seed, local_map)
        users_map = users_map_for(spec, local_map)
        world = draw_world(spec, users_map.species if users_map else model_of(spec).species)
        return cls(spec, world, users_map, threads)

    @property
    def can_restart(self) -> bool:
        """Whether the stepper would serve another seed on the same landscape."""
        is_plain = isinstance(self.stepper, DensityStepper) and not self.stepper.is_seeded
        return is_plain and self._weather is None

    def restart(self, spec: Spec, world: World) -> None:
        """Become a run that differs only in its seed and its start."""
        self.spec, self.world = spec, world
        self.stepper.restore(world.start_generation, list(world.start.values()))

    def evolve(
        self, open_recorder: OpenRecorder, progress: Progress | None, daring: int = 1
    ) -> None:
        TimeLoop(self.spec, self.world, self.stepper, progress, daring).run(open_recorder)

    def in_memory(
        self,
        progress: Progress | None = None,
        *,
        assemble: Callable[..., xr.Dataset] = assemble,
        with_spec: bool = True,
        daring: int = 1,
    ) -> xr.Dataset:
        """The options are for a `Succession`, and change no density."""
        advice = "lower record.last, raise record.every, or stream it with simulate.run_to_file"
        require_memory(self._most_recorded(), "record.last: the recording", advice)
        recorders: list[AllAtOnce] = []
        attrs = self._attrs(with_spec)

        def open_recorder(generations: range) -> nullcontext[AllAtOnce]:
            recorders.clear()  # frees an abandoned recording before the next is made
            recorders.append(AllAtOnce(self._frames(len(generations)), generations, dict(attrs)))
            return nullcontext(recorders[0])

        self.evolve(open_recorder, progress, daring)
        kept = recorders[0]
        numbers = np.arange(kept.generations.start, kept.generations.stop, kept.generations.step)
        return self._dataset(numbers, kept.frames, kept.attrs, assemble)

    def to_file(self, path: PathLike, progress: Progress | None = None) -> None:
        require_disk(path, self._most_recorded(), "lower record.last or raise record.every")
        template = self._dataset(np.arange(0), self._frames(0), self._attrs())

        @contextmanager
        def open_recorder(generations: range) -> Iterator[BlockByBlock]:
            with streaming(path, template) as writer:
                yield self.block_by_block(writer.append, writer.set_attrs)

        self.evolve(open_recorder, progress)

    def block_by_block(
        self,
        take_block: Callable[[NDArray[np.int64], Variables], None],
        take_attrs: Callable[[dict[str, Any]], None],
    ) -> BlockByBlock:
        frames = self._frames(max(_BYTES_IN_A_STREAMED_BLOCK // self._record_size, 1))
        return BlockByBlock(frames, self._records, take_block, take_attrs)

    def _most_recorded(self) -> int:
        records = len(window(self.spec, self.world.start_generation, self.spec.generations))
        return records * self._record_size

    def _frames(self, records: int) -> NDArray[Any]:
        start = list(self.world.start.values())
        return np.empty((len(start), records, *start[0].shape), start[0].dtype)

    def _records(self, generations: NDArray[np.int64], frames: NDArray[Any]) -> Variables:
        variables = self.stepper.variables(frames)
        if self._weather:
            variables["weather"] = self._weather.maps(generations)
        return variables

    def _dataset(
        self,
        generations: NDArray[np.int64],
        frames: NDArray[Any],
        attrs: dict[str, Any],
        assemble: Callable[..., xr.Dataset] = assemble,
    ) -> xr.Dataset:
        variables = self._records(generations, frames) | self.world.variables()
        for key, name in GIVEN_ARRAYS.items():
            if (given := value_at(self.spec, key)) is not None:
                variables[name] = given.values
        run = assemble(lattice_of(self.spec), generations, variables, attrs)
        return run.assign_coords(self.world.places) if self.world.places else run

    def _attrs(self, with_spec: bool = True) -> dict[str, Any]:
        spec = self.spec
        attrs: dict[str, Any] = {
            "spec": spec.model_dump_json(context=IN_ARCHIVE) if with_spec else "",
            "seed": str(spec.seed),
            "start_generation": self.world.start_generation,
        }
        if self._users_map:
            attrs["replay_needs"] = f"the Python function {self._users_map.name}"
        if spec.network.kind != "lattice":
            attrs["connectivity"] = "network"
        elif self._diffuses_plainly():
            attrs["dispersal_host"] = spec.dispersal.host
            attrs["dispersal_parasitoid"] = spec.dispersal.parasitoid
            attrs["dispersal_neighbours"] = neighbours_of(spec)
        return attrs

    def _diffuses_plainly(self) -> bool:
        """Whether three numbers are enough for an analysis to disperse the recorded densities."""
        spec = self.spec
        return (
            takes_one_pass(spec)
            and not has_kernel(spec)
            and spec.dispersal.order == "before"
            and spec.dynamics.model != "automaton"
            and not any("dispersal" in key for change in spec.changes for key in change.set)
            and not (self.world.habitat == VACANT).any()
        )


def _thread_count(threads: int | None) -> int:
    if threads is None:
        return _usable_cores()
    if isinstance(threads, bool) or not isinstance(threads, int | np.integer) or threads < 1:
        raise InputError(f"threads must be a whole number of at least 1, not {threads!r}")
    return int(threads)


@cache
def _usable_cores() -> int:
    from joblib import cpu_count

    return cpu_count()
