"""The mean densities over the habitat, and how they vary."""

import numpy as np
import pandas as pd

from patchwave.analyze.numerics import known_median, mean_and_sd
from patchwave.analyze.sources import Data, run_panel
from patchwave.analyze.summary.recording import Group, Recording
from patchwave.datasets.runs import in_standard_form
from patchwave.datasets.variables import SPECIES


def mean_densities(run: Data) -> pd.DataFrame:
    """Each species' mean density over habitat cells, by `generation`.

    Parameters
    ----------
    run : run, pandas or xarray object, or array
        Densities on a lattice. Labels say which axis is which; a plain array is (generation, y, x).

    Returns
    -------
    DataFrame
        `generation`, `host` and any `parasitoid`, in the run's units.

    Examples
    --------
    >>> from patchwave import analyze
    >>> analyze.mean_densities([[[1, 3]], [[2, 6]]])["host"].tolist()
    [2.0, 4.0]
    """
    run = in_standard_form(run)
    panels = {name: run_panel(run, name) for name in SPECIES if name in run or name == "host"}
    means = {name: panel.mean_series for name, panel in panels.items()}
    return pd.DataFrame({"generation": panels["host"].times.astype(np.int64), **means})


def _measure(recording: Recording) -> dict[str, float]:
    series, result = recording.surveys or recording.panels, {}
    for name, each in series.items():
        result[f"{name}_mean"], result[f"{name}_sd"] = mean_and_sd(each.mean_series)
    if len(series) == len(SPECIES):
        hosts, parasitoids = (known_median(each.mean_series) for each in series.values())
        result["host_parasitoid_ratio"] = hosts / parasitoids if parasitoids > 0 else np.nan
    return result


GROUP = Group(
    ("host_mean", "host_sd", "parasitoid_mean", "parasitoid_sd", "host_parasitoid_ratio"), _measure
)
