"""Rebuild the shipped training table: python -m studies.train"""

import argparse
import gzip
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd
from rich.progress import track

from patchwave._files import replacing
from patchwave.classify.features import FEATURES, examine
from patchwave.classify.measures.record import Ruling
from patchwave.classify.models import TRAINING_TABLE
from studies import sampling, views
from studies.labels import hybrid

# Sides of the lattice (None: as published), and runs of each regime.
DESIGN = (
    (None, 120),
    ([24, 26, 28, 30, 32, 36], 200),
    ([40, 48, 56, 64], 60),
    ([80, 96, 128], 10),
)


def rows(share: float) -> Iterator[dict[str, Any]]:
    """Each run is seen twice: whole, and shortened, thinned, noisy or without its map."""
    number = 0
    for part, (sides, each) in enumerate(DESIGN):
        each = round(each * share)
        runs = sampling.sample((sampling.TRAINING, part), each, sides, habits=sides is not None)
        for region, run, random in track(runs, f"Sides {sides or 30}", total=6 * each):
            number += 1
            whole, degraded = examine(run), examine(views.degraded(run, random))
            if isinstance(whole, Ruling) or isinstance(degraded, Ruling):
                continue
            spec = json.loads(run.attrs["spec"])
            about = {
                "run": number,
                "regime": region.regime,
                "landscape": region.landscape,
                "host_dispersal": spec["dispersal"]["host"],
                "parasitoid_dispersal": spec["dispersal"]["parasitoid"],
                "hybrid": hybrid(region.regime, dict(zip(FEATURES, whole, strict=True))),
            }
            for view, values in (("whole", whole), ("degraded", degraded)):
                yield about | {"view": view} | dict(zip(FEATURES, values, strict=True))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--output", type=Path, default=Path(str(TRAINING_TABLE)))
    parser.add_argument("--share", type=float, default=1.0, help="of the usual number of runs")
    options = parser.parse_args()
    table = pd.DataFrame(rows(options.share))
    text = table.round(4).to_csv(index=False, float_format="%.3g", lineterminator="\n")
    with replacing(options.output) as temporary:
        temporary.write_bytes(gzip.compress(text.encode(), mtime=0))
    print(table[table["view"] == "whole"].groupby(["regime", "hybrid"]).size().to_string())


if __name__ == "__main__":
    main()
