"""Finding a fact about a run only once, while nothing can edit the run."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from inspect import unwrap
from typing import Any, TypeVar

Fact = TypeVar("Fact")

_held: ContextVar[tuple[Any, dict[object, Any]] | None] = ContextVar("held", default=None)


@contextmanager
def unchanged(run: Any) -> Iterator[None]:
    """A promise that the block does not edit `run`, so what is `remembered` of it stays true."""
    held = _held.get()
    token = _held.set(held if held and held[0] is run else (run, {}))
    try:
        yield
    finally:
        _held.reset(token)


def remembered(find: Callable[[Any], Fact]) -> Callable[[Any], Fact]:
    """`find`, called only once for a run that is `unchanged`, and every time for any other."""

    @wraps(find)
    def recall(run: Any) -> Any:
        held = _held.get()
        if held is None or held[0] is not run:
            return find(run)
        if find not in held[1]:
            held[1][find] = find(run)
        return held[1][find]

    return recall


def vouch(run: Any, fact: Callable[[Any], Fact], value: Fact) -> None:
    """Spare the search for a `remembered` fact of an `unchanged` run, whose maker knows it."""
    held = _held.get()
    if held and held[0] is run:
        held[1][unwrap(fact)] = value
