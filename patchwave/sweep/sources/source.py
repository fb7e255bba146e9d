"""What a sweep asks of whatever makes its runs."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, ClassVar

import xarray as xr

Point = dict[str, Any]


@dataclass(frozen=True)
class Fingerprint:
    """Digests, by name, of the user's `code` and of the `inputs` that it may read.

    `libraries` are the packages that the code imports.
    """

    code: dict[str, str] = field(default_factory=dict)
    inputs: dict[str, str] = field(default_factory=dict)
    libraries: tuple[str, ...] = ()


class Source(ABC):
    """Makes a run from its values: the varied keys and the seeds. It is sent to the workers."""

    # The key of a sweep file that chooses this source.
    key: ClassVar[str]
    # The columns that tell apart the runs of one combination.
    bookkeeping: ClassVar[tuple[str, ...]] = ("replicate", "seed")

    fingerprint = Fingerprint()

    @abstractmethod
    def run(self, values: Point) -> xr.Dataset:
        """One run. An exception makes it a failed row."""

    @contextmanager
    def lend(self, values: Point) -> Iterator[xr.Dataset]:
        """`run`, for a block that only measures it, and neither edits nor keeps it."""
        yield self.run(values)

    @abstractmethod
    def check(self, values: Point) -> None:
        """Refuse values with which no run could start."""

    @abstractmethod
    def parameters(self) -> dict[str, Any]:
        """What all runs share unless it is varied, in JSON's types."""

    @abstractmethod
    def description(self) -> dict[str, Any]:
        """The keys of the sweep file that chose this source, as given, in JSON's types."""

    def prepare(self) -> None:  # noqa: B027 (most sources need nothing)
        """Called in a worker before each run. An exception stops the whole sweep."""

    def default(self, key: str) -> Any:
        """The value of a varied key in a case that leaves it out."""
        return self.parameters().get(key)

    def run_bytes(self, values: Point) -> float:
        """The size in memory of the run's densities; 0 if that cannot be known beforehand."""
        return 0

    def rerun(self) -> dict[str, Any]:
        """What `rerun_command` needs to find in the folder, besides the description."""
        return {}

    @property
    def replays(self) -> bool:
        """Whether the sweep's folder is enough to make a run again, with no code of the user's."""
        return False
