"""Runs Hirzel's full design, and prints its time and peak memory.

python -m studies.full_design DIR [--workers N]
"""

import argparse
import subprocess
import sys
import time
from contextlib import suppress

import psutil

from patchwave import sweep


def run_sweep(folder: str, workers: int) -> tuple[float, int]:
    """Seconds, and the peak resident bytes of the command and its workers together."""
    command = ["sweep", "hirzel2007-full", "-o", folder, "--workers", str(workers)]
    started, peak = time.perf_counter(), 0
    process = psutil.Popen([sys.executable, "-m", "patchwave", *command], stdout=subprocess.DEVNULL)
    while process.poll() is None:
        with suppress(psutil.Error):
            family = [process, *process.children(recursive=True)]
            peak = max(peak, sum(member.memory_info().rss for member in family))
        time.sleep(0.5)
    if process.returncode:
        sys.exit("the sweep failed")
    return time.perf_counter() - started, peak


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", help="a new folder, since a resumed sweep would seem quicker")
    parser.add_argument("--workers", type=int, default=2)
    options = parser.parse_args()
    seconds, peak = run_sweep(options.folder, options.workers)
    results = sweep.load_results(options.folder)
    print(f"{len(results):,} runs in {seconds / 60:.1f} min; peak memory {peak / 1e6:,.0f} MB")
    print(results["outcome"].value_counts().to_string(), results["regime"].value_counts(), sep="\n")


if __name__ == "__main__":
    main()
