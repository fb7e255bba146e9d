"""Statistics of runs, site series and maps. `summarize` gives a run's in one row.

Where a function takes `data`, that is a run, site series, a pandas or xarray object, or an array
shaped (time), (site, time) or (generation, y, x). A run's series are those of its habitat cells.

NaN is a gap, and each pair of sites uses the times that both have. A series is constant if it
varies by less than about 10⁻¹² of its size, or has no values; it has no correlation or period, and
is left out. Series are rescaled before they are squared, so any units from 10⁻³⁰⁰ to 10³⁰⁰ give the
same correlations and periods. What is undefined is NaN.

`transform` takes one of these steps, or several to apply in order:

"log"
    ln x. Zeros are refused.
"log1p"
    ln(1 + x), for counts.
"log_floor"
    ln x, with zeros raised to half the least positive value in the data, so it is free of units.
"boxcox", "boxcox_shared"
    The `boxcox` transform, with a power for each series or one for all.
"difference"
    xₜ − xₜ₋₁. After a logarithm it is the growth rate.
"detrend"
    Residuals from each series' straight line.
"prewhiten"
    Residuals from each series' Yule-Walker autoregression. All series share the order with the
    least summed AIC, at most 10 log₁₀ n and n / 5, and lose that many first times. Gaps count as
    the mean in the fit, which weakens it.

Differences, prewhitening, phases, lags, wavelets and surrogates need evenly spaced times. Skipped
times, such as a missing year, become gaps.

A second data set, given as `other`, meets the first by its labels:

- Sites meet by name, ignoring case and spacing if need be; else by position; else in order.
  Positions come first if the names are just 1, 2, 3 and so on. `other` may have more sites, but not
  fewer. A single series serves every site.
- Cells meet by position. Those that only one has are left out, with a warning.
- Series of different lengths use the times that both have. Dates meet in the longest period that
  tells them apart, so July 1961 meets 1961.
- Series of equal length meet record by record, with a warning if their times differ, unless `match`
  says "time" or "record".
"""

from typing import TYPE_CHECKING

from patchwave._lazy import on_first_use

if TYPE_CHECKING:
    from patchwave.analyze.drivers.coherence import WaveletCoherence, wavelet_coherence
    from patchwave.analyze.drivers.models import WaveletModel, wavelet_model
    from patchwave.analyze.drivers.summary import summarize_drivers
    from patchwave.analyze.geography.directions import (
        DirectionalCorrelogram,
        directional_correlogram,
    )
    from patchwave.analyze.geography.matrices import distance_matrix, synchrony_matrix
    from patchwave.analyze.geography.modules import synchrony_modules
    from patchwave.analyze.geography.neighbours import local_synchrony
    from patchwave.analyze.geography.regression import (
        MantelTest,
        MatrixRegression,
        mantel_test,
        matrix_regression,
    )
    from patchwave.analyze.heterogeneity import cv2, effective_cv2
    from patchwave.analyze.landscape.habitat import HabitatStatistics
    from patchwave.analyze.landscape.tables import (
        autocorrelation_range,
        habitat_statistics,
        landscape_classes,
        landscape_patches,
    )
    from patchwave.analyze.patches.islands import island_periods
    from patchwave.analyze.patches.turnover import patch_occupancy, patch_turnover
    from patchwave.analyze.pattern.measures import pattern_measures
    from patchwave.analyze.periods.cycles import Cycle, local_periods, patch_periods, period
    from patchwave.analyze.periods.red_noise import PeriodTest, period_test
    from patchwave.analyze.periods.spectra import periodogram
    from patchwave.analyze.power_transform import boxcox
    from patchwave.analyze.summary.densities import mean_densities
    from patchwave.analyze.summary.row import summarize
    from patchwave.analyze.synchrony.correlograms import correlogram
    from patchwave.analyze.synchrony.indices import (
        community_synchrony,
        kendall_w,
        mean_correlation,
        phase_synchrony,
    )
    from patchwave.analyze.synchrony.inference import (
        SynchronyTest,
        summarize_synchrony,
        synchrony_test,
    )
    from patchwave.analyze.synchrony.lagged import cross_correlation
    from patchwave.analyze.synchrony.spline import SplineCorrelogram, spline_correlogram
    from patchwave.analyze.synchrony.wavelets import wavelet_mean_field, wavelet_transform
    from patchwave.analyze.waves.field import phase_field, wavelength
    from patchwave.analyze.waves.moran import morans_i
    from patchwave.analyze.waves.singularities import (
        singularities,
        singularity_lifetimes,
        singularity_tracks,
    )
    from patchwave.analyze.waves.travelling import TravellingWave, travelling_wave
    from patchwave.lattice.distances import Coordinates, Network
else:
    __getattr__, __dir__ = on_first_use(__name__)

__all__ = [
    "Coordinates",
    "Cycle",
    "DirectionalCorrelogram",
    "HabitatStatistics",
    "MantelTest",
    "MatrixRegression",
    "Network",
    "PeriodTest",
    "SplineCorrelogram",
    "SynchronyTest",
    "TravellingWave",
    "WaveletCoherence",
    "WaveletModel",
    "autocorrelation_range",
    "boxcox",
    "community_synchrony",
    "correlogram",
    "cross_correlation",
    "cv2",
    "directional_correlogram",
    "distance_matrix",
    "effective_cv2",
    "habitat_statistics",
    "island_periods",
    "kendall_w",
    "landscape_classes",
    "landscape_patches",
    "local_periods",
    "local_synchrony",
    "mantel_test",
    "matrix_regression",
    "mean_correlation",
    "mean_densities",
    "morans_i",
    "patch_occupancy",
    "patch_periods",
    "patch_turnover",
    "pattern_measures",
    "period",
    "period_test",
    "periodogram",
    "phase_field",
    "phase_synchrony",
    "singularities",
    "singularity_lifetimes",
    "singularity_tracks",
    "spline_correlogram",
    "summarize",
    "summarize_drivers",
    "summarize_synchrony",
    "synchrony_matrix",
    "synchrony_modules",
    "synchrony_test",
    "travelling_wave",
    "wavelength",
    "wavelet_coherence",
    "wavelet_mean_field",
    "wavelet_model",
    "wavelet_transform",
]
