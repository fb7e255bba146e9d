"""Runs the shipped sweeps for Comins' Fig. 3 and Hirzel's Fig. 5, and draws their maps.

python -m studies.regime_maps [--workers N] [--folder DIR] [--images DIR]
"""

import argparse
import tempfile
from pathlib import Path

from patchwave import plot, sweep
from patchwave.cli.progress import progress_bar
from patchwave.plot.figures import save_figure

PANELS = {"comins1992-fig3": "dynamics.growth", "hirzel2007-fig5": "case"}


def draw(name: str, folder: Path, images: Path, workers: int | None) -> None:
    with progress_bar(name) as progress:
        results = sweep.run(name, folder / name, workers=workers, progress=progress)
    table = sweep.regime_map(results, "dispersal.host", "dispersal.parasitoid", by=PANELS[name])
    save_figure(plot.regime_maps(table), images / f"{name}.png", dpi=110)
    counts = results.groupby([PANELS[name], "regime"], dropna=False).size().unstack(fill_value=0)
    print(f"{name}, by {sweep.describe(folder / name).model}:\n{counts.to_string()}\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--workers", type=int)
    parser.add_argument("--folder", type=Path, help="keep the sweeps here, to resume or explore")
    parser.add_argument("--images", type=Path, default=Path(__file__).parents[1] / "docs/images")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        for name in PANELS:
            draw(name, options.folder or Path(scratch), options.images, options.workers)


if __name__ == "__main__":
    main()
