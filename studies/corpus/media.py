"""Reaction-diffusion equations and lattices of oscillators, stepped by Euler's method."""

from collections.abc import Callable, Sequence

import numpy as np
import xarray as xr
from numba import njit
from numpy.random import Generator
from numpy.typing import ArrayLike, NDArray

from studies.corpus import grounds
from studies.corpus.grounds import Ground, between, vortices

_compiled = njit(fastmath=True, error_model="numpy")


@_compiled
def _integrate(react, state, local, rates, moves, spread, drift, dt, steps, settle, records):
    """`react` gives the three fields' rates of change from their values and their Laplacians."""
    frames = np.empty((3, records, len(state)), dtype=np.float32)
    following, sides = state.copy(), moves.shape[1]
    for record in range(-settle, records):
        for _ in range(steps):
            for cell in range(len(state)):
                u, v, w = state[cell, 0], state[cell, 1], state[cell, 2]
                lu, lv, lw = -sides * u, -sides * v, -sides * w
                for side in range(sides):
                    other = moves[cell, side]
                    lu, lv, lw = lu + state[other, 0], lv + state[other, 1], lw + state[other, 2]
                du, dv, dw = react(
                    u, v, w, spread * lu, spread * lv, spread * lw, local[cell], rates
                )
                upwind = moves[cell, 0]
                following[cell, 0] = u + dt * (du + drift * (state[upwind, 0] - u))
                following[cell, 1] = v + dt * (dv + drift * (state[upwind, 1] - v))
                following[cell, 2] = w + dt * (dw + drift * (state[upwind, 2] - w))
            state, following = following, state
        if record >= 0:
            frames[:, record] = state.T
    return frames


def _solve(
    react: Callable,
    random: Generator,
    ground: Ground,
    start: Sequence[ArrayLike],
    rates: tuple[float, float],
    *,
    spread: float,
    dt: float,
    period: float,
    settle: int = 20,
    local: ArrayLike = 0.0,
) -> NDArray[np.float32]:
    """(field, record, cell) after `settle` cycles of about `period`, often with a slight wind."""
    state = np.zeros((ground.lattice.size, 3))
    for field, values in enumerate(start):
        state[:, field] = values
    each = between(random, 6, 26)
    records = int(np.clip(each * between(random, 10, 32), 96, 320))
    moves = ground.moves()
    drift = random.uniform(0, 0.12) / period * (random.random() < 0.25)
    return _integrate(
        react,
        state,
        np.zeros(len(state)) + local,
        (float(rates[0]), float(rates[1])),
        moves,
        spread * 4 / moves.shape[1],
        drift,
        dt,
        max(1, round(period / each / dt)),
        round(settle * each),
        records,
    )


def _stage(label: str, random: Generator) -> tuple[Ground, NDArray[np.float64], NDArray]:
    """A ground, a starting phase and a pacemaker (1 inside it) that suit the label."""
    broken = label == "spiral_fragments" or (label == "spatial_chaos" and random.random() < 0.12)
    ground = grounds.labyrinth(random) if broken else grounds.open_ground(random)
    places, none = ground.places(), np.zeros(ground.lattice.size)
    if label == "target waves":
        centres = [ground.somewhere(random, 0.3) for _ in range(random.choice([1, 1, 2]))]
        return ground, none, 1.0 * (abs(places[:, None] - centres).min(axis=1) < 3.5)
    if label == "plane wave":
        ground = Ground(ground.lattice, np.ones_like(ground.habitat))
        return ground, none, 1.0 * (random.choice([places.real, places.imag]) < 3)
    if label == "synchronous":
        return ground, random.normal(0, 0.2, len(none)), none
    phase = vortices(random, ground, random.integers(1, 5))
    return ground, phase + random.normal(0, 0.1, len(none)), none


@_compiled
def _ginzburg_landau(u, v, w, lu, lv, lw, local, rates):
    b, c = rates
    size, spin = u * u + v * v, 0.3 + local
    return (
        u - size * (u - c * v) + lu - b * lv + spin * v,
        v - size * (v + c * u) + lv + b * lu - spin * u,
        0.0,
    )


def ginzburg_landau(label: str, random: Generator) -> xr.Dataset:
    """dA/dt = A + (1 + ib) ∇²A - (1 + ic) |A|² A; turbulent beyond the line 1 + bc = 0."""
    ground, phase, pacemaker = _stage(label, random)
    b, c = random.uniform(-0.2, 0.3), random.uniform(0.5, 0.9)
    if label == "spatial_chaos":
        b, c = random.uniform(-2.0, -1.0), random.uniform(1.2, 1.7)
    start, local = (np.cos(phase), np.sin(phase)), -0.35 * pacemaker
    timing = {
        "spread": between(random, 0.3, 1.4),
        "dt": 0.03,
        "period": 2 * np.pi / (0.3 + 0.7 * c),
    }
    u, v, _ = _solve(_ginzburg_landau, random, ground, start, (b, c), local=local, **timing)
    return ground.run(1.3 + u, np.exp(random.uniform(0.5, 3) * v))


def lambda_omega(label: str, random: Generator) -> xr.Dataset:
    """The same equation with b = 0, whose waves break up if their pace varies with size."""
    ground, phase, pacemaker = _stage(label, random)
    c = random.uniform(2.4, 3.2) if label == "spatial_chaos" else random.uniform(0.3, 1.2)
    turning = c + random.uniform(0.3, 1.5)
    timing = {"spread": between(random, 0.25, 1.5), "dt": 0.02, "period": 2 * np.pi / turning}
    local = turning - c - 0.3 - 0.4 * pacemaker
    start = np.cos(phase), np.sin(phase)
    u, v, _ = _solve(_ginzburg_landau, random, ground, start, (0, c), local=local, **timing)
    return ground.run(1.2 + u, np.exp(random.uniform(0.5, 3) * v))


@_compiled
def _tanner(u, v, w, lu, lv, lw, local, rates):
    half, pace = rates
    return u * (1 - u) - u * v / (u + half) + lu, pace * v * (1 - v / (u + 1e-4)) + local * lv, 0.0


def holling_tanner(label: str, random: Generator) -> xr.Dataset:
    """Predators whose capacity is their prey."""
    ground, phase, _ = _stage(label, random)
    rates = random.uniform(0.08, 0.11), random.uniform(0.1, 0.16)
    start = 0.25 * np.exp(np.cos(phase)), 0.25 * np.exp(0.5 * np.sin(phase))
    timing = {"spread": between(random, 0.02, 0.1), "dt": 0.1, "period": 25, "settle": 15}
    u, v, _ = _solve(_tanner, random, ground, start, rates, local=random.uniform(0.1, 1), **timing)
    return ground.run(u, v)


@_compiled
def _baer(u, v, w, lu, lv, lw, local, rates):
    u = min(max(u, 0.0), 1.0)
    release = 0.0 if u < 1 / 3 else 1 - 6.75 * u * (u - 1) ** 2
    return u * (1 - u) * (u - (v + 0.07) / 0.84) / rates[0] + lu, release - v, 0.0


def baer_eiswirth(label: str, random: Generator) -> xr.Dataset:
    """An activator with a delayed inhibitor, whose spirals break up when the activator is slow."""
    ground, phase, _ = _stage(label, random)
    slowness = random.uniform(0.08, 0.1) if label == "spatial_chaos" else random.uniform(0.03, 0.05)
    start = 1.0 * (np.cos(phase) > 0.5), 0.3 * (1 + np.sin(phase))
    timing = {"spread": random.uniform(1, 2.2), "dt": 0.025, "period": 3 + 30 * slowness}
    u, v, _ = _solve(_baer, random, ground, start, (slowness, 0), **timing)
    return ground.run(u + 0.01, v + 0.01)


@_compiled
def _barkley(u, v, w, lu, lv, lw, local, rates):
    a, b = rates
    u = min(max(u, 0.0), 1.0)
    return 50 * u * (1 - u) * (u - (v + b) / a) + lu + 1e-9, u - v, 0.0


def barkley(label: str, random: Generator) -> xr.Dataset:
    """An excitable medium with thin pulses, whose spirals turn rigidly or meander."""
    ground, phase, _ = _stage(label, random)
    rates = random.uniform(0.6, 0.9), random.uniform(0.01, 0.05)
    start = 1.0 * (np.cos(phase) > 0.5), 0.25 * (1 + np.sin(phase))
    timing = {"spread": random.uniform(1, 3), "dt": 0.01, "period": 4, "settle": 6}
    u, v, _ = _solve(_barkley, random, ground, start, rates, **timing)
    return ground.run(u, v)


@_compiled
def _fitzhugh(u, v, w, lu, lv, lw, local, rates):
    slowness, rest = rates
    return (u - u * u * u / 3 - v) / slowness + lu, slowness * (u + rest - local - 0.5 * v), 0.0


def fitzhugh_nagumo(label: str, random: Generator) -> xr.Dataset:
    """An excitable medium. A patch of it that oscillates sends out target or plane waves."""
    ground, phase, pacemaker = _stage(label, random)
    rates = random.uniform(0.2, 0.3), random.uniform(0.68, 0.76)
    start = (-1.0, -0.66) if pacemaker.any() else (2 * np.cos(phase), 0.7 * np.sin(phase))
    timing = {"spread": random.uniform(0.3, 0.9), "dt": 0.05, "period": 12, "settle": 8}
    u, v, _ = _solve(_fitzhugh, random, ground, start, rates, local=0.6 * pacemaker, **timing)
    return ground.run(u + 2.1, np.exp(2 * v))


@_compiled
def _rosenzweig(u, v, w, lu, lv, lw, local, rates):
    eaten = u * v / (u + rates[0])
    return u * (1 - u) - eaten + lu, 2 * eaten - 0.6 * v + lv, 0.0


def rosenzweig_macarthur(label: str, random: Generator) -> xr.Dataset:
    """Predators and logistic prey. Small cycles make spirals, and large ones break them up."""
    ground, phase, _ = _stage(label, random)
    half = random.uniform(0.25, 0.38) if label == "spatial_chaos" else random.uniform(0.505, 0.525)
    level = half * 3 / 7
    start = level * np.exp(0.5 * np.cos(phase)), (1 - level) * (level + half) * 1.5 ** np.sin(phase)
    spread = between(random, 0.04, 0.2) * (1 if label == "spatial_chaos" else 0.12)
    timing = {"spread": spread, "dt": 0.08, "period": 12, "settle": 35}
    u, v, _ = _solve(_rosenzweig, random, ground, start, (half, 0), **timing)
    return ground.run(u, v)


@_compiled
def _brusselator(u, v, w, lu, lv, lw, local, rates):
    drive, reach = rates
    turnover = u * (u * v - drive)
    return 2 - u + turnover + lu, reach * lv - turnover, 0.0


def brusselator(label: str, random: Generator) -> xr.Dataset:
    """An oscillator: turbulent if only its activator moves, and still if its inhibitor is fast."""
    ground, phase, _ = _stage(label, random)
    drive, spread = random.uniform(5.4, 5.8), random.uniform(0.25, 0.7)
    reach = 0.0 if label == "spatial_chaos" else random.uniform(1.4, 2)
    if label in ("crystal_lattice", "frozen pattern"):
        drive, reach = random.uniform(3.6, 4.6), random.uniform(8, 14)
        spread = between(random, 0.04, 0.1) if label == "crystal_lattice" else 18 / reach
        phase = random.uniform(0, 2 * np.pi, len(phase))
    start = 2 + 0.5 * np.cos(phase), drive / 2 + 0.5 * np.sin(phase)
    timing = {"spread": spread, "dt": 0.012, "period": 3.3, "settle": 25}
    u, v, _ = _solve(_brusselator, random, ground, start, (drive, reach), **timing)
    return ground.run(u) if reach > 4 else ground.run(u, v)


@_compiled
def _springs(x, v, w, lx, lv, lw, local, rates):
    stiffening, push = rates
    force = 0.8 * (1 - x * x) * v - x - stiffening * x * x * x + 0.1 * lv - push * lx
    return v + 0.04 * force, force, 0.0


def van_der_pol(label: str, random: Generator) -> xr.Dataset:
    """Oscillators that are turbulent when their springs stiffen and push each other apart."""
    ground, phase, _ = _stage(label, random)
    rates = random.uniform(0.1, 0.2), 0.0
    if label == "spatial_chaos":
        rates = random.uniform(1.0, 1.4), random.uniform(0.14, 0.18)
    timing = {"spread": 1.0, "dt": 0.04, "period": 3.5 if rates[1] else 5.3, "settle": 30}
    x, v, _ = _solve(_springs, random, ground, (np.cos(phase), np.sin(phase)), rates, **timing)
    return ground.run(np.exp(x / 2), np.exp(v / 3))


@_compiled
def _may_leonard(u, v, w, lu, lv, lw, local, rates):
    room, harm = 1 - u - v - w, rates[0]
    return u * (room - harm * w) + lu, v * (room - harm * u) + lv, w * (room - harm * v) + lw


def may_leonard(label: str, random: Generator) -> xr.Dataset:
    """Three competitors, each of which beats the next, as in rock, paper and scissors."""
    ground, phase, _ = _stage(label, random)
    start = [0.25 + 0.2 * np.cos(phase + 2 * np.pi * species / 3) for species in range(3)]
    timing = {"spread": between(random, 0.04, 0.25), "dt": 0.2, "period": 36, "settle": 10}
    u, v, _ = _solve(_may_leonard, random, ground, start, (random.uniform(0.7, 1.5), 0), **timing)
    return ground.run(u, v)


@_compiled
def _gray_scott(u, v, w, lu, lv, lw, local, rates):
    feed, loss = rates
    return feed * (1 - u) - u * v * v + lu, u * v * v - (feed + loss) * v + 0.5 * lv, 0.0


def gray_scott(label: str, random: Generator) -> xr.Dataset:
    """A consumer of a renewed resource, in spots and stripes that settle or never do."""
    ground = grounds.open_ground(random, 44, 64, torus=0.5)
    rates = random.uniform(0.016, 0.02), random.uniform(0.0475, 0.0495)
    if label == "frozen pattern":
        rates = [(0.03, 0.062), (0.037, 0.06), (0.03, 0.057), (0.04, 0.063)][random.integers(4)]
    sown = grounds.highest(random, ground.lattice.shape, 0.2, 2).ravel()
    spread = random.uniform(0.05, 0.09) if label == "spatial_chaos" else random.uniform(0.1, 0.18)
    timing = {"spread": spread, "dt": 1.0, "period": 180, "settle": 30}
    u, v, _ = _solve(_gray_scott, random, ground, (1 - 0.5 * sown, 0.25 * sown), rates, **timing)
    return ground.run(v, u)


@_compiled
def _sakaguchi(u, v, w, lu, lv, lw, local, rates):
    lag_cos, lag_sin = rates
    # The sum of sin(θ' - θ - α) + sin α over neighbours, with (u, v) on the unit circle.
    pace = lag_cos * (lv * u - lu * v) - lag_sin * (lu * u + lv * v) + 0.9 + local
    restore = 5 * (1 - u * u - v * v)
    return restore * u - pace * v, restore * v + pace * u, 0.0


def phase_oscillators(label: str, random: Generator) -> xr.Dataset:
    """dθ/dt = ω + Σ sin(θ' - θ - α) over neighbours; a large lag α breaks the spirals up."""
    ground, phase, pacemaker = _stage(label, random)
    lag = random.uniform(1.0, 1.15) if label == "spatial_chaos" else random.uniform(0.2, 0.5)
    start, rates = (np.cos(phase), np.sin(phase)), (np.cos(lag), np.sin(lag))
    timing = {"spread": 0.5, "dt": 0.04, "period": 4 if lag > 1 else 6, "settle": 35}
    u, v, _ = _solve(_sakaguchi, random, ground, start, rates, local=0.2 * pacemaker, **timing)
    return ground.run(np.exp(u), 1.1 + v)
