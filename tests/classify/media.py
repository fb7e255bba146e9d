"""Oscillatory media that share no equation with the training runs.

Each takes a regime and a seed, and returns a run of hosts only, with no map.
"""

import numpy as np

from patchwave.datasets import from_arrays


def _beside(field):
    """The four neighbours of each cell, with edges that reflect."""
    padded = np.empty((field.shape[0] + 2, field.shape[1] + 2), dtype=field.dtype)
    padded[1:-1, 1:-1] = field
    padded[0], padded[-1] = padded[1], padded[-2]
    padded[:, 0], padded[:, -1] = padded[:, 1], padded[:, -2]
    return padded[:-2, 1:-1] + padded[2:, 1:-1] + padded[1:-1, :-2] + padded[1:-1, 2:]


def _vortices(random, size, count):
    """A phase field with `count` singularities of alternating sign, clear of the edges."""
    y, x = np.indices((size, size))
    first = random.uniform(0, 2 * np.pi)
    phase = np.zeros((size, size))
    for number in range(count):
        place = (0.5 + 0.5j + 0.27 * np.exp(1j * (first + 2 * np.pi * number / count))) * size
        phase += (-1) ** number * np.angle(x + 1j * y - place)
    return phase


def _recorded(step, observe, state, steps, settle, records):
    frames = []
    for record in range(settle + records):
        for _ in range(steps):
            state = step(state)
        if record >= settle:
            frames.append(observe(state))
    return from_arrays(np.array(frames))


def ginzburg_landau(regime, seed, size=40, records=256):
    """dA/dt = A + (1 + ib) ∇²A - (1 + ic) |A|² A; turbulent beyond the line 1 + bc = 0."""
    random = np.random.default_rng(seed)
    if regime == "spirals":
        b, c = random.uniform(-0.2, 0.3), random.uniform(0.6, 0.9)
    else:
        b, c = random.uniform(-2.0, -1.2), random.uniform(1.2, 1.6)
    dt, coupling = 0.05, random.uniform(0.4, 0.8)
    spin = np.exp(-1j * dt * random.uniform(0, 0.6))

    def step(a):
        growth = a - (1 + 1j * c) * (a.real**2 + a.imag**2) * a
        return spin * (a + dt * (growth + coupling * (1 + 1j * b) * (_beside(a) - 4 * a)))

    start = np.exp(1j * _vortices(random, size, random.integers(1, 5)))
    start += 0.1 * random.normal(size=start.shape)
    return _recorded(step, lambda a: 1.5 + a.real, start, 8, 250, records)


def phase_oscillators(regime, seed, size=40, records=256):
    """dθ/dt = ω + Σ sin(θ' - θ - α) over neighbours; a large lag α breaks the spirals up."""
    random = np.random.default_rng(seed)
    lag = random.uniform(0.2, 0.5) if regime == "spirals" else random.uniform(0.97, 1.1)
    dt, pace = 0.1, -random.uniform(0.6, 1.2)

    def step(theta):
        unit = np.exp(1j * theta)
        pull = (_beside(unit) * unit.conj() * np.exp(-1j * lag)).imag + 4 * np.sin(lag)
        return theta + dt * (pace + 0.5 * pull)

    start = _vortices(random, size, random.integers(1, 5)) + random.normal(0, 0.3, (size, size))
    return _recorded(step, lambda theta: np.exp(np.cos(theta)), start, 6, 400, records)


def excitable_medium(regime, seed, size=48, records=256):
    """An activator u with a delayed inhibitor v, whose spirals break up when u is slow."""
    random = np.random.default_rng(seed)
    slowness = random.uniform(0.035, 0.05) if regime == "spirals" else random.uniform(0.08, 0.1)
    dt, coupling = 0.025, 1 / 0.7**2

    def step(state):
        u, v = state
        release = np.where(u < 1 / 3, 0, 1 - 6.75 * u * (u - 1) ** 2)
        firing = u * (1 - u) * (u - (v + 0.07) / 0.84) / slowness
        u = np.clip(u + dt * (firing + coupling * (_beside(u) - 4 * u)), 0, 1)
        return u, v + dt * (release - v)

    phase = _vortices(random, size, random.integers(1, 3))
    start = 1.0 * (np.cos(phase) > 0.5), 0.3 * (1 + np.sin(phase))
    return _recorded(step, lambda state: state[1] + 0.01, start, 16, 350, records)


def predator_prey(regime, seed, size=48, records=256):
    """Rosenzweig and MacArthur's model with diffusion. Its spirals always break up."""
    random = np.random.default_rng(seed)
    assert regime == "spatial_chaos"
    half = random.uniform(0.3, 0.42)
    dt, coupling = 0.1, 0.08

    def step(state):
        prey, predator = state
        eaten = prey * predator / (prey + half)
        return (
            prey + dt * (prey * (1 - prey) - eaten + coupling * (_beside(prey) - 4 * prey)),
            predator
            + dt * (2 * eaten - 0.6 * predator + coupling * (_beside(predator) - 4 * predator)),
        )

    phase, level = _vortices(random, size, 3), half * 3 / 7
    start = (
        level * np.exp(0.5 * np.cos(phase)),
        (1 - level) * (level + half) * np.exp(0.4 * np.sin(phase)),
    )
    return _recorded(step, lambda state: state[0], start, 12, 400, records)


def brusselator(regime, seed, size=48, records=256):
    """A chemical oscillator, turbulent when only its activator diffuses."""
    random = np.random.default_rng(seed)
    feed, dt = 2.0, 0.02
    drive = random.uniform(5.4, 5.8)
    reach = 0.6 if regime == "spirals" else 0.0

    def step(state):
        u, v = state
        turnover = u * (u * v - drive)
        return (
            u + dt * (feed - u + turnover + 0.6 * (_beside(u) - 4 * u)),
            v + dt * (reach * (_beside(v) - 4 * v) - turnover),
        )

    phase = _vortices(random, size, random.integers(1, 4))
    start = feed + 0.5 * np.cos(phase), drive / feed + 0.5 * np.sin(phase)
    return _recorded(step, lambda state: state[0], start, 15, 500, records)


def stiffening_springs(regime, seed, size=40, records=256):
    """Van der Pol oscillators, turbulent when their springs stiffen and push each other apart."""
    random = np.random.default_rng(seed)
    stiffening = random.uniform(0.1, 0.2) if regime == "spirals" else random.uniform(1.0, 1.4)
    push = 0.0 if regime == "spirals" else random.uniform(0.14, 0.18)
    dt = 0.04

    def step(state):
        x, v = state
        force = 0.8 * (1 - x * x) * v - x - stiffening * x * x * x
        v = v + dt * (force + 0.1 * (_beside(v) - 4 * v) - push * (_beside(x) - 4 * x))
        return x + dt * v, v

    phase = _vortices(random, size, random.integers(1, 4))
    return _recorded(
        step, lambda state: np.exp(state[0] / 2), (np.cos(phase), np.sin(phase)), 10, 400, records
    )
