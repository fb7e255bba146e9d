"""The cellular automaton's kernel: one byte a cell, and one vectorised sweep for each rule."""

import numpy as np
from numpy.typing import NDArray

from patchwave._jit import kernel

ALWAYS = -1
CLOSED = 255
# Every rule sweeps a chunk while it is in the fastest cache.
_CHUNK = 8192


@kernel
def advance(
    buffers: NDArray[np.uint8],
    current: int,
    rules: NDArray[np.int64],
    offsets: NDArray[np.int64],
    closed: NDArray[np.uint8],
    bounds: NDArray[np.int64],
    halo: NDArray[np.int64],
    stages: tuple[int, int],
    totals: NDArray[np.float64],
    row_starts: NDArray[np.int64],
    slots: NDArray[np.int64],
    frames: NDArray[np.uint8],
) -> None:
    """Take `len(slots)` steps, counting the cells that hold prey and predators into `totals`.

    A row of `rules` is (state, next state, the neighbour it needs); the first that applies wins.
    `stages` is the last state with prey alone, and the state with predators alone.
    """
    for step in range(len(slots)):
        before, after = buffers[(current + step) & 1], buffers[(current + step + 1) & 1]
        for first in range(bounds[0], bounds[1], _CHUNK):
            last = min(first + _CHUNK, bounds[1])
            own, new = before[first:last], after[first:last]
            for cell in range(len(new)):
                new[cell] = own[cell]
            for rule in range(len(rules) - 1, -1, -1):
                state, becomes = np.uint8(rules[rule, 0]), np.uint8(rules[rule, 1])
                if rules[rule, 2] == ALWAYS:
                    _apply(new, own, own, state, state, becomes)
                else:
                    for offset in offsets:
                        near = before[first + offset : last + offset]
                        _apply(new, own, near, state, np.uint8(rules[rule, 2]), becomes)
            prey, predators = _close_and_count(new, closed[first:last], stages)
            totals[step, 0] += prey
            totals[step, 1] += predators
        for copy in range(len(halo)):
            after[halo[copy, 0]] = after[halo[copy, 1]]
        if slots[step] >= 0:
            for row in range(len(row_starts)):
                cells, frame_row = after[row_starts[row] :], frames[0, slots[step], row]
                for column in range(len(frame_row)):
                    frame_row[column] = cells[column]


@kernel
def _apply(
    new: NDArray[np.uint8],
    own: NDArray[np.uint8],
    near: NDArray[np.uint8],
    state: np.uint8,
    needs: np.uint8,
    becomes: np.uint8,
) -> None:
    for cell in range(len(new)):
        # A mask, since AVX2 cannot store bytes conditionally and a branch would stay scalar.
        mask = np.uint8(((own[cell] == state) & (near[cell] == needs)) * 255)
        new[cell] ^= (new[cell] ^ becomes) & mask


@kernel
def _close_and_count(
    new: NDArray[np.uint8], closed: NDArray[np.uint8], stages: tuple[int, int]
) -> tuple[np.uint16, np.uint16]:
    prey_alone, predators_alone = np.uint8(stages[0]), np.uint8(stages[1])
    # Narrow counters fit many to a vector; a chunk is too short to overflow them.
    prey = predators = np.uint16(0)
    for cell in range(len(new)):
        state = np.uint8(new[cell] | closed[cell])
        new[cell] = state
        prey = np.uint16(prey + ((state > 0) & (state < predators_alone)))
        predators = np.uint16(predators + ((state > prey_alone) & (state <= predators_alone)))
    return prey, predators
