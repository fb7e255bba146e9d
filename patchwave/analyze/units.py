"""How a result says its units without gaining a field or key, which programs may be counting."""

from typing import Any, TypeVar

from patchwave._display import Shown


class WithUnits(Shown):
    """Gives a dataclass the attributes `distance_unit` and `time_unit`, which are "" if unknown."""

    __slots__ = ("_units",)

    @property
    def distance_unit(self) -> str:
        """The unit of distances, such as "cells", "m" or "km"; empty if unknown or unused."""
        return getattr(self, "_units", ("", ""))[0]

    @property
    def time_unit(self) -> str:
        """The unit of time, such as "generations" or "years"; empty if unknown or unused."""
        return getattr(self, "_units", ("", ""))[1]

    def __getstate__(self) -> Any:
        return vars(self), self.distance_unit, self.time_unit

    def __setstate__(self, state: Any) -> None:
        fields, *units = state if isinstance(state, tuple) else (state,)
        vars(self).update(fields)
        marked(self, *units)


_Result = TypeVar("_Result", bound=WithUnits)


def marked(result: _Result, distance_unit: str = "", time_unit: str = "") -> _Result:
    """`result`, which now knows its units."""
    object.__setattr__(result, "_units", (distance_unit, time_unit))
    return result


class Measures(dict[str, float]):
    """Numbers by name, some of which are distances in `distance_unit`."""

    distance_unit = ""
