"""A run in one row of numbers."""

import math
from collections.abc import Iterable

from patchwave._errors import InputError
from patchwave._memory import require_memory
from patchwave._messages import check_choice, did_you_mean
from patchwave._threads import one_blas_thread
from patchwave.analyze.sources import Data
from patchwave.analyze.summary.recording import Recording
from patchwave.analyze.summary.table import KEYS, WORKING_ORDER
from patchwave.datasets.extinction import lost_species
from patchwave.datasets.runs import upright
from patchwave.datasets.variables import FIELD, SPECIES

# Both species, their habitat cells, the logarithms, their spectra and the phases.
_COPIES_HELD = 8


@one_blas_thread()
def summarize(
    run: Data, *, species: str = "host", statistics: Iterable[str] | None = None
) -> dict[str, float]:
    """A run's periods, synchrony, heterogeneity, landscape and waves, as one flat row.

    Every run gives the same keys, which are defined below; what is undefined is NaN.
    An extinct run has only its length and its landscape, and a pattern that stands still has no
    local period or waves. Statistics of one species are those of `species`, over habitat cells.

    `wavelength` and `neighbour_correlation` are of the median phase gradient and of the densities
    themselves. `pattern_measures` has keys of those names that measure something else.

    Parameters
    ----------
    run : run, pandas or xarray object, or array
        Densities on a lattice. Labels say which axis is which; a plain array is (generation, y, x).
    species : {"host", "parasitoid"}
        Which of a run's species.
    statistics : list of str, optional
        The only keys wanted, which saves the time of the rest.

    Returns
    -------
    dict
        Numbers by name. Times are in generations, and lengths in cells.

    Notes
    -----
    `recorded_generations`
        The number of records.
    `host_mean`, `host_sd`, `parasitoid_mean`, `parasitoid_sd`
        The mean and standard deviation over time of `mean_densities`.
    `host_parasitoid_ratio`
        The median over time of that host mean, over the parasitoid's (Hirzel et al. 2007, Table 1).
    `global_period`, `amplitude`, `noise_to_signal`
        The `period` of the mean over cells.
    `local_period`, `local_log_amplitude`, `local_noise_to_signal`
        Medians over cells of `local_periods` with the transform "log_floor", which keeps one
        outbreak from hiding the rest. Cells with a log amplitude under 10⁻⁵ have no cycle.
    `mean_correlation`, `community_synchrony`
        The functions of those names, on untransformed densities.
    `constant_cells`
        Habitat cells that were left out because they never vary.
    `neighbour_correlation`
        The mean correlation of cells one unit apart; NaN on a network.
    `correlation_length`
        Where the correlogram, starting from 1 at distance 0, first falls to 1/e; NaN if it never
        does, or on a network.
    `host_parasitoid_correlation`, `parasitoid_lag`
        The peak of `cross_correlation` and its lag, from 0 to half the local period, and at most
        10 log₁₀ n records.
    `cv2_weighted`, `cv2_unweighted`
        Means over generations of `cv2`.
    `cv2_dispersed`
        1 if those are of dispersed densities. 0 if the run records no plain diffusion, so that they
        are of the densities as recorded.
    `habitat_share`, `patch_count`, `mean_patch_size`, `largest_patch_index`, `fractal_dimension`
        As in `HabitatStatistics`; NaN without a habitat map.
    `singularities`, `wavelength`
        The mean number of `singularities` in a generation, and the `wavelength`.

    A run is extinct if either species is zero everywhere in its last record, unless the run records
    that it started without that species. The classifier and `sweep.persistence` use the same rule.

    A pattern stands still if `local_log_amplitude` is under 0.01, and under a tenth of the final
    standard deviation of log density between cells. It has no `local_period`,
    `local_noise_to_signal`, `singularities` or `wavelength`. Its correlations and `global_period`
    describe only its ripples.

    If cells have gaps or were thinned unequally, local periods and synchrony come from a fixed
    sample of at most 2,048 cells.

    Examples
    --------
    >>> import numpy as np
    >>> from patchwave import analyze
    >>> time, y, x = np.indices((32, 4, 12))
    >>> wave = np.exp(np.cos(2 * np.pi * (time / 8 - x / 6)))
    >>> analyze.summarize(wave, statistics=["local_period"])
    {'local_period': 8.0}
    """
    check_choice("species", species, SPECIES)
    summary = dict.fromkeys(KEYS if statistics is None else _in_key_order(statistics), math.nan)
    run = upright(run, species)
    needed = _COPIES_HELD * 8 * math.prod(run.sizes.get(name, 1) for name in FIELD)
    require_memory(needed, "summarising this run", "analyse fewer generations, with `last`")
    recording = Recording(run, species)
    # Finding the cells also refuses what cannot be densities.
    is_alive = len(recording.cells) and not lost_species(run)
    for group in WORKING_ORDER:
        if (is_alive or not group.need_life) and not summary.keys().isdisjoint(group.keys):
            for key, value in group.measure(recording).items():
                if key in summary and not math.isnan(value):
                    summary[key] = int(value) if key in group.counts else float(value)
    return summary


def _in_key_order(statistics: Iterable[str]) -> list[str]:
    """These keys, in the summary's order."""
    wanted = [statistics] if isinstance(statistics, str) else list(statistics)
    for key in wanted:
        if key not in KEYS:
            raise InputError(f"a summary has no statistic {key!r}{did_you_mean(str(key), KEYS)}")
    return [key for key in KEYS if key in wanted]
