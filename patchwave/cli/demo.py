"""The demo command: the whole job, once for each regime."""

import sys
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Annotated, Any

from patchwave._files import as_path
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
    from numba.core import event

    from patchwave import analyze, classify, datasets, simulate
    from patchwave.plot.figures import save_figure
    from patchwave.plot.gallery import gallery

    files = [output / f"{preset}.nc" for preset in PRESETS.values()]
    runs: list[Any] = []
    verdicts = []
    with ExitStack() as helpers, progress_bar("Regimes") as progress:
        for preset, file in zip(PRESETS.values(), files, strict=True):
            progress(len(runs), len(PRESETS))
            with event.install_recorder("numba:compile") as compiled:
                runs.append(datasets.load(simulate.run_to_file(preset, file)))
            if compiled.buffer and len(runs) == 1:
                _compile_statistics_meanwhile(file, helpers)
            verdicts.append(classify.predict(runs[-1]))
        shown = [(run, verdict.regime) for run, verdict in zip(runs, verdicts, strict=True)]
        save_figure(gallery(shown), output / "gallery.png")
    rows: list[Row] = []
    for expected, file, run, verdict in zip(PRESETS, files, runs, verdicts, strict=True):
        statistics = analyze.summarize(run, statistics=_STATISTICS)
        rows.append(
            {
                "file": as_path(file),
                "expected": expected,
                "regime": verdict.regime,
                "probability": verdict.probabilities.get(verdict.regime),
                "confidence": verdict.confidence,
                **{name: statistics[name] for name in _STATISTICS},
            }
        )
    if output_format == "table":
        print_table(list(_HEADINGS.values()), [[row[name] for name in _HEADINGS] for row in rows])
    else:
        print_rows(rows, output_format)
    say(f"\nWrote the six archives and {output / 'gallery.png'}")


def _compile_statistics_meanwhile(file: Path, helpers: ExitStack) -> None:
    """Have a second core, if there is one, put the statistics' kernels into the cache."""
    import subprocess

    from joblib import cpu_count

    if cpu_count() > 1:
        command = [sys.executable, "-P", "-m", "patchwave", "analyze"]
        command += ["--statistics", ",".join(_STATISTICS), "--", str(file)]
        quiet = subprocess.DEVNULL
        with suppress(OSError):
            helper = helpers.enter_context(subprocess.Popen(command, stdout=quiet, stderr=quiet))
            # A demo that fails or is interrupted neither waits for it nor leaves it running.
            helpers.push(lambda failure, *_: helper.kill() if failure else None)
