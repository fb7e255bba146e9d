"""Running again from what a run recorded: to check it, or to carry it further."""

import logging
import os
from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from patchwave import datasets
from patchwave._errors import InputError
from patchwave._files import PathLike
from patchwave._messages import naming
from patchwave._progress import Progress, ProgressChoice, shown
from patchwave.datasets.archive.reading import load_records
from patchwave.datasets.runs import check_densities, in_standard_form
from patchwave.simulate.engine.prepared_run import Simulation
from patchwave.simulate.engine.recorders import BlockByBlock, Variables
from patchwave.simulate.engine.users_map import LocalMap, users_map_for
from patchwave.simulate.spec.loading import load_spec, settings_of_run
from patchwave.simulate.spec.settings import normalised
from patchwave.simulate.world.drawing import world_of_run


class _Comparison:
    """Whether the blocks of a new recording are, bit for bit, those of a stored one."""

    def __init__(self, run: xr.Dataset | PathLike, attrs: Mapping[str, Any]) -> None:
        self._run, self._attrs = run, attrs
        self.identical, self._seen = True, 0

    def _records(self, count: int) -> xr.Dataset:
        """The next stored records. An archive is read a block at a time, as it may be huge."""
        start, self._seen = self._seen, self._seen + count
        if isinstance(self._run, xr.Dataset):
            return self._run.isel(generation=slice(start, self._seen))
        return load_records(self._run, start, self._seen)

    def take_block(self, generations: NDArray[np.int64], block: Variables) -> None:
        stored = self._records(len(generations))
        self.identical &= np.array_equal(stored["generation"], generations) and all(
            name in stored and stored[name].to_numpy().tobytes() == values.tobytes()
            for name, values in block.items()
        )

    def take_attrs(self, attrs: dict[str, Any]) -> None:
        self.identical &= self._records(1).sizes["generation"] == 0
        self.identical &= all(self._attrs.get(key) == value for key, value in attrs.items())


def replay(
    run: xr.Dataset | PathLike,
    *,
    local_map: LocalMap | None = None,
    threads: int | None = None,
    progress: ProgressChoice = None,
) -> bool:
    """Simulate a run or archive again from what it holds, to check it.

    Parameters
    ----------
    run : xarray.Dataset or path
        A run that patchwave made, or its archive.
    local_map : callable, optional
        The function with which the run was made, if it had one: an archive holds no code.
    threads : int, optional
        For a large lattice; by default every core. Any number gives the same bits.
    progress : bool or callable, optional
        A bar or none, or `progress(done, total)`. By default a long run shows a bar in a terminal
        or notebook.

    Returns
    -------
    bool
        Whether every bit comes out the same.

    Examples
    --------
    >>> from patchwave import simulate
    >>> run = simulate.run({"generations": 3})
    >>> simulate.replay(run), simulate.replay(run.assign(host=run["host"] * 2))
    (True, False)
    """
    stored = _last_record(run)
    with naming(_name(run)):
        spec = load_spec(settings_of_run(stored))
        _require_function(stored, local_map)
        world = world_of_run(stored, spec)
        prepare = partial(Simulation, spec, world, users_map_for(spec, local_map), threads)
        simulation = prepare()
    original = in_standard_form(run) if isinstance(run, xr.Dataset) else run
    with shown(progress, "Replaying", after=2) as report:
        if _repeats(simulation, original, stored.attrs, report):
            return True
        # A run goes on a little past its end, so one that died out may have overflowed too.
        is_spoilt = stored.attrs.get("outcome") != "completed" and _repeats(
            prepare(tidy=False), original, stored.attrs, None
        )
    if is_spoilt:
        logging.getLogger("patchwave").warning(
            "This run is as patchwave 1.0 made it, but an overflow spoilt its records with NaN. "
            "Simulating it again gives the true densities."
        )
    return is_spoilt


def _repeats(
    simulation: Simulation,
    original: xr.Dataset | PathLike,
    attrs: Mapping[str, Any],
    progress: Progress | None,
) -> bool:
    # A run that ends early is recorded twice, and the second recording is the one that counts.
    comparisons = []

    def open_recorder(generations: range) -> nullcontext[BlockByBlock]:
        comparison = _Comparison(original, attrs)
        comparisons.append(comparison)
        return nullcontext(simulation.block_by_block(comparison.take_block, comparison.take_attrs))

    simulation.evolve(open_recorder, progress)
    return bool(comparisons[-1].identical)


def extend(
    run: xr.Dataset | PathLike,
    generations: int,
    overrides: Mapping[str, Any] | None = None,
    *,
    local_map: LocalMap | None = None,
    threads: int | None = None,
    progress: ProgressChoice = None,
) -> xr.Dataset:
    """Carry a run or archive on from its last record.

    The densities are those of a run that was never interrupted. The rules for a settled or
    synchronised run are off unless `overrides` sets them again.

    Parameters
    ----------
    run : xarray.Dataset or path
        A run that patchwave made, or its archive.
    generations : int
        How many more to run.
    overrides : mapping, optional
        Keys of `record` and `stop`; a longer `weather.multipliers`; and rates,
        `dynamics.individuals`, `weather.sd` or `weather.shared`, which join the spec's `changes`.
    local_map : callable, optional
        The function with which the run was made, if it had one: an archive holds no code.
    threads : int, optional
        For a large lattice; by default every core. Any number gives the same bits.
    progress : bool or callable, optional
        A bar or none, or `progress(done, total)`. By default a long run shows a bar in a terminal
        or notebook.

    Returns
    -------
    xarray.Dataset
        The new stretch, from the generation that it started at.

    Examples
    --------
    >>> from patchwave import simulate
    >>> run = simulate.run({"generations": 3, "start.host": 1, "start.parasitoid": 0})
    >>> more = simulate.extend(run, 2, {"dynamics.growth": 0.5})
    >>> more["host"].sum(["y", "x"]).to_series().to_dict()
    {3: 8.0, 4: 4.0, 5: 2.0}
    """
    stored = _last_record(run)
    with naming(_name(run)):
        if not isinstance(generations, int | np.integer) or generations < 1:
            raise InputError(f"generations must be a whole number above 0, not {generations!r}")
        spec = load_spec(settings_of_run(stored))
        _require_function(stored, local_map)
        reached = int(stored["generation"][-1])
        rates = normalised(overrides or {})
        settings = {
            "generations": reached + generations,
            "stop.steady_sd": 0,
            "stop.synchrony_sd": 0,
        }
        settings |= {
            key: rates.pop(key)
            for key in list(rates)
            if key.startswith(("record", "stop", "weather.multipliers"))
        }
        changes = [*spec.changes, *([{"generation": reached, "set": rates}] if rates else [])]
        spec = load_spec(spec, {**settings, "changes": changes})
        world = world_of_run(stored, spec)
        start = {name: _final_cells(stored, name) for name in world.start}
        if (
            spec.stop.extinction
            and stored.attrs.get("outcome") == "extinct"
            and reached >= stored.attrs["outcome_generation"]
        ):
            raise InputError("is extinct; set stop.extinction to false to follow what is left")
        world = replace(world, start=start, start_generation=reached)
        simulation = Simulation(spec, world, users_map_for(spec, local_map), threads)
    with shown(progress, "Simulating", after=2) as report:
        return simulation.in_memory(report)


def _last_record(run: xr.Dataset | PathLike) -> xr.Dataset:
    if isinstance(run, str | os.PathLike):
        return datasets.load(run, last=1)
    last = in_standard_form(run).isel(generation=slice(-1, None))
    if not last.sizes["generation"]:
        raise InputError("run: has no generations")
    return last


def _final_cells(stored: xr.Dataset, name: str) -> NDArray[Any]:
    """The last record of a variable, which its user may have edited."""
    if name not in stored:
        raise InputError(f"the variable {name} is missing, and the run cannot go on without it")
    record = stored[name].to_numpy()
    if np.isnan(record).any():
        raise InputError(f"{name} has unknown cells in its last record, so it cannot go on")
    check_densities(record, name)
    return record[0].astype(np.uint8 if name == "state" else np.float64)


def _name(run: xr.Dataset | PathLike) -> str:
    return "run" if isinstance(run, xr.Dataset) else str(run)


def _require_function(stored: xr.Dataset, local_map: LocalMap | None) -> None:
    if local_map is None and "replay_needs" in stored.attrs:
        raise InputError(f"needs {stored.attrs['replay_needs']}; in Python, pass it as local_map")
