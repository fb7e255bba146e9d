"""Making and saving figures."""

from collections.abc import Iterable

from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from patchwave._errors import InputError
from patchwave._files import PathLike, replacing


def new_figure(width: float, height: float) -> Figure:
    """A figure, in inches, that pyplot does not know of: it needs no screen and no closing."""
    return Figure(figsize=(width, height), layout="constrained")


def save_figure(figure: Figure, path: PathLike, *, dpi: float = 130) -> None:
    """Write a PNG, whole or not at all."""
    with replacing(path) as temporary:
        figure.savefig(temporary, format="png", dpi=dpi)


def axes_or_new(ax: Axes | None) -> Axes:
    """`ax`, or the axes of a new pyplot figure, which a notebook or `plt.show()` displays."""
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(layout="constrained")[1]


def add_colourbar(ax: Axes, drawn: ScalarMappable, label: str, *, extend: str = "neither") -> None:
    """A colour bar as tall as `ax`, whatever the shape of its picture."""
    ax.figure.colorbar(drawn, cax=ax.inset_axes((1.03, 0, 0.04, 1)), label=label, extend=extend)


def whole_ticks(*axes: Axis) -> None:
    """Put ticks at whole numbers only, as cells and generations are."""
    for axis in axes:
        axis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1, steps=[1, 2, 5]))


def as_text(name: object) -> str:
    """A user's name for something, kept from being read as a formula between dollar signs."""
    return str(name).replace("$", r"\$")


def say_empty(ax: Axes, why: str) -> Axes:
    """Write on axes that have nothing to show why that is so."""
    ax.text(0.5, 0.5, why.replace(": ", ":\n"), transform=ax.transAxes, ha="center", va="center")
    ax.set(xticks=[], yticks=[])
    return ax


def legend_above(ax: Axes) -> None:
    """A legend in one line above the axes, where it hides no data."""
    if ax.get_legend_handles_labels()[0]:
        ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=4, frameon=False, borderaxespad=0)


def require_columns(table: object, columns: Iterable[str], source: str) -> None:
    """Refuse anything but the table that the function `source` returns."""
    present = getattr(table, "columns", ())
    for column in columns:
        if column not in present:
            raise InputError(f"expected a table from {source}, but this has no column {column!r}")
