"""Reading a record in blocks: each cell's mean, and from that where the species lives."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from patchwave._errors import InputError
from patchwave.analyze.numerics import as_doubles, share_of
from patchwave.analyze.pattern._kernels import Floats, tally
from patchwave.analyze.pattern.arrays import quantile
from patchwave.analyze.pattern.neighbours import greatest_within

Mask = NDArray[np.bool_]
# (record, y, x) densities: in memory, or left in their file until a block is read.
Field = NDArray[Any] | xr.Variable

BLOCK_VALUES = 2**22
FEWEST_KNOWN = 0.4
# A matrix cell holds only what spills into it: this much less than the best cell in this reach.
_SPILL = ((1, 12), (3, 300))
# Empty cells lie among the populated ones if they are in gaps of up to twice this width.
_GAP = 4


def blocks(field: Field, multiple: int = 1) -> Iterator[Floats]:
    """(record, cell) parts of `field`, each with a `multiple` of records."""
    count = max(1, BLOCK_VALUES // (field.size // len(field)) // multiple) * multiple
    for start in range(0, len(field), count):
        block = as_doubles(np.asarray(field[start : start + count]))
        yield block.reshape(len(block), -1)


def refuse_impossible(least: float, greatest: float, name: str) -> None:
    if least < 0 or greatest == np.inf:
        raise InputError(f"{name} densities must be finite and not negative")


@dataclass(frozen=True)
class Levels:
    """Maps of each cell's `mean`, NaN if too little is known, its `peak`, and if it `varies`."""

    mean: Floats
    peak: Floats
    varies: Mask
    has_gaps: bool

    @classmethod
    def of(cls, field: Field, name: str) -> "Levels":
        sums = np.zeros((4, field.size // len(field)))
        sums[2] = np.inf
        for block in blocks(field):
            tally(block, sums)
        total, known, low, high = sums.reshape(4, *field.shape[1:])
        refuse_impossible(low.min(), high.max(), name)
        if has_gaps := known.min() < len(field):
            known[known < max(1, FEWEST_KNOWN * known.max())] = np.nan
        return cls(total / known, high, high / 1.0004 > low, has_gaps)

    def habitat_and_land(self, drawn: Mask | None) -> tuple[Mask, Mask]:
        """Where the species lives; and that with the empty cells among those.

        A `drawn` map counts unless the species thrives in its matrix.
        """
        known = self.mean == self.mean
        level = np.where(known, self.mean, 0)
        # Some simulators keep a trace in the cells that they regard as empty.
        least = level.min(where=known, initial=np.inf)
        trace = ~self.varies & (level <= least) & (level < 1e-3 * level.max())
        populated = (level > 0) & ~trace
        if drawn is not None and (inside := level[drawn & populated]).size:
            outside = level[~drawn & known]
            if not outside.size or share_of(outside > 0.8 * quantile(inside)) < 0.4:
                return drawn & populated, drawn & known
        if drawn is not None and not drawn.any():
            return drawn, drawn
        for reach, times in _SPILL:
            populated &= level > greatest_within(level, reach) / times
        return populated, ~greatest_within(~greatest_within(populated, _GAP), _GAP) & known
