"""The landscape and wave statistics in a run's summary."""

from dataclasses import asdict

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from patchwave.analyze.landscape.habitat import HabitatStatistics, habitat_patches
from patchwave.analyze.waves.charges import mean_singularities
from patchwave.analyze.waves.field import median_wavelength
from patchwave.analyze.waves.signals import SHORTEST_RECORD, analytic_signal, log_densities
from patchwave.datasets.runs import in_standard_form, lattice_of
from patchwave.datasets.variables import HABITAT


def spatial_summary(
    run: xr.Dataset,
    species: str,
    logs: NDArray[np.float32] | None = None,
    spectrum: NDArray[np.complexfloating] | None = None,
) -> dict[str, float]:
    """The same keys for every run, with NaN for whatever this one leaves undefined.

    `logs` and `spectrum` are the species' `log_densities` and their real FFT along time, if the
    caller has them.
    """
    run = in_standard_form(run)
    lattice = lattice_of(run)
    landscape, singularities, wavelength = HabitatStatistics(), np.nan, np.nan
    if "habitat" in run:
        landscape = habitat_patches(run.variables["habitat"].values == HABITAT, lattice).statistics
    # On a network, cells side by side are not neighbours, so no wave passes between them.
    on_grid = run.attrs.get("connectivity") != "network"
    if on_grid and species in run and run.sizes["generation"] >= SHORTEST_RECORD:
        if logs is None:
            logs = log_densities(run.variables[species].values)
        signal = analytic_signal(logs, spectrum)
        singularities = mean_singularities(signal, lattice)
        wavelength = median_wavelength(signal, lattice)
    return asdict(landscape) | {"singularities": singularities, "wavelength": wavelength}
