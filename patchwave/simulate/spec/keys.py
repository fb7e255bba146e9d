"""A spec's values by dotted key."""

from functools import cache, lru_cache
from operator import attrgetter
from typing import TYPE_CHECKING, Any

from patchwave._errors import InputError

if TYPE_CHECKING:
    from patchwave.simulate.spec.sections import Spec

_getter = lru_cache(maxsize=512)(attrgetter)


def value_at(spec: "Spec", key: str) -> Any:
    if not key.startswith("dynamics.parameters."):
        return _getter(key)(spec)
    return spec.dynamics.parameters[key.removeprefix("dynamics.parameters.")]


def is_set(spec: "Spec", key: str) -> bool:
    """Whether a key, or any key of a section, is not at its default."""
    value, default = value_at(spec, key), _default(type(spec), key)
    return value is not default and bool(value != default)


def refuse_keys(spec: "Spec", keys: list[str] | tuple[str, ...], reason: str) -> None:
    """Refuse the first of `keys` that is not at its default."""
    for key in keys:
        if is_set(spec, key):
            raise InputError(f"{key}: {reason}")


@cache
def _default(kind: "type[Spec]", key: str) -> Any:
    return value_at(kind(), key)
