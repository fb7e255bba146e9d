"""How much was recorded."""

from patchwave.analyze.summary.recording import Group, Recording


def _measure(recording: Recording) -> dict[str, float]:
    return {"recorded_generations": len(recording.times)}


GROUP = Group(("recorded_generations",), _measure, ("recorded_generations",), need_life=False)
