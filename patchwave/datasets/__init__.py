"""What a run is: archives in and out, and users' own tables, maps and runs."""

from patchwave.datasets.runs import from_arrays, lattice_of
from patchwave.datasets.series import from_series

__all__ = ["from_arrays", "from_series", "lattice_of"]
