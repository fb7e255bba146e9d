"""The cellular automaton's kernel: one byte a cell, and one vectorised sweep for each rule."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from patchwave._jit import kernel

ALWAYS = -1
CLOSED = 255
# Every rule sweeps a chunk while it is in the fastest cache.
_CHUNK = 8192


def rule_table(rules: Iterable[tuple[int, int, int | None]]) -> NDArray[np.int64]:
    """Rows of (lowest state, highest state, what is added modulo 256, the neighbour needed).

    A chain such as [EF] [FG] [GH] becomes one row, and so one sweep.
    """
    rows: list[list[int]] = []
    for state, becomes, needs in rules:
        shift = (becomes - state) % 256
        if needs is None and rows and rows[-1][1:] == [state - 1, shift, ALWAYS]:
            rows[-1][1] = state
        else:
            rows.append([state, state, shift, ALWAYS if needs is None else needs])
    return np.array(rows)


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

    `rules` comes from `rule_table`, and the first that applies wins.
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
                low, high = np.uint8(rules[rule, 0]), np.uint8(rules[rule, 1])
                shift, needs = np.uint8(rules[rule, 2]), np.uint8(rules[rule, 3])
                if rules[rule, 3] == ALWAYS:
                    _advance_states(new, own, low, high, shift)
                    continue
                # Neighbours come in opposite pairs, so there is an even number of them.
                for pair in range(0, len(offsets), 2):
                    one = before[first + offsets[pair] : last + offsets[pair]]
                    other = before[first + offsets[pair + 1] : last + offsets[pair + 1]]
                    _invade(new, own, one, other, low, needs, np.uint8(low + shift))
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
def _advance_states(
    new: NDArray[np.uint8], own: NDArray[np.uint8], low: np.uint8, high: np.uint8, shift: np.uint8
) -> None:
    for cell in range(len(new)):
        # A mask, since AVX2 cannot store bytes conditionally and a branch would stay scalar.
        mask = np.uint8(((own[cell] >= low) & (own[cell] <= high)) * 255)
        new[cell] ^= (new[cell] ^ np.uint8(own[cell] + shift)) & mask


@kernel
def _invade(
    new: NDArray[np.uint8],
    own: NDArray[np.uint8],
    one: NDArray[np.uint8],
    other: NDArray[np.uint8],
    state: np.uint8,
    needs: np.uint8,
    becomes: np.uint8,
) -> None:
    for cell in range(len(new)):
        beside = (one[cell] == needs) | (other[cell] == needs)
        mask = np.uint8(((own[cell] == state) & beside) * 255)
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
