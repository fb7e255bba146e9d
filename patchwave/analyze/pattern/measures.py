"""Every named measure of a run's pattern."""

import numpy as np
import xarray as xr

from patchwave.analyze.pattern import own_scale
from patchwave.analyze.pattern.fixed_scale import measures as fixed_scale
from patchwave.analyze.pattern.fixed_scale.glossary import FIXED_SCALE
from patchwave.analyze.pattern.glossary import FEATURES, OWN_SCALE
from patchwave.analyze.pattern.rulings import Ruling


def pattern_measures(run: xr.Dataset) -> dict[str, float]:
    """Measure a run's landscape, cycles, fronts, foci and turnover, free of the units of density.

    These are the classifier's features, and the notes define each. The first 37 are taken
    on the last 256 records as they are. The rest are taken at the record's own scales of time
    and space. Two share a name with a key of `summarize`:

    - `wavelength` here is 2π / (√2 θ), for θ the arccosine of the mean cosine of the phase
      difference between adjacent cells, so ragged fronts shorten it. In `summarize` it is 2π over
      the median phase gradient.
    - `neighbour_correlation` here is of log densities, squashed so that no crash dominates. In
      `summarize` it is of the densities themselves.

    Parameters
    ----------
    run : xarray.Dataset
        A run with host densities.

    Returns
    -------
    dict of str to float
        Each measure by name, NaN where it is undefined. All are NaN for a run that is extinct,
        the same in every cell, or too short, small or sparse.

    Notes
    -----
    **Finding the scales**

    The run is read in blocks, so memory does not grow with its length.

    - habitat: the map's habitat cells that are ever occupied and have 40% as many values as the
      best known cell. With no map, or one in whose matrix the species thrives, a cell is matrix if
      its mean is under 1/12 of the best cell beside it, or 1/300 of the best within three cells.
    - stretch: over 4 blank records at either end are left out, as is a long wait for the species
      to arrive. A break is a blank of over a tenth of the record, taken as 24 to 64 records. The
      last stretch between breaks is read that has 64 records, and 256 or half of the longest.
    - border: empty rows and columns at the edges are cropped.
    - noise: the level of the quietest fifth of the mean spectrum, taken as white noise and
      subtracted.
    - time: the period is the band with most power above the noise, over the whole record of up to
      64 cells. Records are averaged down to about ten a cycle, leaving at least 96, and the last
      256 are kept.
    - space: squares of up to 4 × 4 cells that repeat one value are one cell. Then cells are merged
      until the correlation between them halves over 2.2 to 4.4 cells, leaving sides of at least 20.
      Of a lattice that is still over 256 cells wide, the 256 × 256 with most habitat are kept.

    A cell's *swings* are N / (N + h), scaled to unit variance, where h is its 70th percentile, or
    its mean if that is 0. So outbreaks of any height, counts and presence all look alike. Gaps are
    bridged by straight lines between square roots. Its *phase* is the angle of the swings' analytic
    signal, filtered to the main cycle, at 24 times. The *lead* of two adjacent cells is the sine of
    their phase difference. Cells and records below are those after averaging.

    **Landscape and patches**

    - ``habitat_cover``, ``habitat_nearby``, ``shore_share``: habitat as a share of the cropped
      lattice; of a habitat cell's surroundings (a Gaussian of 2.2 cells); sides that face the
      matrix.
    - ``patches``, ``habitat_cells``, ``typical_patch``: counts up to 40 and 900; the size of a
      habitat cell's patch, up to 300, averaged over cells.
    - ``specks``, ``largest_share``, ``second_over_largest``: habitat in patches of up to 4 cells;
      in the largest; the ratio of the two largest.
    - ``largest_dip``, ``largest_variation``, ``largest_in_step``: of the largest patch's mean:
      log₁₀ of its 75th over its 5th percentile; its coefficient of variation; the variance of its
      mean swing.
    - ``islands_empty``, ``islands_emptying``, ``island_turnover``, ``island_variation``: of the
      other patches, weighted by √area and empty below 5% of their means: the share of time empty;
      the share that change state twice; changes a record; the coefficient of variation.
    - ``island_persistence``, ``island_rebound``: their autocorrelation at one record; minus its
      least value.
    - ``islands_in_step``, ``islands_with_largest``: their mean correlation with each other; its
      mean size with the largest patch.
    - ``island_slowness``, ``island_height``: their period over that of the largest patch's cells;
      log₁₀ of their peaks (90th percentile) over its peak.

    **Heterogeneity and standing pattern**

    *Relief* is N / (N + m), for m the mean density round the cell (a Gaussian of 3.5 cells).

    - ``density_cv2``: CV² across habitat cells, of the species that is read: the median of 32
      records, up to 100.
    - ``variation``, ``calmest_variation``, ``wildest_variation``: the median, 10th and 90th
      percentile of the cells' coefficients of variation.
    - ``scarce_share``: values under 2% of their cell's mean.
    - ``outbreak_excess``, ``peak_excess``: of the cells' log₁₀ peaks: the 95th percentile less the
      median; the median less the 10th.
    - ``moving_share``, ``still_share``: cells that fluctuate; the share of the variance of relief
      that lies between cells.
    - ``still_contrast``, ``still_skew``, ``still_repeat``: of the relief of the mean map: its
      standard deviation; Σ d·abs(d) / Σ d²; its correlation between the halves of the record.
    - ``still_likeness_1`` to ``_6``, ``still_diagonal_likeness``, ``still_along_stripes``: its
      correlation between cells 1, 2, 3, 4 and 6 apart; between diagonal neighbours; at one cell
      along the more alike axis.
    - ``still_trough``, ``still_trough_distance``, ``still_echo``: minus its least correlation at 1
      to 9 cells; that distance; its greatest from there on.
    - ``still_spacing_2`` to ``_14``, ``still_spacing``, ``still_order``: log₁₀ of its power at
      wavelengths of 2, 3, 4, 6, 9 and 14 cells, over that of white noise; the strongest wavelength;
      log₁₀ of its power over that at twice the length.
    - ``still_two_levels``: its mean absolute deviation over its standard deviation.
    - ``still_peak_share``, ``still_peak_evenness``, ``still_peak_height``: its local maxima above
      the mean: as a share of cells; their 20th percentile over their 90th; their median over the
      whole range.

    **Periods and synchrony**

    Shares are of the variance that is not noise.

    - ``noise_share``, ``records_per_cycle``, ``cycles_seen``: white noise as a share of all
      variance; the period; cycles, up to 30.
    - ``cycle_share``, ``line_share``, ``slow_share``: power round the period; at the three
      strongest frequencies; at under half the main frequency.
    - ``persistence``, ``trough_depth``, ``recurrence``, ``late_recurrence``: the mean
      autocorrelation: at one record; minus its least within a cycle; its greatest after that; and
      after 2.5 cycles.
    - ``pace_spread``, ``pace_range``: of the cells' own periods: the ratio of the quartiles; of the
      90th to the 10th percentile.
    - ``common_share``: the variance of the mean swing, less that of unrelated cells.
    - ``coherence_all_1``, ``coherence_slow_1``, ``coherence_cycle_1``, ``coherence_fast_1``, and
      ``_2``, ``_4``: the correlation of cells 1, 2 or 4 apart: at all frequencies, and round 0.4, 1
      and 2.2 times the main one.
    - ``fall_over_rise``, ``lopsidedness``, ``jumpiness``: for changes d over a tenth of a cycle: −Σ
      d·abs(d) / Σ d²; its size; their root mean square over their mean size.
    - ``peakedness``, ``two_levels``: the mean of s·abs(s), and of abs(s), for swings s.
    - ``contagion``, ``following``, ``change_at_fronts``: for c the neighbours' mean less the cell:
      how much more abs(d) goes with abs(c) before than after; how d goes with c; how abs(d) goes
      with abs(c).

    **Waves and foci**

    Each of these ends in ``_fine``, ``_medium`` or ``_broad``: the signal as it is, or smoothed by
    a Gaussian of 0.9 or 1.8 cells. The first three come ``_soon``, ``_later`` and ``_long``: 1, 3
    and 8 cycles apart, or as far as the record allows. Cells are paired by row and column, on
    hexagons too. A *focus* is a square of four cells round which the phase turns once. Windings are
    summed over a Gaussian of 1.4 cells, so the close pairs of opposite sign that noise makes
    cancel.

    - ``pattern_soon_fine`` ...: the likeness of two maps of phase, whatever their common advance.
    - ``direction_soon_fine`` ...: the correlation of two maps of leads.
    - ``foci_soon_fine`` ...: the correlation of two maps of summed windings.
    - ``clockwork``, ``strength_variation``: in the median cell: how constant the advance of phase
      over two cycles is; the coefficient of variation of the signal's modulus.
    - ``front_spacing``: 2π / (√2 θ) in cells, for θ the arccosine of the mean cosine of adjacent
      cells' phase difference.
    - ``front_smoothness``, ``front_evenness``: the root mean square lead: over that of the chord
      between the phases; and the mean size of the leads over it.
    - ``front_steadiness``: the mean square of the leads' means over time, over that of the leads.
    - ``largest_front_spacing``, ``largest_front_steadiness``: the ``_fine`` values in the largest
      patch alone, with no ending.
    - ``front_alignment``: the length of the mean lead as a vector, relative to a plane wave's.
    - ``passing_foci``, ``lasting_foci``, ``lasting_share``: summed windings at a time, up to 12; in
      their mean over time, up to 4; the ratio of the two.
    - ``focus_crowding``: windings per 100 cells, before any cancel.

    The *main wave* is the first principal component of the 24 maps of the ``_medium`` signal. Noise
    averages out of it, so its foci are those whose winding lasts.

    - ``main_share``, ``main_over_next``: its share of the variance; 1 less the next component's
      over its own.
    - ``main_standing``, ``main_extent``: abs(Σ z²) / Σ abs(z)², which is 1 if it does not travel;
      its mean modulus over the root mean square.
    - ``main_foci_medium``, ``main_foci_broad``: its foci, up to 6, with the phase carried into the
      matrix; and after smoothing it further.
    - ``main_windings_medium``, ``main_windings_broad``: the same, counting a hole by the winding
      along its shore.
    - ``main_front_spacing``, ``main_front_smoothness``, ``main_front_evenness``,
      ``main_front_alignment``: as above.

    **At a fixed scale**

    The first 37 features are those of format-1 models. They are taken on the last 256 records and
    the cells as they are. They come from log densities, and are unchanged by rotation, reflection
    and shifts of a torus. Crashes count down to ten decades below the lowest peaks, so an
    extinction threshold below that makes no difference. Gaps are bridged; a cell that misses over a
    quarter of its values is left out. So are cells where hosts have outrun the parasitoid, if they
    are many.

    With no map, a cell is matrix if its peak is under 1/30 of its best neighbour's. The same
    inference replaces a map in whose matrix the hosts peak as high as in its habitat.

    Here a cell's *swings* are its log densities about their mean, squashed and scaled to unit
    variance. Its *phase* is the angle of their analytic signal, filtered to the lattice's main
    cycle. The *lead* of a pair of adjacent habitat cells is the sine of their phase difference.
    *Later* means three cycles later, or half the record if that is less.

    - ``habitat_share``, ``patch_count``: as in ``habitat_statistics``.
    - ``patch_size``: the size of a habitat cell's patch, capped at 300 cells, averaged over cells.
    - ``speck_share``, ``edge_share``: habitat in patches of up to 3 cells; habitat cells' sides
      that face the matrix.
    - ``stillness``: s / (s + v), for s the semivariance of adjacent cells' time means and v the
      median variance in time.
    - ``alternation``: minus the correlation between adjacent cells of being above the mean, along
      the worst axis, less one standard error.
    - ``cycles_recorded``, ``band_share``: cycles at the peak of the mean spectrum; the share of
      power around that peak.
    - ``period``, ``period_spread``: the median of the cells' periods; the 90th percentile over the
      10th.
    - ``swing``, ``calmest_swing``, ``swing_ratio``: mean absolute deviation of log₁₀ density: the
      median cell; the 10th percentile; the 90th over the 10th.
    - ``usual_height``, ``outbreak_height``: the median and 90th percentile of the cells' log₁₀
      peaks, above the 10th.
    - ``rebound``: minus the lowest mean autocorrelation of the swings.
    - ``crash_asymmetry``: −Σ d·abs(d) / Σ d² over a cell's changes d in log density: 0 if rises
      mirror falls.
    - ``squareness``: the mean size of the swings: 1 for a square wave, 0.88 for Gaussian noise.
    - ``synchrony``, ``neighbour_correlation``: the variance of the mean swing; the correlation of
      adjacent cells' swings (in ``summarize``, of their densities).
    - ``regularity``, ``pattern_memory``: how alike the advance of phase from now to later is:
      across times in a cell; across cells at a time.
    - ``unevenness``: the median coefficient of variation of the analytic signal's modulus.
    - ``steepness``: the median difference in log density between adjacent cells, over the sum of
      their deviations.
    - ``wavelength``: 2π / (√2 θ) in cells, for θ the arccosine of the mean cosine of adjacent
      cells' phase difference. Ragged fronts make it shorter than that of ``summarize``, which is
      from the median gradient.
    - ``direction_memory``, ``steady_direction``: the correlation of leads now and later; and at all
      times two or more cycles apart.
    - ``travel``: root mean square of the lead over that of the chord between the phases: 1 for
      smooth fronts, 0.5 for unrelated phases, 0 for a standing wave.
    - ``alignment``: the length of the mean lead as a vector, relative to a plane wave's.
    - ``foci``, ``focus_density``, ``focus_stability``: phase singularities, with the phase carried
      across the matrix: a count; per 100 cells; the share with one of like charge alongside later.
    - ``mainland_swing``, ``mainland_synchrony``, ``mainland_dip``, ``island_swing``: ``swing`` and
      ``synchrony`` in the largest patch; how far its best cell falls (5th percentile); other
      patches' ``swing`` over its own.

    Examples
    --------
    >>> from patchwave import analyze, simulate
    >>> measures = analyze.pattern_measures(simulate.run("comins1992-spirals"))
    >>> measures["focus_stability"] > 0.5
    True
    """
    found = dict.fromkeys(FEATURES, np.nan)
    if not isinstance(fixed := fixed_scale.examine(run), Ruling):
        found |= zip(FIXED_SCALE, fixed.tolist(), strict=True)
    if not isinstance(own := own_scale.examine(run), Ruling):
        found |= zip(OWN_SCALE, own.values.tolist(), strict=True)
    return found
