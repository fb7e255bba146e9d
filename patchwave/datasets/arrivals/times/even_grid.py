"""Whether times that skip some steps still lie on an even grid."""

import numpy as np
from numpy.typing import NDArray

from patchwave.datasets.arrivals.times.calendars import Floats

# Times within this share of a step from an even grid are on it, as are months or rounded years.
_TOLERANCE = 0.1


def single_steps(steps: Floats) -> Floats:
    """The `steps` that skip nothing. Those of rounded decimal years differ a little."""
    return steps[steps < 1.5 * steps.min()]


def even_grid(
    times: Floats, most_steps_per_time: int, rough_step: float | None = None
) -> tuple[NDArray[np.intp], float] | None:
    """The place of each of some rising `times` on an even grid, and its step; None if no grid fits.

    The step is near `rough_step`, which is by default the shortest that occurs.
    """
    steps = times[1:] - times[:-1]
    if rough_step is None and (steps == steps[:1]).all():
        return np.arange(len(times)), float(steps[0]) if len(steps) else 1.0
    places = np.r_[0, np.cumsum(np.rint(steps / (rough_step or single_steps(steps).mean())))]
    if places[-1] > most_steps_per_time * len(places):
        return None
    elapsed = times - times[0]
    step, start = np.polyfit(places, elapsed, 1)
    if np.abs(elapsed - start - step * places).max() > _TOLERANCE * step:
        return None
    return places.astype(np.intp), float(step)
