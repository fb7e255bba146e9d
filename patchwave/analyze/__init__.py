"""Statistics of runs, site series and maps. `summarize` gives a run's in one row.

Where a function takes `data`, that is a run, site series, or an array shaped (time),
(site, time) or (generation, y, x).
"""

from patchwave.analyze.heterogeneity import cv2, effective_cv2
from patchwave.analyze.periods.cycles import Cycle, local_periods, patch_periods, period
from patchwave.analyze.periods.red_noise import PeriodTest, period_test
from patchwave.analyze.periods.spectra import periodogram
from patchwave.analyze.summary import mean_densities, summarize
from patchwave.analyze.synchrony.correlograms import correlogram
from patchwave.analyze.synchrony.indices import (
    community_synchrony,
    kendall_w,
    mean_correlation,
    phase_synchrony,
)
from patchwave.analyze.synchrony.inference import SynchronyTest, summarize_synchrony, synchrony_test
from patchwave.analyze.synchrony.lagged import cross_correlation
from patchwave.analyze.synchrony.spline import SplineCorrelogram, spline_correlogram
from patchwave.analyze.synchrony.wavelets import wavelet_mean_field
from patchwave.lattice.distances import Coordinates, DistanceMatrix, Network

__all__ = [
    "Coordinates",
    "Cycle",
    "DistanceMatrix",
    "Network",
    "PeriodTest",
    "SplineCorrelogram",
    "SynchronyTest",
    "community_synchrony",
    "correlogram",
    "cross_correlation",
    "cv2",
    "effective_cv2",
    "kendall_w",
    "local_periods",
    "mean_correlation",
    "mean_densities",
    "patch_periods",
    "period",
    "period_test",
    "periodogram",
    "phase_synchrony",
    "spline_correlogram",
    "summarize",
    "summarize_synchrony",
    "synchrony_test",
    "wavelet_mean_field",
]
