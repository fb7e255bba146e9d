"""Studies of a spec's dynamics as a whole: bifurcations and the largest Lyapunov exponent."""

import math
from collections.abc import Iterable
from numbers import Real

import numpy as np
import pandas as pd

from patchwave._errors import InputError
from patchwave.datasets.variables import SPECIES
from patchwave.simulate.engine.prepared_run import Simulation
from patchwave.simulate.engine.users_map import LocalMap
from patchwave.simulate.spec.checks import OVERFLOW
from patchwave.simulate.spec.loading import SpecSource, load_spec, stages

# Small enough to stay linear over a generation, and large enough to keep seven digits.
_NUDGE = 1e-9


def bifurcation(
    spec: SpecSource,
    key: str,
    values: Iterable[float],
    *,
    last: int = 100,
    seed: int | None = None,
    local_map: LocalMap | None = None,
) -> pd.DataFrame:
    """The population sizes that a model visits at each value of a key, for a bifurcation diagram.

    An equilibrium gives one size, a cycle a few, and chaos a spread. All runs share one seed, and
    go on past extinction. `plot.bifurcation` draws the result.

    Parameters
    ----------
    spec : Spec, str, path, mapping or run
        Anything that `load_spec` reads.
    key : str
        The dotted key to vary, such as "dynamics.growth".
    values : iterable of float
        Its values, one run for each.
    last : int
        How many final generations of each run to give.
    seed : int, optional
        Replaces the spec's. With neither, one is drawn.
    local_map : callable, optional
        Your own dynamics for one cell, as in `run`.

    Returns
    -------
    pandas.DataFrame
        The columns are `key`, `generation`, `host` and, if there is one, `parasitoid`, as sums of
        densities. A value whose run overflows has one row, of NaN.

    Examples
    --------
    >>> from patchwave import simulate
    >>> spec = {"generations": 2, "start.host": 1, "start.parasitoid": 0}
    >>> simulate.bifurcation(spec, "dynamics.growth", [2, 3], last=1)["host"].tolist()
    [4.0, 9.0]
    """
    settings = {"record.last": last, "record.every": 1, "stop.extinction": False}
    settings |= {"stop.steady_sd": 0, "stop.synchrony_sd": 0}
    base = load_spec(spec, settings | ({} if seed is None else {"seed": seed}))
    values = list(values) if isinstance(values, Iterable) else []
    if not values or not all(isinstance(value, Real) for value in values):
        raise InputError("values: must be one or more numbers, in a list or array")
    tables = []
    for value in values:
        simulation = Simulation.of(load_spec(base, {key: value}), None, local_map, None)
        base, run = base.model_copy(update={"seed": simulation.spec.seed}), simulation.in_memory()
        sizes = {name: run[name].to_numpy().sum(axis=(1, 2)) for name in SPECIES if name in run}
        table = pd.DataFrame({key: value, "generation": run["generation"].to_numpy(), **sizes})
        if run.attrs["outcome"] == "overflow":
            table = table.tail(1).assign(**dict.fromkeys(sizes, np.nan))
        tables.append(table)
    return pd.concat(tables, ignore_index=True)


def lyapunov(
    spec: SpecSource,
    *,
    transient: int | None = None,
    seed: int | None = None,
    local_map: LocalMap | None = None,
) -> float:
    """The largest Lyapunov exponent, in natural logarithms per generation; positive in chaos.

    It says how fast two runs that start almost alike move apart: their difference doubles in
    ln 2 / exponent generations. A copy of the run differs from it by a relative 10⁻⁹. The
    difference is scaled back to that size every generation, and the exponent is the mean logarithm
    of its growth.

    Differences are relative to each cell's density, since densities span many orders of magnitude.
    A cell that only one of the runs empties is left out. Both meet the same weather and noise.
    Whole individuals and the automaton have no such exponent, and are refused.

    Parameters
    ----------
    spec : Spec, str, path, mapping or run
        Anything that `load_spec` reads.
    transient : int, optional
        The first generations, which are left out of the mean; by default a fifth of them.
    seed : int, optional
        Replaces the spec's. With neither, one is drawn.
    local_map : callable, optional
        Your own dynamics for one cell, as in `run`.

    Returns
    -------
    float
        The exponent, per generation. NaN if the run dies out or overflows, and minus infinity if
        the difference vanishes.

    Examples
    --------
    >>> from patchwave import simulate
    >>> simulate.lyapunov(simulate.load_spec("comins1992-chaos", {"generations": 300})) > 0
    True
    """
    simulation = Simulation.of(spec, seed, local_map, None)
    stepper, generations = simulation.stepper, simulation.spec.generations
    if "state" in simulation.world.start:
        raise InputError("dynamics.model: the automaton's states cannot differ by a little")
    if any(stage.dynamics.individuals for _, stage in stages(simulation.spec)):
        raise InputError("dynamics.individuals: whole individuals cannot differ by a little")
    transient = generations // 5 if transient is None else transient
    if not 0 <= transient < generations:
        raise InputError(f"transient must be from 0 to {generations - 1}, not {transient}")
    frames = np.empty((len(simulation.world.start), 1, *simulation.spec.lattice.shape))
    first_slot = np.zeros(1, np.int64)

    def step(generation: int, state: np.ndarray) -> np.ndarray:
        stepper.restore(generation, list(state))
        stepper.advance(first_slot, frames)
        return frames[:, 0].copy()

    rng = np.random.default_rng(simulation.spec.seed)
    state = np.array(stepper.state())
    watched = state.any(axis=(1, 2)) & simulation.spec.stop.extinction
    direction, total = np.zeros_like(state), 0.0
    for generation in range(generations):
        if not direction.any():
            direction = rng.standard_normal(state.shape) * (state > 0)
        if not direction.any():
            return math.nan
        nudged = step(generation, state * (1 + _NUDGE * direction / np.linalg.norm(direction)))
        state = step(generation, state)
        if not state.max() < OVERFLOW or (watched & ~state.any(axis=(1, 2))).any():
            return math.nan
        # A cell that only one of the runs empties has crossed a threshold, which is no divergence.
        in_both = (state > 0) & (nudged > 0)
        direction = np.divide(nudged - state, state, out=np.zeros_like(state), where=in_both)
        if generation >= transient:
            size = float(np.linalg.norm(direction))
            total += math.log(size / _NUDGE) if size else -math.inf
    return total / (generations - transient)
