import numpy as np
import pytest
from scipy import ndimage

from patchwave import InputError
from patchwave.lattice import Lattice
from patchwave.lattice.neighbourhoods import OUTSIDE, destinations, neighbour_table
from patchwave.lattice.patches import label_patches


@pytest.mark.parametrize("boundary", ["periodic", "absorbing"])
@pytest.mark.parametrize(
    ("grid", "neighbours", "reach"),
    [
        ("square", 4, 1),
        ("square", 8, 1.5),
        ("square", 12, 2),
        ("hex", 6, 1),
        ("hex", 18, 2),
        ("hex", 36, 3),
    ],
)
def test_neighbours_are_the_cells_within_reach(grid, neighbours, reach, boundary):
    lattice = Lattice((8, 9), grid, boundary)
    for cell, listed in enumerate(neighbour_table(lattice, neighbours)):
        distance = lattice.distances_from(*divmod(cell, 9)).ravel()
        near = np.flatnonzero((distance > 0) & (distance < reach + 1e-9))
        assert sorted(listed[listed != OUTSIDE]) == list(near)


def test_reflecting_edges_clamp_each_axis():
    south_east_corner = destinations(Lattice((3, 4)), 8)[11]
    assert sorted(south_east_corner) == [6, 7, 7, 10, 10, 11, 11, 11]


@pytest.mark.parametrize("shape", [(1, 5), (5, 1)])
def test_a_periodic_line_is_a_ring(shape):
    assert neighbour_table(Lattice(shape, boundary="periodic"), 2)[0].tolist() == [4, 1]


@pytest.mark.parametrize("grid", ["square", "hex"])
def test_corners_run_anticlockwise_round_the_cell_area(grid):
    lattice = Lattice((2, 3), grid)
    x, y = lattice.corners()
    signed_area = (x * np.roll(y, -1, -1) - y * np.roll(x, -1, -1)).sum(-1) / 2
    np.testing.assert_allclose(signed_area, lattice.row_spacing)


def test_hexagonal_torus_needs_even_rows():
    with pytest.raises(InputError, match="even number of rows"):
        Lattice((5, 4), "hex", "periodic")


@pytest.mark.parametrize(("neighbours", "connectivity"), [(4, 1), (8, 2)])
def test_patches_match_scipy(neighbours, connectivity):
    habitat = np.random.default_rng(0).random((20, 31)) < 0.45
    expected, count = ndimage.label(habitat, ndimage.generate_binary_structure(2, connectivity))
    labels, found = label_patches(habitat, Lattice(habitat.shape), neighbours)
    assert found == count
    np.testing.assert_array_equal(labels, expected)


def test_patches_join_across_a_torus():
    habitat = np.zeros((4, 5), bool)
    habitat[0, 0] = habitat[3, 4] = True
    assert label_patches(habitat, Lattice((4, 5), "hex", "periodic"))[1] == 1
    assert label_patches(habitat, Lattice((4, 5), "hex", "reflecting"))[1] == 2
