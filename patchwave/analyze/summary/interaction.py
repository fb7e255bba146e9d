"""How the parasitoid follows its host, in time and in space."""

import math

import numpy as np

from patchwave.analyze.heterogeneity import cv2_by_generation, recorded_dispersal
from patchwave.analyze.numerics import mean_and_sd
from patchwave.analyze.pairing import on_shared_cells
from patchwave.analyze.summary.heterogeneity import cv2_of_surveys
from patchwave.analyze.summary.recording import Group, Recording
from patchwave.analyze.synchrony.lagged import default_max_lag, lagged_means
from patchwave.datasets.variables import SPECIES


def _measure_lag(recording: Recording) -> dict[str, float]:
    if recording.present != SPECIES or not recording.averaged.is_even:
        return {}
    elapsed = recording.times - recording.times[0]
    lags = np.arange(default_max_lag(len(elapsed)) + 1)
    # Beyond half a cycle the parasitoid would be leading the host's next peak.
    lags = lags[~(elapsed[lags] > recording.local_period / 2)]
    if surveys := recording.surveys:
        curve = surveys["host"].lagged_means(surveys["parasitoid"], len(lags))
    else:
        curve = lagged_means(*on_shared_cells(*recording.panels.values()), lags)
    peak = np.fmax(curve, -np.inf).argmax()
    if math.isnan(curve[peak]):
        return {}
    return {"host_parasitoid_correlation": curve[peak], "parasitoid_lag": elapsed[peak]}


def _measure_cv2(recording: Recording) -> dict[str, float]:
    if recording.present != SPECIES:
        return {}
    dispersal = recorded_dispersal(recording.run, recording.geometry)
    if recording.surveys:
        fields = [survey.field for survey in recording.surveys.values()]
        found = cv2_of_surveys(fields, recording.cells, recording.geometry.lattice, dispersal)
    else:
        host, parasitoid = on_shared_cells(*recording.panels.values())
        found = cv2_by_generation(host, parasitoid, dispersal)
    return {
        "cv2_weighted": mean_and_sd(found[0])[0],
        "cv2_unweighted": mean_and_sd(found[1])[0],
        "cv2_dispersed": float(bool(dispersal)),
    }


IN_TIME = Group(("host_parasitoid_correlation", "parasitoid_lag"), _measure_lag)
IN_SPACE = Group(
    ("cv2_weighted", "cv2_unweighted", "cv2_dispersed"), _measure_cv2, counts=("cv2_dispersed",)
)
