"""Every measure by name, and those taken at a run's own scales in an ecologist's words."""

from patchwave.analyze.pattern.fixed_scale.glossary import FIXED_SCALE
from patchwave.analyze.pattern.rhythm import REACHES
from patchwave.analyze.pattern.snapshots import LAGS, SMOOTHINGS
from patchwave.analyze.pattern.standing import SPACINGS, STEPS

_SMOOTHED = dict(
    zip(SMOOTHINGS, ("", " on lightly smoothed maps", " on well smoothed maps"), strict=True)
)
_LATER = dict(zip(LAGS, ("a cycle later", "three cycles later", "eight cycles later"), strict=True))
_BANDS = {"all": "fluctuations", "slow": "slow changes", "cycle": "cycles", "fast": "fast changes"}
_FRONTS = {
    "front_spacing": "distance in cells between wave fronts",
    "front_smoothness": "smoothness with which fronts pass from cell to cell",
    "front_alignment": "degree to which all waves head the same way",
    "front_evenness": "evenness of the waves' speed",
}
_AT_EACH_SCALE = {
    **{f"pattern_{k}": f"likeness of the wave pattern to itself {v}" for k, v in _LATER.items()},
    **{f"direction_{k}": f"tendency of waves to run the same way {v}" for k, v in _LATER.items()},
    **{f"foci_{k}": f"tendency of spiral foci to be in place {v}" for k, v in _LATER.items()},
    "clockwork": "regularity of a typical cell's cycle",
    "strength_variation": "variation in strength from one cycle to the next",
    **_FRONTS,
    "front_steadiness": "tendency of waves to run the same way throughout",
    "passing_foci": "number of spiral foci at a time (counted up to 12)",
    "lasting_foci": "number of spiral foci that stay in place (counted up to 4)",
    "lasting_share": "share of spiral foci that stay in place",
    "focus_crowding": "number of spiral foci per 100 cells",
}

# By topic. A reason quotes one measure of a topic at most, since they say much the same.
TOPICS = {
    "landscape": {
        "habitat_cover": "share of the occupied area that is habitat",
        "habitat_nearby": "share of a habitat cell's surroundings that is habitat",
        "shore_share": "share of habitat cells' sides that face the matrix",
        "patches": "number of patches (counted up to 40)",
        "typical_patch": "size in cells of a typical patch (counted up to 300)",
        "specks": "share of the habitat in patches of four cells or fewer",
        "largest_share": "share of the habitat that is in the largest patch",
        "second_over_largest": "size of the second patch relative to the largest",
        "habitat_cells": "number of habitat cells (counted up to 900)",
    },
    "stillness": {
        "moving_share": "share of habitat cells that fluctuate",
        "still_share": "share of the local variation in density that stays put",
        "still_contrast": "contrast between standing peaks and troughs",
        "still_repeat": "likeness of the mean map in the two halves of the record",
    },
    "standing peaks": {
        "still_skew": "tendency of the mean map to have peaks and not pits",
        "still_along_stripes": "likeness of adjacent cells' means along the most alike axis",
        **{
            f"still_likeness_{k}": f"likeness of the mean densities of cells {k} apart"
            for k in STEPS
        },
        "still_diagonal_likeness": "likeness of the mean densities of cells that share a corner",
        "still_spacing": "distance in cells between standing peaks",
        "still_trough": "tendency of a standing peak to be ringed by a trough",
        "still_trough_distance": "distance in cells from a standing peak to its trough",
        "still_echo": "tendency of another standing peak to lie beyond the trough",
        "still_two_levels": "tendency of a cell's mean to be either high or low",
        "still_peak_share": "share of cells that are standing peaks",
        "still_peak_evenness": "height of the lesser standing peaks relative to the greater",
        "still_peak_height": "height of a typical standing peak as a share of the whole relief",
        "still_order": "degree to which standing peaks keep their distance from each other",
        **{
            f"still_spacing_{cells}": f"log excess of standing peaks {cells} cells apart"
            for cells in SPACINGS
        },
    },
    "heterogeneity": {
        "density_cv2": "CV² of density across the habitat",
        "variation": "coefficient of variation of a typical cell",
        "calmest_variation": "coefficient of variation of the calmest cells",
        "wildest_variation": "coefficient of variation of the wildest cells",
        "scarce_share": "share of the time that cells are all but empty",
        "outbreak_excess": "height of the greatest outbreaks over typical peaks (powers of ten)",
        "peak_excess": "height of typical peaks over the lowest (powers of ten)",
    },
    "largest patch": {
        "largest_dip": "depth to which the whole largest patch falls (powers of ten)",
        "largest_variation": "coefficient of variation of the whole largest patch",
        "largest_in_step": "synchrony within the largest patch",
        "largest_front_spacing": "distance in cells between wave fronts in the largest patch",
        "largest_front_steadiness": "tendency of waves to cross the largest patch the same way",
    },
    "turnover": {
        "islands_empty": "share of the time that the smaller patches are empty",
        "islands_emptying": "share of the smaller patches that empty and refill",
        "island_turnover": "chance that a smaller patch empties or refills in a record",
        "island_variation": "coefficient of variation of the smaller patches",
        "island_persistence": "likeness of a smaller patch from one record to the next",
        "island_rebound": "regularity with which the smaller patches rise and fall",
        "islands_in_step": "synchrony among the smaller patches",
        "islands_with_largest": "degree to which the smaller patches follow the largest",
        "island_slowness": "length of the smaller patches' cycles relative to the largest's",
        "island_height": "height of island outbreaks over the largest patch's (powers of ten)",
    },
    "record": {
        "noise_share": "share of the fluctuation that is white noise",
        "records_per_cycle": "number of averaged records in a cycle",
        "cycles_seen": "number of cycles in the record (counted up to 30)",
    },
    "periods": {
        "cycle_share": "share of the fluctuation that lies in one cycle length",
        "line_share": "share of the fluctuation at the three strongest frequencies",
        "slow_share": "share of the fluctuation that is slower than the cycle",
        "persistence": "likeness of a cell from one record to the next",
        "trough_depth": "tendency of a high to be followed by a low half a cycle later",
        "recurrence": "tendency of a high to come round again",
        "late_recurrence": "tendency of a high to come round again several cycles later",
        "pace_spread": "ratio of the slower cells' cycles to the faster",
        "pace_range": "ratio of the slowest cells' cycles to the fastest",
    },
    "shape of the cycle": {
        "fall_over_rise": "degree to which falls are faster than rises",
        "lopsidedness": "difference in speed between rises and falls",
        "peakedness": "tendency of highs to be briefer than lows",
        "two_levels": "tendency of density to be either high or low",
        "jumpiness": "tendency of change to come in rare jumps",
        "contagion": "tendency of change to start where neighbours already differ",
        "following": "tendency of a cell to follow its neighbours",
        "change_at_fronts": "concentration of change at the fronts",
    },
    "synchrony": {
        "common_share": "synchrony of the whole habitat",
        **{
            f"coherence_{band}_{steps}": f"correlation of {words} between cells {steps} apart"
            for steps in REACHES
            for band, words in _BANDS.items()
        },
    },
    "main wave": {
        "main_share": "share of the cycling that one lasting wave pattern explains",
        "main_over_next": "lead of the main wave pattern over the next",
        "main_standing": "degree to which the main wave stands and does not travel",
        "main_extent": "evenness with which the main wave fills the habitat",
        "main_foci_medium": "number of foci of the main wave (counted up to 6)",
        "main_foci_broad": "number of foci of the main wave on wide loops (counted up to 6)",
        "main_windings_medium": "number of foci and holes that the main wave turns round (up to 6)",
        "main_windings_broad": "number of wide loops that the main wave turns round (up to 6)",
        **{f"main_{name}": f"{words} in the main wave" for name, words in _FRONTS.items()},
    },
}
for _name, _words in _AT_EACH_SCALE.items():
    _topic = "foci" if "foc" in _words else "fronts" if _name in _FRONTS else "memory"
    for _scale, _how in _SMOOTHED.items():
        _what, _bracket, _limit = _words.partition(" (")
        TOPICS.setdefault(_topic, {})[f"{_name}_{_scale}"] = _what + _how + _bracket + _limit

OWN_SCALE = {name: words for topic in TOPICS.values() for name, words in topic.items()}
# What models learn from. The spacings stand in for the likenesses beyond one cell.
LEARNT = [name for name in OWN_SCALE if name not in {f"still_likeness_{k}" for k in STEPS[1:]}]
FEATURES = FIXED_SCALE | OWN_SCALE
