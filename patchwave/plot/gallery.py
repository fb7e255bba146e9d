"""The demo's picture: a run of each regime, with the classifier's verdict on it."""

from collections.abc import Sequence

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from patchwave.classify.names import regime_label
from patchwave.lattice.grid import HEX_ROW_SPACING
from patchwave.plot.colours import INK, REGIME_COLOURS
from patchwave.plot.figures import new_figure
from patchwave.plot.maps import lattice_map

_CAPTION = "Hosts in the last generation, from few (dark) to many (bright). Grey is matrix."


def gallery(examples: Sequence[tuple[xr.Dataset, str]]) -> Figure:
    """Three runs on squares above three on hexagons, each headed by its regime."""
    figure = new_figure(10.4, 7.7)
    figure.set_layout_engine("constrained", w_pad=0.12, h_pad=0.1)
    grid = figure.subplots(2, 3, height_ratios=(1, HEX_ROW_SPACING))
    for ax, (run, regime) in zip(grid.flat, examples, strict=True):
        lattice_map(run, colourbar=False, ax=ax).set_axis_off()
        _head(ax, regime)
    figure.supxlabel(_CAPTION, size=10, color=INK)
    return figure


def _head(ax: Axes, regime: str) -> None:
    ax.set_title("")
    name = regime_label(regime).capitalize()
    ax.set_title(name, loc="left", size=14, weight="bold", pad=13)
    colour = REGIME_COLOURS[regime]
    ax.add_patch(Rectangle((0, 1.014), 1, 0.02, fc=colour, transform=ax.transAxes, clip_on=False))
