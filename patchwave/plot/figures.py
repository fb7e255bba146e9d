"""Making and saving figures."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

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


def as_text(name: object) -> str:
    """A user's name for something, kept from being read as a formula between dollar signs."""
    return str(name).replace("$", r"\$")


def say_empty(ax: Axes, why: str) -> Axes:
    """Write on axes that have nothing to show why that is so."""
    ax.text(0.5, 0.5, why, transform=ax.transAxes, ha="center", va="center", wrap=True)
    ax.set(xticks=[], yticks=[])
    return ax
