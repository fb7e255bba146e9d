"""Running a spec."""

from pathlib import Path

import xarray as xr

from patchwave._files import PathLike, as_path
from patchwave._progress import ProgressChoice, shown
from patchwave.simulate.engine.prepared_run import Simulation
from patchwave.simulate.engine.users_map import LocalMap
from patchwave.simulate.spec.loading import SpecSource


def run(
    spec: SpecSource,
    *,
    seed: int | None = None,
    local_map: LocalMap | None = None,
    threads: int | None = None,
    progress: ProgressChoice = None,
) -> xr.Dataset:
    """Simulate a spec, and return its final generations.

    Parameters
    ----------
    spec : Spec, str, path, mapping or run
        Anything that `load_spec` reads.
    seed : int, optional
        Replaces the spec's. With neither, one is drawn and recorded.
    local_map : callable, optional
        Your own dynamics for one cell: ``f(host, [parasitoid,] parameters...)`` returns the next
        densities. numba compiles it.
    threads : int, optional
        For a large lattice; by default every core. Any number gives the same bits.
    progress : bool or callable, optional
        A bar or none, or `progress(done, total)`. By default a long run shows a bar in a terminal
        or notebook.

    Returns
    -------
    xarray.Dataset
        The densities `host` and, if the model has one, `parasitoid`, as (generation, y, x) in the
        model's own units, with all that a replay needs. ``attrs["outcome"]`` says how the run
        ended: "completed", "settled", "synchronised", "extinct" or "overflow".

    Examples
    --------
    >>> from patchwave import simulate
    >>> run = simulate.run({"generations": 3, "start.host": 1, "start.parasitoid": 0})
    >>> run["host"].sum(["y", "x"]).values.tolist(), run.attrs["outcome"]
    ([1.0, 2.0, 4.0, 8.0], 'completed')
    """
    with shown(progress, "Simulating", after=2) as report:
        return Simulation.of(spec, seed, local_map, threads).in_memory(report)


def run_to_file(
    spec: SpecSource,
    path: PathLike,
    *,
    seed: int | None = None,
    local_map: LocalMap | None = None,
    threads: int | None = None,
    progress: ProgressChoice = None,
) -> Path:
    """Like `run`, but streams to an archive, so memory does not grow with the recording.

    Parameters
    ----------
    spec : Spec, str, path, mapping or run
        Anything that `load_spec` reads.
    path : path
        The netCDF archive. An existing file is replaced only once the new one is complete.
    seed : int, optional
        Replaces the spec's. With neither, one is drawn and recorded.
    local_map : callable, optional
        Your own dynamics for one cell, as in `run`.
    threads : int, optional
        For a large lattice; by default every core. Any number gives the same bits.
    progress : bool or callable, optional
        A bar or none, or `progress(done, total)`. By default a long run shows a bar in a terminal
        or notebook.

    Returns
    -------
    pathlib.Path
        The archive, which `datasets.load` reads.

    Examples
    --------
    >>> from patchwave import simulate
    >>> simulate.run_to_file({"generations": 3}, "run.nc").name
    'run.nc'
    """
    with shown(progress, "Simulating", after=2) as report:
        Simulation.of(spec, seed, local_map, threads).to_file(path, report)
    return as_path(path)
