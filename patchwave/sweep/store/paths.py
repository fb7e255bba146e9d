"""Where each part of a sweep is stored. It imports nothing heavy, to tell a sweep from a run."""

from pathlib import Path

from patchwave._files import PathLike, as_path


class FolderPaths:
    def __init__(self, path: PathLike) -> None:
        self.path = as_path(path)
        self.manifest_file = self.path / "sweep.json"
        self.base_file = self.path / "base.toml"
        self.journal_file = self.path / "runs.sqlite"
        self.results_csv = self.path / "results.csv"
        self.results_netcdf = self.path / "results.nc"
        self.archives = self.path / "archives"

    @property
    def holds_sweep(self) -> bool:
        return self.manifest_file.is_file()

    def archive(self, run: str) -> Path:
        return self.archives / f"{run}.nc"
