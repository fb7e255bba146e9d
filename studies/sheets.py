"""Draw the corpus, to check its labels by eye: python -m studies.sheets SHEET.png [FAMILY ...]"""

import argparse
from itertools import groupby
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from studies.corpus import fresh
from studies.corpus.families import FAMILIES, Member, members

_KNOWN = FAMILIES | fresh.FAMILIES


def contact_sheet(chosen: list[Member], cache: Path | None, across: int) -> Figure:
    """For each run, the last map of hosts and, beside it, its fullest row through time."""
    groups = [list(each) for _, each in groupby(chosen, lambda one: (one.family, one.label))]
    each = 1 + max(member.number for member in chosen)
    rows, columns = -(-len(groups) // across), 2 * each * across
    figure = Figure(figsize=(0.8 * columns, 0.95 * rows))
    for place, group in enumerate(groups):
        row, first = place // across, place % across * 2 * each
        top = 1 - (row + 0.15) / rows
        figure.text(first / columns, top, f" {group[0].family}: {group[0].label}", size=8)
        for member in group:
            host = member.run(cache, _KNOWN)["host"].values[-160:]
            shade = np.sqrt(host / np.quantile(host[host > 0], 0.97)).clip(max=1)
            pictures = shade[-1], shade[:, shade.std(axis=0).sum(axis=1).argmax()]
            for half, picture in enumerate(pictures):
                left = (first + 2 * member.number + 0.96 * half) / columns
                ax = figure.add_axes((left, top - 0.84 / rows, 0.94 / columns, 0.8 / rows))
                ax.imshow(picture, cmap="magma", aspect="auto", interpolation="nearest")
                ax.set_axis_off()
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("output", type=Path)
    parser.add_argument("families", nargs="*", help="by default, the whole corpus")
    parser.add_argument("--each", type=int, default=4, help="runs of each family and label")
    parser.add_argument("--across", type=int, default=3, help="labels side by side")
    parser.add_argument("--cache", type=Path, help="a folder that keeps the simulated runs")
    options = parser.parse_args()
    families = {name: _KNOWN[name] for name in options.families or FAMILIES}
    sheet = contact_sheet(list(members(families, options.each)), options.cache, options.across)
    sheet.savefig(options.output, dpi=100)


if __name__ == "__main__":
    main()
