"""Every group of statistics, in the order of a summary's keys."""

from patchwave.analyze.summary import (
    cycles,
    densities,
    interaction,
    landscape,
    length,
    synchrony,
    waves,
)

GROUPS = (
    length.GROUP,
    densities.GROUP,
    cycles.OF_THE_MEAN,
    cycles.OF_A_CELL,
    synchrony.INDICES,
    synchrony.BY_DISTANCE,
    interaction.IN_TIME,
    interaction.IN_SPACE,
    landscape.GROUP,
    waves.GROUP,
)
KEYS = tuple(key for group in GROUPS for key in group.keys)
COUNT_KEYS = tuple(key for group in GROUPS for key in group.counts)

# In this order, each of these reads what the one before has left in the cache.
_COSTLY = (
    *(cycles.OF_A_CELL, waves.GROUP, interaction.IN_SPACE, interaction.IN_TIME),
    *(synchrony.INDICES, synchrony.BY_DISTANCE),
)
WORKING_ORDER = (*(group for group in GROUPS if group not in _COSTLY), *_COSTLY)
