import numpy as np
import pytest
from numpy.testing import assert_allclose

from patchwave import InputError
from patchwave.lattice import Lattice
from patchwave.lattice.distances import Coordinates, DistanceMatrix, Network, cell_coordinates


def from_first(layout):
    return layout.between(np.arange(1), np.arange(layout.size))[0]


def test_great_circles_cross_the_date_line_and_the_pole():
    sites = Coordinates([179, -179, 179, -1], [0, 0, 90, 0], lonlat=True)
    assert_allclose(from_first(sites), 6370 * np.radians([0, 2, 90, 180]))


def test_a_torus_is_crossed_the_short_way():
    assert_allclose(from_first(Coordinates([1, 8, 21], [0, 16, 2], torus=(10, 20))), [0, 5, 2])


def test_a_network_takes_the_shortest_of_repeated_links_and_paths():
    network = Network([0, 1, 1, 0], [1, 0, 2, 2], length=[5, 2, 1, 9], size=4)
    assert_allclose(from_first(network), [0, 2, 3, np.inf])


@pytest.mark.parametrize("grid", ["square", "hex"])
def test_cells_as_sites_keep_the_lattices_distances(grid):
    lattice = Lattice((4, 5), grid, "periodic")
    assert_allclose(from_first(cell_coordinates(lattice)), lattice.distances_from(0, 0).ravel())


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Coordinates([0, 1], [0]), "2 numbers"),
        (lambda: Coordinates([0, np.nan], [0, 1]), "finite"),
        (lambda: Coordinates([0], [91], lonlat=True), "latitude"),
        (lambda: Coordinates([0], [0], torus=(0, 1)), "positive"),
        (lambda: Network([0], [-1]), "numbered from 0"),
        (lambda: Network([0], [1], length=[0]), "positive"),
        (lambda: Network([0], [10**9]), "sites"),
        (lambda: DistanceMatrix([[0, 1], [2, 0]]), "symmetric"),
        (lambda: DistanceMatrix([[0, 1]]), "square"),
    ],
)
def test_impossible_layouts_are_refused(build, message):
    with pytest.raises(InputError, match=message):
        build()
