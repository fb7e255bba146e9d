"""The same models in JAX, SciPy and NumPy, written as a competent user would: float64, one core."""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from scipy import ndimage, sparse

jax.config.update("jax_enable_x64", True)

SIDES = [(-1, 0), (1, 0), (0, -1), (0, 1)]
EIGHT = [*SIDES, (-1, -1), (-1, 1), (1, -1), (1, 1)]


def _window(padded, down, right):
    rows, columns = padded.shape
    return padded[1 + down : rows - 1 + down, 1 + right : columns - 1 + right]


def _jax_square(density, rate, steps, mode):
    padded = jnp.pad(density, 1, mode=mode)
    around = sum(_window(padded, *step) for step in steps)
    return (1 - rate) * density + rate / len(steps) * around


def _jax_hex(density, rate):
    padded = jnp.pad(density, 1, mode="wrap")
    around = sum(_window(padded, *step) for step in SIDES)
    left, right = (_window(padded, -1, side) + _window(padded, 1, side) for side in (-1, 1))
    is_odd = (jnp.arange(density.shape[0]) % 2 == 1)[:, None]
    return (1 - rate) * density + rate / 6 * (around + jnp.where(is_odd, right, left))


def _scipy_square(density, rate):
    weights = np.full((3, 3), rate / 8)
    weights[1, 1] = 1 - rate
    return ndimage.convolve(density, weights, mode="nearest")


def _scipy_hex(density, rate):
    # Kept on skewed axes, hexagons need one convolution; the torus then joins with a shift.
    weights = np.array([[0, 1, 1], [1, 0, 1], [1, 1, 0]]) * rate / 6
    weights[1, 1] = 1 - rate
    turned = (np.arange(density.shape[1]) + len(density) // 2) % density.shape[1]
    rows = np.empty((len(density) + 2, density.shape[1]))
    rows[0, turned], rows[1:-1], rows[-1] = density[-1], density, density[0, turned]
    return ndimage.convolve(rows, weights, mode="wrap")[1:-1]


def _skew(values, direction):
    return np.array([np.roll(row, -direction * (index // 2)) for index, row in enumerate(values)])


def _nicholson_bailey(xp, host, parasitoid, growth, threshold):
    host, parasitoid = growth * host * xp.exp(-parasitoid), -host * xp.expm1(-parasitoid)
    return xp.where(host < threshold, 0, host), xp.where(parasitoid < threshold, 0, parasitoid)


def _jitted(step, generations):
    loop = jax.jit(
        lambda state, growth: jax.lax.fori_loop(
            0, generations, lambda _, now: step(now, growth), state
        )
    )
    return lambda state, growth: [np.asarray(part) for part in loop(tuple(state), growth)]


def jax_nicholson_bailey(grid, rates, threshold, generations):
    disperse = _jax_hex if grid == "hex" else partial(_jax_square, steps=EIGHT, mode="edge")

    def step(state, growth):
        return _nicholson_bailey(jnp, *map(disperse, state, rates), growth, threshold)

    return _jitted(step, generations)


def _stepped(grid, step, generations):
    def simulate(state, growth):
        if grid == "hex":
            state, growth = [_skew(part, 1) for part in state], _skew(growth, 1)
        for _ in range(generations):
            state = step(state, growth)
        return [_skew(part, -1) for part in state] if grid == "hex" else state

    return simulate


def scipy_nicholson_bailey(grid, rates, threshold, generations):
    disperse = _scipy_hex if grid == "hex" else _scipy_square

    def step(state, growth):
        return _nicholson_bailey(np, *map(disperse, state, rates), growth, threshold)

    return _stepped(grid, step, generations)


def _in_haste(xp, host, parasitoid, growth):
    """One exponential, and no threshold. Few parasitoids lose their digits in `1 - escape`."""
    escape = xp.exp(-parasitoid)
    return growth * host * escape, host * (1 - escape)


def _rows_then_columns(xp, density, rate):
    padded = xp.pad(density, 1, mode="edge")
    rows = padded[:-2] + padded[1:-1] + padded[2:]
    return (1 - rate * 9 / 8) * density + rate / 8 * (rows[:, :-2] + rows[:, 1:-1] + rows[:, 2:])


def _scipy_rows_then_columns(density, rate):
    # NumPy's slices beat SciPy's filters, unless the lattice is small.
    if density.size > 100**2:
        return _rows_then_columns(np, density, rate)
    return (1 - rate * 9 / 8) * density + rate * 9 / 8 * ndimage.uniform_filter(
        density, mode="nearest"
    )


def fastest_jax(grid, rates, generations):
    disperse = _jax_hex if grid == "hex" else partial(_rows_then_columns, jnp)
    return _jitted(
        lambda state, growth: _in_haste(jnp, *map(disperse, state, rates), growth), generations
    )


def fastest_scipy(grid, rates, generations):
    disperse = _scipy_hex if grid == "hex" else _scipy_rows_then_columns
    return _stepped(
        grid, lambda state, growth: _in_haste(np, *map(disperse, state, rates), growth), generations
    )


def _logistic_parasitoid(xp, host, parasitoid, growth):
    risk = -4.0 * parasitoid
    return xp.maximum(growth * host * (1 - host) * xp.exp(risk), 0), -host * xp.expm1(risk)


def jax_singh(rates, generations):
    disperse = partial(_jax_square, steps=SIDES, mode="edge")
    return _jitted(
        lambda state, growth: _logistic_parasitoid(jnp, *map(disperse, state, rates), growth),
        generations,
    )


def jax_dey(rate, generations):
    def step(state, growth):
        born = state[0] * jnp.exp(growth * (1 - state[0] / 600))
        return (_jax_square(born, rate, SIDES, "wrap"),)

    return _jitted(step, generations)


def numpy_aggregated(rates, aggregation, generations):
    def around(values):
        padded = np.pad(values, 1, mode="edge")
        return sum(_window(padded, *step) for step in EIGHT)

    def simulate(state, growth):
        host, parasitoid = state
        for _ in range(generations):
            attraction = host**aggregation
            offered, leaving = around(attraction), rates[1] * parasitoid
            drawn = np.divide(leaving, offered, out=np.zeros_like(host), where=offered > 0)
            arriving = attraction * around(drawn) + around(np.where(offered > 0, 0, leaving / 8))
            host, parasitoid = _logistic_parasitoid(
                np,
                (1 - rates[0]) * host + rates[0] / 8 * around(host),
                parasitoid - leaving + arriving,
                growth,
            )
        return host, parasitoid

    return simulate


def scipy_network(source, target, cells, rates, generations):
    degree = np.bincount(source, minlength=cells)
    moves = sparse.csr_array((1 / degree[source], (target, source)), shape=(cells, cells))
    matrices = [
        (rate * moves + sparse.diags_array(1 - rate * (degree > 0))).tocsr() for rate in rates
    ]

    def simulate(state, growth):
        host, parasitoid = (part.ravel() for part in state)
        for _ in range(generations):
            host, parasitoid = _logistic_parasitoid(
                np, matrices[0] @ host, matrices[1] @ parasitoid, growth
            )
        return host.reshape(state[0].shape), parasitoid.reshape(state[0].shape)

    return simulate


def numpy_network(source, target, cells, rates, generations):
    degree = np.bincount(source, minlength=cells)
    share = 1 / np.maximum(degree, 1)
    stays = [1 - rate * (degree > 0) for rate in rates]

    def disperse(density, rate, stay):
        return stay * density + rate * np.bincount(target, (share * density).take(source), cells)

    def simulate(state, growth):
        flat = [part.ravel() for part in state]
        for _ in range(generations):
            flat = _logistic_parasitoid(np, *map(disperse, flat, rates, stays), growth)
        return [part.reshape(state[0].shape) for part in flat]

    return simulate


def numpy_automaton(generations):
    unprompted = np.array([0, 2, 3, 3, 5, 6, 7, 8, 9, 0], np.uint8)

    def simulate(states, _):
        (state,) = states
        for _ in range(generations):
            padded = np.pad(state, 1, constant_values=255)
            following = unprompted.take(state)
            for waiting, needs in ((0, 1), (3, 5)):
                present = padded == needs
                beside = np.logical_or.reduce([_window(present, *step) for step in SIDES])
                following += beside & (state == waiting)
            state = following
        return (state,)

    return simulate
