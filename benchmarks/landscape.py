"""Class statistics of a 1000² map against pylandstats, and how their cost grows."""

import numpy as np
import pylandstats
from scipy.ndimage import gaussian_filter

from benchmarks.harness import Ratio, best_time
from patchwave import analyze

CELL_SIZE = 30
CLASSES = 8
# Our name, and pylandstats' name, for metrics that both define alike.
SIMPLE = {
    "ca": "total_area",
    "pland": "proportion_of_landscape",
    "np": "number_of_patches",
    "pd": "patch_density",
    "lpi": "largest_patch_index",
    "te": "total_edge",
    "ed": "edge_density",
    "lsi": "landscape_shape_index",
    "mesh": "effective_mesh_size",
    "area_mn": "area_mn",
    "shape_mn": "shape_index_mn",
    "frac_mn": "fractal_dimension_mn",
}
NEAREST = {"enn_mn": "euclidean_nearest_neighbor_mn"}


def land_cover(side: int) -> np.ndarray:
    """Classes 1 to 8, in patches of many sizes."""
    noise = np.random.default_rng(1).standard_normal((CLASSES, side, side))
    return gaussian_filter(noise, (0, 3, 3)).argmax(axis=0) + 1


def against_peer(
    cover: np.ndarray, names: dict[str, str], ours: list[str] | None, label: str
) -> Ratio:
    tables = {}

    def peer() -> None:
        landscape = pylandstats.Landscape(cover, res=(CELL_SIZE, CELL_SIZE))
        tables["peer"] = landscape.compute_class_metrics_df(metrics=list(names.values()))

    def patchwave() -> None:
        tables["ours"] = analyze.landscape_classes(cover, cell_size=CELL_SIZE, metrics=ours)

    peer_time, our_time = best_time(peer, repeats=1), best_time(patchwave, repeats=3)
    np.testing.assert_allclose(
        tables["ours"][list(names)].to_numpy(float),
        tables["peer"][list(names.values())].to_numpy(float),
        rtol=1e-6,
    )
    detail = f"{our_time:.2f} s against {peer_time:.2f} s"
    return Ratio(
        f"landscape, {len(cover)}², {label}: × pylandstats",
        peer_time / our_time,
        at_least=1,
        detail=detail,
    )


def measure() -> list[Ratio]:
    cover, tenth = land_cover(1000), land_cover(316)
    large, small = (
        best_time(lambda cells=cells: analyze.landscape_classes(cells), 3)
        for cells in (cover, tenth)
    )
    return [
        against_peer(cover, SIMPLE, list(SIMPLE), "the same 12 metrics"),
        against_peer(cover, SIMPLE, None, "all our metrics against 12"),
        # pylandstats' nearest-neighbour search is too slow to repeat on the large map.
        against_peer(tenth, NEAREST, list(NEAREST), "nearest-neighbour distance"),
        Ratio("landscape, time at ten times the cells", large / small, detail=f"{large:.2f} s"),
    ]
