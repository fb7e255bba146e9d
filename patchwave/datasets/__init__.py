"""What a run is: archives in and out, and users' own tables, maps and runs.

Every function of patchwave reads pandas and xarray objects by the same rules:

- An axis is known by its name (`Step`, `year`, `station`, `easting`, `row` and so on), its CF
  attributes, or its labels: dates of any calendar, years, "week 3" or "pond 3".
- Times that label an axis are kept, so columns 0, 2 and 4 are two units apart.
- Spare dimensions of length 1, such as `band`, are dropped. Replicates beside space are refused.
- A Dataset's densities are `value`, `host` and `parasitoid`, their synonyms such as `prey` and
  `predator`, or its only variable.
- A Dataset with one dimension, or a dict of series, is the table that has them as columns. A
  warning says so if a Dataset's variables become sites.
- No-data marks that were left in the values, as rioxarray leaves them, become gaps.
- The unit of x and y comes from their attribute `units`, a reference system, or names such as `lon`
  and `lat` or `x_km`. Unlabelled x and y that look like degrees get a warning.
- Degrees give great circles on a sphere of radius 6,370 km, across the antimeridian too. A global
  grid is not joined at its seam.
- A projection that stretches lengths by over 2% is measured on the sphere instead. Otherwise north
  is the projection's. One that changes areas by over 2% gets a warning in landscape metrics, which
  stay as projected.
- Counting in cells that are not square gets a warning. True distances between such cells are taken
  pair by pair.
"""

from typing import TYPE_CHECKING

from patchwave._lazy import on_first_use

if TYPE_CHECKING:
    from patchwave.datasets.archive.writing import save
    from patchwave.datasets.loading import load
    from patchwave.datasets.maps.reading import read_map
    from patchwave.datasets.runs import from_arrays, lattice_of
    from patchwave.datasets.series import from_series
    from patchwave.datasets.tables.reading import read_table
else:
    __getattr__, __dir__ = on_first_use(__name__)

__all__ = ["from_arrays", "from_series", "lattice_of", "load", "read_map", "read_table", "save"]
