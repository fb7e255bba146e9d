"""Grids, neighbourhoods, boundaries and distances: the one home of geometry.

Only `Lattice` is public. The other modules here serve the rest of the package.
"""

from patchwave.lattice.grid import Lattice

__all__ = ["Lattice"]
