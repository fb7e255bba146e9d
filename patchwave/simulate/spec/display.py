"""A spec in brief: its model and lattice, and the keys that are not at their defaults."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from patchwave._display import Card, Fact
from patchwave.simulate.models.table import MODELS
from patchwave.simulate.spec.keys import value_at
from patchwave.simulate.spec.values import Section

if TYPE_CHECKING:
    from patchwave.simulate.spec.sections import Spec

_MOST_ITEMS = 8
_SAID_ALREADY = ("description", "format_version", "generations", "seed", "dynamics.model")


def spec_card(spec: "Spec") -> Card:
    rows, columns = spec.lattice.shape
    facts = [
        Fact("dynamics.model", spec.dynamics.model),
        Fact("lattice", f"{rows} × {columns} {spec.lattice.grid}, {spec.lattice.boundary}"),
        Fact("generations", spec.generations),
        Fact("seed", "drawn for each run" if spec.seed is None else spec.seed),
    ]
    changed = dict(_changed(spec, type(spec)()))
    # Last, so that a text that is cut short loses these defaults first.
    for key in (f"dynamics.{key.name}" for key in MODELS[spec.dynamics.model].keys):
        if (value := value_at(spec, key)) is not None:
            changed.setdefault(key, value)
    facts += [
        Fact(key, _as_typed(value))
        for key, value in changed.items()
        if key not in _SAID_ALREADY and not key.startswith("lattice.")
    ]
    title = f"Spec: {spec.description}" if spec.description else "Spec"
    return Card(title, facts, note="Other keys have their defaults.")


def _changed(section: Section, defaults: Section, prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in section:
        default = getattr(defaults, name)
        if isinstance(default, Section):
            yield from _changed(value, default, f"{prefix}{name}.")
        elif isinstance(value, dict):
            yield from ((f"{prefix}{name}.{key}", each) for key, each in value.items())
        elif value != default:
            yield prefix + name, value


def _as_typed(value: Any) -> str:
    """A setting is not a measurement, so it keeps its digits."""
    if isinstance(value, Section | dict):
        pairs = (f"{key} = {_as_typed(each)}" for key, each in dict(value).items())
        return f"{{{', '.join(pairs)}}}"
    if isinstance(value, tuple):
        items = [*map(_as_typed, value[:_MOST_ITEMS]), *["..."] * (len(value) > _MOST_ITEMS)]
        return f"[{', '.join(items)}]"
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)
