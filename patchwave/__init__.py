"""Simulate, archive, analyse and classify the spatial dynamics of populations.

Start with ``from patchwave import analyze, classify, datasets, simulate``. Nothing heavy is
imported here, so that the command starts quickly.
"""

from typing import TYPE_CHECKING

from patchwave._errors import InputError
from patchwave._lazy import on_first_use

if not TYPE_CHECKING:
    # So that `patchwave.datasets` is there whichever other part has been imported.
    __getattr__ = on_first_use(__name__)[0]

__version__ = "1.1.0"
__all__ = ["InputError", "__version__"]
