"""The offset at which sites best predict each other one time step later."""

import numpy as np
from scipy import fft

from patchwave.analyze.numerics import Floats, blocks, ratio
from patchwave.analyze.panel import Panel
from patchwave.analyze.waves.survey import Survey
from patchwave.lattice.distances import lag_sums
from patchwave.lattice.grid import Lattice

_RASTER_CELLS = 2**15
# The smoother's standard deviation, in site spacings. Any narrower and single pairs make peaks.
_BANDWIDTH = 2.0
# Offsets with fewer pairs than this share of the commonest are too noisy to hold the peak.
_LEAST_SUPPORT = 0.1
# A periodic wave has a peak every wavelength. Of those this close to the highest, the nearest wins.
_TIED = 0.02


def best_displacement(panel: Panel, survey: Survey) -> tuple[Floats, float]:
    """The peak, along x and y, of smoothed lag-one correlation against offset; and its height."""
    from scipy.ndimage import gaussian_filter, maximum_filter

    index, cell = survey.snapped(max(_RASTER_CELLS, 2 * panel.sites))
    rows, columns = (1, *(index.max(axis=0) + 1))[-2:]
    raster = Lattice((rows, columns))
    cells = index @ np.array([columns, 1])[-index.shape[1] :]

    def lagged(series: Floats) -> Floats:
        fields = np.array([np.bincount(cells, values, raster.size) for values in series])
        fields = fields.reshape(-1, rows, columns)
        return lag_sums(fields[:-1], raster, fields[1:])

    products, pairs = np.zeros((2, 1, 1))
    for part in blocks(len(panel.times) - 1, 4 * raster.size):
        times = slice(part.start, part.stop + 1)
        products = products + lagged(panel.scores(times=times) * np.sqrt(panel.moments.count))
        known = ~np.isnan(panel.values[times])
        pairs = pairs + (
            lagged(known * 1.0) if panel.has_gaps else (len(known) - 1) * lagged(known[:2] * 1.0)
        )
    width = max(_BANDWIDTH * survey.spacing / cell, 1.0)
    # Shifted so that the smoother cannot reach round from one far side to the other.
    products, pairs = (
        gaussian_filter(fft.fftshift(sums), width, mode="constant") for sums in (products, pairs)
    )
    surface = ratio(products, pairs * (pairs > _LEAST_SUPPORT * pairs.max())).round(9)
    level = np.nan_to_num(surface, nan=-np.inf)
    peaks = np.argwhere(
        (level == maximum_filter(level, 3)) & (level >= np.fmax.reduce(surface, None) - _TIED)
    )
    if len(peaks) == 0:
        return np.full(2, np.nan), np.nan
    offsets = peaks - np.array(surface.shape) // 2
    nearest = (offsets**2).sum(axis=1).argmin()
    row, column = peaks[nearest]
    around = np.pad(surface, 1, constant_values=np.nan)[row : row + 3, column : column + 3]
    offset = offsets[nearest] + np.array([_vertex(*around[:, 1]), _vertex(*around[1])])
    return cell * offset[-len(survey.axes) :] @ survey.axes, min(float(surface[row, column]), 1.0)


def _vertex(before: float, peak: float, after: float) -> float:
    """Where the parabola through three equally spaced values is highest; 0 if they are flat."""
    return float(np.nan_to_num(ratio(after - before, 2 * (2 * peak - before - after))))
