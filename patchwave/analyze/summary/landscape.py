"""The amount and shape of the habitat."""

from dataclasses import fields

from patchwave.analyze.landscape.habitat import HabitatStatistics, habitat_patches
from patchwave.analyze.summary.recording import Group, Recording
from patchwave.datasets.variables import HABITAT


def _measure(recording: Recording) -> dict[str, float]:
    run = recording.run
    if "habitat" not in run.variables:
        return {}
    habitat = run.variables["habitat"].values == HABITAT
    return vars(habitat_patches(habitat, recording.geometry.lattice).statistics)


GROUP = Group(
    tuple(field.name for field in fields(HabitatStatistics)),
    _measure,
    counts=("patch_count",),
    need_life=False,
)
