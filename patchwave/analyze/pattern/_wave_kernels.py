"""The inner loops over snapshots of the cycle, whose maps are flattened to one last axis."""

import math

import numpy as np
from numpy.typing import NDArray

from patchwave._jit import summing_kernel, vectorise_fully
from patchwave.analyze._vectors import Singles
from patchwave.analyze.numerics import OPPOSITE, Floats

_ZERO, _ONE, _TINY = np.float32(0), np.float32(1), np.float32(1e-12)


@summing_kernel
def fill_waves(
    signal: Singles,
    lag: int,
    width: np.uint64,
    moving: Singles,
    paired: Singles,
    squares: Singles,
    room: Singles,
    phase: Singles,
    flow: Singles,
    turns: Singles,
    of_pairs: Singles,
    of_cells: Singles,
) -> float:
    """Fill the parts of `snapshots.Waves` from a (real or imaginary, time, cell) signal.

    Rows are `width` cells long. `room` starts as four maps of zeros, each with a row to spare, and
    the sums as zeros too; `of_cells` needs two more maps to work in. Returns the number of turns.
    """
    vectorise_fully()
    cells, one, count = np.uint64(len(moving)), np.uint64(1), _ZERO
    for time in range(len(turns)):
        for cell in range(cells):
            x, y = signal[0, time, cell], signal[1, time, cell]
            size = np.sqrt(x * x + y * y)
            scale = _ONE / size if size > _TINY else _ZERO
            room[0, cell], room[1, cell] = x * scale, y * scale
            of_cells[0, cell] += size
            of_cells[1, cell] += x * x + y * y
        then = time - lag if time >= lag else time
        has_advanced = _ONE if time >= lag else _ZERO
        for part in range(2):
            for cell in range(cells):
                phase[part, time, cell] = room[part, cell] * moving[cell]
        for cell in range(cells):
            x, y, x0, y0 = room[0, cell], room[1, cell], phase[0, then, cell], phase[1, then, cell]
            of_cells[2, cell] += (x * x0 + y * y0) * has_advanced
            of_cells[3, cell] += (y * x0 - x * y0) * has_advanced
        for axis in range(2):
            step, crossed = width if axis else one, room[2 + axis]
            for cell in range(cells):
                x0, y0 = room[0, cell], room[1, cell]
                x1, y1 = room[0, cell + step], room[1, cell + step]
                cross, dot = x0 * y1 - y0 * x1, x0 * x1 + y0 * y1
                margin = -OPPOSITE * dot if dot < _ZERO else _ZERO
                forwards = (y0 >= _ZERO) & (y1 < _ZERO) & (cross > margin)
                backwards = (y0 < _ZERO) & (y1 >= _ZERO) & (cross < -margin)
                crossed[cell] = np.float32(forwards) - np.float32(backwards)
                flow[axis, time, cell] = cross * paired[axis, cell]
                of_pairs[axis, 0, cell] += dot * paired[axis, cell]
            for cell in range(cells):
                sine = flow[axis, time, cell]
                of_pairs[axis, 1, cell] += sine
                of_pairs[axis, 2, cell] += sine * sine
                of_pairs[axis, 3, cell] += abs(sine)
        for cell in range(cells):
            around = room[2, cell] + room[3, cell + one] - room[2, cell + width] - room[3, cell]
            turns[time, cell] = around * squares[cell]
            count += abs(around * squares[cell])
    for cell in range(cells):
        total, along, across = of_cells[0, cell], of_cells[2, cell], of_cells[3, cell]
        of_cells[0, cell] = np.sqrt(along * along + across * across)
        of_cells[1, cell] /= total * total + _TINY
    return float(count)


@summing_kernel
def add_likeness(maps: Singles, lags: NDArray[np.int64], is_complex: bool, sums: Floats) -> None:
    """Add to `sums` the mean inner product of the pairs of maps that lie each of `lags` apart.

    `maps` is (part, time, cell), with two parts or one. The products of complex maps count by
    their size.
    """
    vectorise_fully()
    parts, times, cells = maps.shape
    for time in range(times):
        for place in range(len(lags)):
            then = time + lags[place]
            if then >= times:
                continue
            along = across = _ZERO
            if is_complex:
                for cell in range(cells):
                    x0, y0 = maps[0, time, cell], maps[1, time, cell]
                    x1, y1 = maps[0, then, cell], maps[1, then, cell]
                    along += x0 * x1 + y0 * y1
                    across += x0 * y1 - y0 * x1
            else:
                for part in range(parts):
                    for cell in range(cells):
                        along += maps[part, time, cell] * maps[part, then, cell]
            size = math.sqrt(float(along) * along + float(across) * across)
            sums[place] += (size if is_complex else along) / (times - lags[place])
