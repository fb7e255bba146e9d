"""The demo command: the whole job, once for each regime."""

from pathlib import Path
from typing import Annotated

from patchwave.cli.options import Format, output_option
from patchwave.cli.output import Row, print_rows, print_table, say
from patchwave.cli.progress import progress_bar

PRESETS = {
    "spirals": "comins1992-spirals",
    "spatial_chaos": "comins1992-chaos",
    "crystal_lattice": "comins1992-crystal",
    "metapopulation": "hirzel2007-metapopulation",
    "mainland_island": "hirzel2007-mainland-island",
    "spiral_fragments": "hirzel2007-spiral-fragments",
}
_HEADINGS = {
    "expected": "expected",
    "regime": "predicted",
    "probability": "probability",
    "confidence": "confidence",
    "local_period": "period",
    "mean_correlation": "synchrony",
    "cv2_weighted": "CV²",
}
_STATISTICS = ("local_period", "mean_correlation", "cv2_weighted")


def demo(
    output: Annotated[Path, output_option("DIR", "The folder for archives and gallery.")] = Path(
        "patchwave-demo"
    ),
    output_format: Format = "table",
) -> None:
    """Simulate, archive, analyse, classify and draw the six regimes.

    Each is classified from its archive alone. The table's period, synchrony and CV² are the
    statistics local_period, mean_correlation and cv2_weighted.
    """
    from patchwave import analyze, classify, datasets, simulate
    from patchwave.plot.figures import save_figure
    from patchwave.plot.gallery import gallery

    rows: list[Row] = []
    shown = []
    with progress_bar("Regimes") as progress:
        for expected, preset in PRESETS.items():
            progress(len(rows), len(PRESETS))
            file = simulate.run_to_file(preset, output / f"{preset}.nc")
            run = datasets.load(file)
            statistics = analyze.summarize(run, statistics=_STATISTICS)
            verdict = classify.predict(run)
            shown.append((run, verdict.regime))
            rows.append(
                {
                    "file": file,
                    "expected": expected,
                    "regime": verdict.regime,
                    "probability": verdict.probabilities.get(verdict.regime),
                    "confidence": verdict.confidence,
                    **{name: statistics[name] for name in _STATISTICS},
                }
            )
    save_figure(gallery(shown), output / "gallery.png")
    if output_format == "table":
        print_table(list(_HEADINGS.values()), [[row[name] for name in _HEADINGS] for row in rows])
    else:
        print_rows(rows, output_format)
    say(f"\nWrote the six archives and {output / 'gallery.png'}")
