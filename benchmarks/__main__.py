"""`python -m benchmarks [NAME...]` prints every ratio, or those of the named modules."""

import multiprocessing
import platform
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from benchmarks.harness import ratios_of


def main():
    modules = sorted(Path(__file__).parent.glob("[a-z]*.py"))
    known = [path.stem for path in modules if "\ndef measure(" in path.read_text("utf-8")]
    if unknown := set(sys.argv[1:]) - set(known):
        sys.exit(f"no benchmark {', '.join(sorted(unknown))}; there are {', '.join(known)}")
    print(f"Python {platform.python_version()} on {platform.machine()}\n")
    print("| ratio | measured | target | figures |\n|---|---|---|---|")
    for name in sys.argv[1:] or known:
        # A process each, so that one's threads and memory do not weigh on the next.
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
            ratios = process.submit(ratios_of, name).result()
        for ratio in ratios:
            bounds = (("≥", ratio.at_least), ("≤", ratio.at_most))
            target = ", ".join(f"{sign} {bound:g}" for sign, bound in bounds if bound is not None)
            target += "" if ratio.met else " **missed**"
            print(f"| {ratio.name} | {ratio.value:.3g} | {target} | {ratio.detail} |", flush=True)


if __name__ == "__main__":
    main()
