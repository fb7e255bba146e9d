"""A sweep that is already done: its runs are files, which are only read."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import xarray as xr

from patchwave import datasets
from patchwave._files import stamp_of
from patchwave.sweep.sources.foreign import Foreign
from patchwave.sweep.sources.run_lists import FILE, path_of
from patchwave.sweep.sources.source import Point

STAMP = "stamp"
# Columns that tell runs apart, and are no axis of a map.
LABELS = (FILE, "seed", "replicate", "landscape_seed", "landscape_replicate")


@dataclass
class Finished(Foreign):
    """Files are relative to `folder`, and `fixed` has the columns that are the same in all rows."""

    key = "runs"
    bookkeeping = ()

    folder: Path

    def locate(self, point: Point) -> Point:
        """The values that a worker needs: the file's full path, and its size and time."""
        path = path_of(point[FILE], self.folder)
        return {FILE: str(path), STAMP: stamp_of(path)}

    def run(self, values: Point) -> xr.Dataset:
        return datasets.load(values[FILE], **self.load_options)

    def check(self, values: Point) -> None:
        """A file that cannot be read is a failed row."""

    def run_bytes(self, values: Point) -> float:
        return (stamp_of(path_of(values[FILE], self.folder)) or [0])[0]

    def rerun(self) -> dict[str, Any]:
        return {"files": self.files}
