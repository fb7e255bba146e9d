import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib import colormaps
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import LogNorm, to_rgb
from matplotlib.path import Path
from PIL import Image

from patchwave import InputError, datasets, plot
from patchwave.lattice import Lattice
from patchwave.plot import maps, raster
from patchwave.plot.colours import GROUND, HABITAT_COLOURS

pytestmark = pytest.mark.filterwarnings("error")
DARK, BRIGHT = (colormaps["magma"](end)[:3] for end in (0.0, 1.0))


def colour_at(ax, x, y):
    canvas = FigureCanvasAgg(ax.figure)
    canvas.draw()
    across, up = ax.transData.transform((x, y))
    return np.asarray(canvas.buffer_rgba())[::-1][int(up), int(across), :3] / 255


def like(colour):
    return pytest.approx(to_rgb(colour), abs=0.01)


def one_crowded_cell(grid):
    host, habitat = np.zeros((2, 4, 5)), np.ones((4, 5))
    host[0, 1, 2] = host[0, 3, 0] = 9
    habitat[3, 0] = 0
    return datasets.from_arrays(host, habitat=habitat, grid=grid)


@pytest.mark.parametrize("most_polygons", [100, 0])
def test_hexagons_lie_in_offset_rows_with_pointed_tops(ax, monkeypatch, most_polygons):
    monkeypatch.setattr(maps, "_MOST_POLYGONS", most_polygons)
    monkeypatch.setattr(maps, "_RASTER_PIXELS", 300)
    assert plot.lattice_map(one_crowded_cell("hex"), ax=ax) is ax
    height = 3**0.5 / 2
    assert colour_at(ax, 2.9, height) == like(BRIGHT)
    assert colour_at(ax, 2.5, height + 0.5) == like(BRIGHT)
    assert colour_at(ax, 2.9, height + 0.42) == like(DARK)
    assert colour_at(ax, 1.9, height) == like(DARK)
    assert ax.get_aspect() == 1


def test_a_map_shows_the_last_living_generation_and_hides_the_matrix(ax):
    plot.lattice_map(one_crowded_cell("square"), ax=ax)
    assert ax.get_title() == "generation 0"
    assert colour_at(ax, 2, 1) == like(BRIGHT) and colour_at(ax, 0, 3) == like(GROUND)
    plot.lattice_map(one_crowded_cell("square"), matrix=True, colourbar=False, ax=ax)
    assert colour_at(ax, 0, 3) == like(BRIGHT)


def test_on_a_log_scale_an_empty_cell_is_dark_and_an_unknown_one_grey(ax):
    plot.lattice_map(datasets.from_arrays([[[0, np.nan, 1e-30, 1, 1, 1e9]]]), ax=ax)
    assert isinstance(ax.images[0].norm, LogNorm)
    assert colour_at(ax, 0, 0) == like(DARK) and colour_at(ax, 1, 0) == like(GROUND)


def test_rounding_errors_are_not_drawn_as_a_pattern(ax):
    plot.lattice_map(datasets.from_arrays([[[1, 1 + 1e-12]]]), ax=ax)
    assert colour_at(ax, 0, 0) == like(colour_at(ax, 1, 0))


def test_habitat_map(ax):
    assert plot.habitat_map(one_crowded_cell("hex"), ax=ax) is ax
    assert [text.get_text() for text in ax.get_legend().texts] == ["matrix", "habitat"]
    assert colour_at(ax, 0, 0) == like(HABITAT_COLOURS[1])


@pytest.mark.parametrize("shape", [(3, 1, 4), (3, 4, 1)])
def test_space_time_of_a_line_either_way_up(ax, shape):
    run = datasets.from_arrays(np.eye(3, 4).reshape(shape), generations=[10, 20, 30])
    assert plot.space_time(run, ax=ax) is ax
    assert colour_at(ax, 20, 1) == like(BRIGHT) and colour_at(ax, 20, 2) == like(DARK)


@given(st.integers(1, 6), st.integers(1, 6), st.sampled_from(["square", "hex"]))
def test_each_pixel_lies_inside_its_cell(rows, columns, grid):
    lattice = Lattice((rows, columns), grid)
    cells = raster.cells_under_pixels(lattice, 90)
    left, right, bottom, top = raster.extent(lattice)
    down, across = (np.indices(cells.shape) + 0.5) / np.reshape(cells.shape, (2, 1, 1))
    points = np.stack([left + across * (right - left), top - down * (top - bottom)], axis=-1)
    outlines = np.stack(lattice.corners(), axis=-1).reshape(lattice.size, -1, 2)
    for cell, outline in enumerate(outlines):
        assert (cells == cell).any()
        grown = outline + 1e-6 * (outline - outline.mean(axis=0))
        assert Path(grown).contains_points(points[cells == cell]).all()


def test_a_gif_keeps_one_range_of_colours_and_every_still_frame(tmp_path):
    host = np.array([[[0.0, 8]], [[8, 4]], [[8, 4]]])
    plot.animate(datasets.from_arrays(host), tmp_path / "a.gif", size=40)
    with Image.open(tmp_path / "a.gif") as gif:
        assert gif.n_frames == 3
        seen = []
        for frame in range(2):
            gif.seek(frame)
            seen += [np.array(gif.convert("RGB").getpixel((x, 10))) / 255 for x in (10, 30)]
    expected = [DARK, BRIGHT, BRIGHT, colormaps["magma"](0.5)[:3]]
    np.testing.assert_allclose(seen, expected, atol=0.03)


@pytest.mark.parametrize(
    ("draw", "options"),
    [
        (plot.lattice_map, {"species": "parasitoid"}),
        (plot.lattice_map, {"generation": 5}),
        (plot.lattice_map, {"scale": "sqrt"}),
        (plot.space_time, {"row": 4}),
        (plot.series, {"cell": (0, 5)}),
    ],
)
def test_a_bad_option_is_named(ax, draw, options):
    with pytest.raises(InputError, match=f"^{next(iter(options))}: "):
        draw(one_crowded_cell("square"), ax=ax, **options)


@pytest.mark.parametrize("options", [{"fps": 0}, {"size": 10**6}, {"last": 0}])
def test_a_bad_animation_is_refused(tmp_path, options):
    with pytest.raises(InputError, match=f"^{next(iter(options))}: "):
        plot.animate(one_crowded_cell("hex"), tmp_path / "a.gif", **options)
    assert not list(tmp_path.iterdir())
