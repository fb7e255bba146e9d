"""Pictures of space: densities and habitat on true squares or hexagons."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.colors import Colormap, ListedColormap, Normalize
from matplotlib.patches import Patch
from numpy.typing import NDArray

from patchwave._errors import InputError
from patchwave._messages import check_choice
from patchwave.analyze.landscape.classmap import read_cover
from patchwave.analyze.sources import Data
from patchwave.datasets.arrivals.cells.geometry import Geometry
from patchwave.datasets.runs import geometry_of
from patchwave.datasets.variables import VARIABLES, VOID
from patchwave.lattice.places import CELLS, Places
from patchwave.plot import raster
from patchwave.plot.colours import GUIDE, HABITAT_COLOURS
from patchwave.plot.densities import (
    Scale,
    checked,
    colour_range,
    densities,
    density_colours,
    on_ground,
    record_of,
    within,
)
from patchwave.plot.figures import add_colourbar, as_text, axes_or_new, whole_ticks

# Beyond this, polygons are slow to draw and hardly larger than a pixel.
_MOST_POLYGONS = 40_000
_RASTER_PIXELS = 2000
_MOST_ELONGATED = 12


def lattice_map(
    run: Data,
    *,
    species: str = "host",
    generation: int | None = None,
    scale: Scale = "auto",
    matrix: bool = False,
    colourbar: bool = True,
    units: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """One generation's densities, by default the last in which the species is present.

    North is up; without real coordinates, row 0 is at the bottom. Cells outside
    habitat, or unknown, are grey.

    Parameters
    ----------
    run : run, pandas or xarray object, or array
        Densities on a lattice. Labels say which axis is which; a plain array is (generation, y, x).
    species : {"host", "parasitoid"}
        Which of a run's species.
    generation : int, optional
        Which to draw.
    scale : {"auto", "linear", "log"}
        The scale of the colours.
    matrix : bool
        Colour the matrix by its density too.
    colourbar : bool
        Add a key.
    units : {"cells", "ground"}, optional
        Whether the axes count cells, or show the real coordinates. By default they count the cells
        of a run, as `analyze.singularities` does, and show the coordinates of anything else.
    ax : Axes, optional
        Where to draw.

    Returns
    -------
    Axes
        The map.

    Notes
    -----
    "auto" is logarithmic when the 99.5th percentile of the positive densities is over 12 times
    their median. Colours saturate at that percentile. Linear colours start at 0. Logarithmic ones
    span at most five decades, and anything lower is as dark as an empty cell.

    Examples
    --------
    >>> import numpy as np
    >>> from patchwave import plot
    >>> plot.lattice_map(np.ones((3, 4, 4))).get_title()
    'generation 2'
    """
    given, run = run, checked(run, species)
    geometry = geometry_of(run)
    record = record_of(run, species, generation)
    values = on_ground(densities(run, species)[record], run, matrix)
    colours = colour_range(values, scale)
    ax = axes_or_new(ax)
    places = _places_shown(given, geometry, units)
    drawn = _draw_cells(ax, within(values, colours), geometry, places, density_colours(), colours)
    ax.set_title(f"generation {int(run['generation'][record])}")
    if colourbar:
        add_colourbar(ax, drawn, f"{species} density", extend="max")
    return ax


def habitat_map(run: Data, *, units: str | None = None, ax: Axes | None = None) -> Axes:
    """A run's landscape: matrix, habitat, vacant and void cells.

    Parameters
    ----------
    run : run or map
        A run with a habitat map, or a map of its codes.
    units : {"cells", "ground"}, optional
        As in `lattice_map`.
    ax : Axes, optional
        Where to draw.

    Returns
    -------
    Axes
        The map.

    Examples
    --------
    >>> from patchwave import plot
    >>> [text.get_text() for text in plot.habitat_map([[0, 1]]).get_legend().texts]
    ['matrix', 'habitat']
    """
    cover = read_cover(run, None, None)
    codes = np.nan_to_num(cover.values, nan=VOID)
    if (unknown := np.setdiff1d(codes, range(len(HABITAT_COLOURS)))).size:
        raise InputError(
            f"the map holds {unknown[0]:g}, which is not a habitat code; "
            "pass a mask such as `map == 42`"
        )
    ax = axes_or_new(ax)
    one_each = Normalize(-0.5, len(HABITAT_COLOURS) - 0.5)
    places = _places_shown(run, cover.geometry, units)
    _draw_cells(ax, codes, cover.geometry, places, ListedColormap(HABITAT_COLOURS), one_each)
    kinds = VARIABLES["habitat"].flags
    handles = [
        Patch(facecolor=HABITAT_COLOURS[code], edgecolor=GUIDE, label=kinds[code])
        for code in np.unique(codes).astype(int)
    ]
    ax.legend(handles=handles, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    return ax


def _places_shown(data: Data, geometry: Geometry, units: str | None) -> Places:
    check_choice("units", units, (None, CELLS, "ground"))
    if units or not geometry.ground:
        return geometry.places_in(units)
    # A curved or uneven grid has its true shape, and north up, only on its own coordinates.
    is_run = isinstance(data, xr.Dataset) and "generation" in data.dims
    return geometry.cells if is_run and geometry.ground.is_even else geometry.ground


def _draw_cells(
    ax: Axes,
    values: NDArray[np.float64],
    geometry: Geometry,
    places: Places,
    palette: Colormap,
    colours: Normalize,
) -> ScalarMappable:
    lattice, true = geometry.lattice, geometry.ground or geometry.cells
    across, along = places.strides
    bounds = np.reshape(raster.extent(lattice), (2, 2)) * [[across], [along]]
    bounds += [[places.x[0, 0]], [places.y[0, 0]]]
    drawn: ScalarMappable
    if lattice.grid == "hex" and lattice.size <= _MOST_POLYGONS:
        corners = np.stack(places.at(*lattice.corners()), axis=-1).reshape(lattice.size, -1, 2)
        # Edges in the faces' colours close the hairline gaps that smoothing leaves.
        drawn = cells = PolyCollection(
            list(corners), cmap=palette, norm=colours, edgecolors="face", linewidths=0.3
        )
        cells.set_array(np.ma.masked_invalid(values.ravel()))
        ax.add_collection(cells)
    elif places.is_even or lattice.grid == "hex" or lattice.is_line:
        if lattice.grid == "hex":
            values = raster.pixels(values, lattice, _RASTER_PIXELS)[::-1]
        extent = tuple(bounds.ravel().tolist())
        drawn = ax.imshow(
            values, palette, colours, origin="lower", extent=extent, interpolation="nearest"
        )
    else:
        drawn = mesh = ax.pcolormesh(places.x, places.y, values, cmap=palette, norm=colours)
        corners = np.asarray(mesh.get_coordinates())
        bounds = np.array([corners.min(axis=(0, 1)), corners.max(axis=(0, 1))]).T
    # East is to the right and north is up, whichever way the rows and columns were stored.
    ways = np.sign(true.strides) * np.sign(places.strides)
    xlim, ylim = (np.sort(ends)[:: int(way)] for ends, way in zip(bounds, ways, strict=True))
    ax.set(xlim=xlim, ylim=ylim, **_axis_labels(places))
    aspect = true.steps[1] / true.steps[0] * abs(across / along)
    if not places.is_even:
        aspect = 1 / np.cos(np.radians(places.y.mean())) if places.degrees else 1.0
    # A long thin lattice is stretched across, or it would vanish.
    shape = aspect * np.ptp(ylim) / np.ptp(xlim)
    stretch = np.clip(shape, 1 / _MOST_ELONGATED, _MOST_ELONGATED) / shape
    ax.set_aspect(round(float(aspect * stretch), 12))
    if places.unit == CELLS:
        whole_ticks(ax.xaxis, ax.yaxis)
    else:
        ax.ticklabel_format(style="plain", useOffset=False)
        ax.locator_params(nbins=4)
    return drawn


def _axis_labels(places: Places) -> dict[str, str]:
    if places.degrees:
        return {"xlabel": "longitude (°E)", "ylabel": "latitude (°N)"}
    unit = f" ({as_text(places.unit)})" if places.unit not in ("", CELLS) else ""
    return {"xlabel": f"x{unit}", "ylabel": f"y{unit}"}
