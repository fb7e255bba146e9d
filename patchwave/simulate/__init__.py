"""Spec in, run out: coupled map lattices of hosts and parasitoids, and their relatives."""

from patchwave.simulate.dynamics import bifurcation, lyapunov
from patchwave.simulate.replaying import extend, replay
from patchwave.simulate.running import run, run_to_file
from patchwave.simulate.spec.loading import load_spec, preset_text, presets
from patchwave.simulate.spec.sections import Spec

__all__ = [
    "Spec",
    "bifurcation",
    "extend",
    "load_spec",
    "lyapunov",
    "preset_text",
    "presets",
    "replay",
    "run",
    "run_to_file",
]
