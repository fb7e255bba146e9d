"""The demo command: the whole job, once for each regime."""

from pathlib import Path
from typing import Annotated, Any

from patchwave._files import as_path
from patchwave.cli.first_use import compiling_meanwhile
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
STATISTICS = ("local_period", "mean_correlation", "cv2_weighted")
_HEADINGS = {
    "expected": "expected",
    "regime": "predicted",
    "probability": "probability",
    "confidence": "confidence",
    "local_period": "period",
    "mean_correlation": "synchrony",
    "cv2_weighted": "CV²",
}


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
    files = [output / f"{preset}.nc" for preset in PRESETS.values()]
    with compiling_meanwhile(), progress_bar("Regimes") as progress:
        from patchwave import analyze, classify, datasets, simulate

        runs: list[Any] = []
        for preset, file in zip(PRESETS.values(), files, strict=True):
            progress(len(runs), len(PRESETS))
            runs.append(datasets.load(simulate.run_to_file(preset, file)))
        from patchwave.plot.figures import save_figure
        from patchwave.plot.gallery import gallery

        summaries = [analyze.summarize(run, statistics=STATISTICS) for run in runs]
        verdicts = classify.predict_many(runs)
        shown = [(run, verdict.regime) for run, verdict in zip(runs, verdicts, strict=True)]
        save_figure(gallery(shown), output / "gallery.png")
    rows: list[Row] = []
    for expected, file, statistics, verdict in zip(
        PRESETS, files, summaries, verdicts, strict=True
    ):
        rows.append(
            {
                "file": as_path(file),
                "expected": expected,
                "regime": verdict.regime,
                "probability": verdict.probabilities.get(verdict.regime),
                "confidence": verdict.confidence,
                **statistics,
            }
        )
    if output_format == "table":
        print_table(list(_HEADINGS.values()), [[row[name] for name in _HEADINGS] for row in rows])
    else:
        print_rows(rows, output_format)
    say(f"\nWrote the six archives and {output / 'gallery.png'}")
