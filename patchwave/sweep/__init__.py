"""Many runs: sweep a spec's keys, resume and extend the sweep, summarise it, reanalyse archives."""

from typing import TYPE_CHECKING

from patchwave._lazy import on_first_use

if TYPE_CHECKING:
    from patchwave.sweep.design.reading import preset_text, presets
    from patchwave.sweep.estimates import Estimate, estimate
    from patchwave.sweep.execute import run
    from patchwave.sweep.reanalysis import reanalyze
    from patchwave.sweep.store.results import (
        Description,
        describe,
        load_results,
        load_run,
        rerun_command,
    )
    from patchwave.sweep.summaries import persistence, regime_map
    from patchwave.sweep.workers.pool import parallel_map
else:
    __getattr__, __dir__ = on_first_use(__name__)

__all__ = [
    "Description",
    "Estimate",
    "describe",
    "estimate",
    "load_results",
    "load_run",
    "parallel_map",
    "persistence",
    "preset_text",
    "presets",
    "reanalyze",
    "regime_map",
    "rerun_command",
    "run",
]
