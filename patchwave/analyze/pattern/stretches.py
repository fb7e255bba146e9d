"""Which stretch of a record can be read, when surveys start late, stop early or break off."""

import numpy as np

from patchwave.analyze.pattern.levels import Field, blocks
from patchwave.analyze.pattern.rulings import WINDOW

# Up to this many blank records at either end are a gap like any other.
_LONGEST_LOOSE_END = 4
# A break is over a tenth of the record, kept within these numbers of records.
_BREAK = (24, 64)
_FEWEST_BETWEEN_BREAKS = 64


def readable(field: Field) -> slice:
    """The last ample stretch of records with no break in it.

    A bridge over many blank records would move every cell together, and pass for synchrony or a
    frozen pattern. So would a long wait for the species to arrive.
    """
    greatest = np.concatenate([np.fmax.reduce(block, axis=1) for block in blocks(field)])
    known = np.flatnonzero(greatest == greatest)
    longest_gap = np.clip(len(field) // 10, *_BREAK)
    if (arrival := np.argmax(greatest > 0)) > longest_gap:
        known = known[known >= arrival]
    if len(known) == 0:
        return slice(0, len(field))
    stretches = np.split(known, np.flatnonzero(np.diff(known) - 1 > longest_gap) + 1)
    lengths = np.array([each[-1] + 1 - each[0] for each in stretches])
    ample = np.flatnonzero(lengths >= np.clip(lengths.max() // 2, _FEWEST_BETWEEN_BREAKS, WINDOW))
    if len(ample):
        known = stretches[ample[-1]]
    start, stop = int(known[0]), int(known[-1]) + 1
    return slice(
        start if start > _LONGEST_LOOSE_END else 0,
        stop if len(field) - stop > _LONGEST_LOOSE_END else len(field),
    )
