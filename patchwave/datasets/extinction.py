"""Whether a run has died out: the one rule for summaries, verdicts, sweeps and the papers."""

import json
import math

import numpy as np
import xarray as xr

from patchwave.datasets.unchanged import remembered
from patchwave.datasets.variables import SPECIES

# An overflow is hosts that nothing checks any more, so the interaction has not persisted.
FATAL_OUTCOMES = ("extinct", "overflow")


@remembered
def lost_species(run: xr.Dataset) -> list[str]:
    """The species that are zero in every known cell of the last record. Any makes a run extinct.

    As in the simulator, a species that the run records starting without is not lost, unless
    nothing else is left.
    """
    present = [name for name in SPECIES if name in run.variables]
    gone = [name for name in present if _last_greatest(run.variables[name]) == 0]
    lost = [name for name in gone if not _started_without(run, name)]
    return lost or (gone if gone == present else [])


def persisted(run: xr.Dataset) -> bool:
    """Whether a run neither lost a species nor overflowed."""
    return run.attrs.get("outcome") not in FATAL_OUTCOMES and not lost_species(run)


def unknown_ending(run: xr.Dataset) -> str | None:
    """Where a run's values give out before its end, if they do. Analyses take it for a gap."""
    for name in SPECIES:
        if name in run.variables and _ends_blank(run.variables[name]):
            known = np.flatnonzero(~np.isnan(run.variables[name].values).all(axis=(1, 2)))
            if len(known):
                return (
                    f"{name} is NaN everywhere from record {known[-1] + 1} on, "
                    "as when a model blows up or stops early"
                )
    return None


def _ends_blank(densities: xr.Variable) -> bool:
    return densities.size > 0 and math.isnan(_last_greatest(densities))


def _started_without(run: xr.Dataset, name: str) -> bool:
    start = run.variables.get(f"start_{name}")
    if start is None or np.fmax.reduce(start.values, axis=None) != 0:
        return False
    if not run.attrs.get("start_generation") or "spec" not in run.attrs:
        return True
    # An extended run starts where another ended, so only its spec knows the first start.
    return json.loads(run.attrs["spec"])["start"][name] in (0, [0, 0])


def _last_greatest(densities: xr.Variable) -> float:
    """The greatest known value in the last record."""
    # xarray's own indexing takes longer than the search.
    # Asking for `data` would load the whole of a lazily opened file.
    is_at_hand = densities.dims[0] == "generation" and isinstance(densities._data, np.ndarray)
    last = densities._data[-1] if is_at_hand else densities.isel(generation=-1).values
    return float(np.fmax.reduce(np.asarray(last), axis=None))
