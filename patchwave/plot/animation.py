"""A run as a looping GIF."""

import io
from numbers import Integral

from PIL import Image, ImageDraw, ImageFont

from patchwave._errors import InputError
from patchwave._files import PathLike, replacing
from patchwave._memory import require_memory
from patchwave.analyze.sources import Data
from patchwave.datasets.runs import geometry_of
from patchwave.plot import raster
from patchwave.plot.densities import Scale, checked, colour_range, densities, on_ground

FRAMES = 120

_CAPTION_HEIGHT, _CAPTION_WIDTH = 20, 200
_SIZES = range(16, 4001)
# GIF counts in hundredths of a second, and browsers slow down anything under two of them.
_SLOWEST, _FASTEST = 0.1, 50


def animate(
    run: Data,
    path: PathLike,
    *,
    species: str = "host",
    last: int = FRAMES,
    fps: float = 10,
    size: int = 420,
    scale: Scale = "auto",
    matrix: bool = False,
) -> None:
    """Write the `last` recorded generations as a GIF, with one range of colours throughout.

    The lattice's longer side is at most `size` pixels, and `fps` is in frames a second.

    Parameters
    ----------
    run : run, pandas or xarray object, or array
        Densities on a lattice. Labels say which axis is which; a plain array is (generation, y, x).
    path : path
        The file to write.
    species : {"host", "parasitoid"}
        Which of a run's species.
    last : int
        How many final records become frames.
    fps : float
        Frames a second, from 0.1 to 50.
    size : int
        Pixels along the longer side, from 16 to 4,000.
    scale : {"auto", "linear", "log"}
        The scale of the colours.
    matrix : bool
        Colour the matrix by its density too.

    Examples
    --------
    >>> import numpy as np
    >>> from patchwave import plot
    >>> plot.animate(np.ones((3, 4, 4)), "run.gif", size=40)
    """
    gif = gif_of(run, species=species, last=last, fps=fps, size=size, scale=scale, matrix=matrix)
    with replacing(path) as temporary:
        temporary.write_bytes(gif)


def gif_of(
    run: Data, *, species: str, last: int, fps: float, size: int, scale: Scale, matrix: bool
) -> bytes:
    """The bytes of the GIF that `animate` writes."""
    if not isinstance(last, Integral) or last < 1:
        raise InputError(f"last: must be a whole number from 1, not {last}")
    if not _SLOWEST <= fps <= _FASTEST:
        raise InputError(f"fps: must be from {_SLOWEST} to {_FASTEST}, not {fps}")
    if size not in _SIZES:
        raise InputError(f"size: must be from {_SIZES[0]} to {_SIZES[-1]} pixels, not {size}")
    run = checked(run, species).isel(generation=slice(-last, None))
    values, geometry = on_ground(densities(run, species), run, matrix), geometry_of(run)
    # Pillow holds every frame, and its difference from the one before, until the end.
    require_memory(2 * len(values) * size**2, "the animation", "use fewer or smaller frames")
    colours = colour_range(values, scale)
    font = ImageFont.load_default(13)
    first, *rest = (
        _captioned(
            raster.north_up(raster.picture(field, geometry.lattice, colours, size), geometry),
            f"{species}, generation {number}",
            font,
        )
        for field, number in zip(values, run["generation"].to_numpy(), strict=True)
    )
    gif = io.BytesIO()
    first.save(gif, "GIF", save_all=True, append_images=rest, duration=1000 / fps, loop=0)
    return gif.getvalue()


def _captioned(
    picture: Image.Image, caption: str, font: ImageFont.FreeTypeFont | ImageFont.ImageFont
) -> Image.Image:
    shape = (max(picture.width, _CAPTION_WIDTH), picture.height + _CAPTION_HEIGHT)
    frame = Image.new("P", shape, raster.WHITE)
    frame.putpalette(picture.getpalette() or [])
    frame.paste(picture)
    ImageDraw.Draw(frame).text((2, picture.height + 2), caption, raster.DARKEST, font)
    return frame
