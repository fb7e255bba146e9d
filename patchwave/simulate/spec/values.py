"""The kinds of value in a spec: bounded numbers, and what may stand for one number a cell."""

from typing import Annotated, Any, Literal, TypeAlias

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray
from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    GetCoreSchemaHandler,
    Tag,
)
from pydantic_core import core_schema

from patchwave.datasets.variables import MAP


def _plain_number(value: Any) -> Any:
    if isinstance(value, bool | np.bool_):
        raise ValueError("must be a number, not true or false")
    return value.item() if isinstance(value, np.generic) else value


_NUMERIC = BeforeValidator(_plain_number)
Number: TypeAlias = Annotated[float, _NUMERIC]
Amount: TypeAlias = Annotated[float, Field(ge=0), _NUMERIC]
Share: TypeAlias = Annotated[float, Field(ge=0, le=1), _NUMERIC]
Index: TypeAlias = Annotated[int, Field(ge=0), _NUMERIC]
# Archives number generations with 32 bits.
MOST_GENERATIONS = 2**31 - 1
Count: TypeAlias = Annotated[int, Field(ge=1, le=MOST_GENERATIONS), _NUMERIC]


# Stands for an array in an archive's spec: the array is one of the archive's variables.
IN_ARCHIVE = "<in the archive>"


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class CellArray:
    """A read-only number for every cell, which compares by value and dumps as nested lists.

    `places` has the coordinates that it came with, if any.
    """

    places: xr.Coordinates | None = None

    def __init__(self, values: "ArrayLike | CellArray") -> None:
        if isinstance(values, CellArray):
            self.values: NDArray[np.float64] = values.values
            self.places = values.places
            return
        if isinstance(values, xr.DataArray) and set(values.dims) == set(MAP):
            values = values.transpose(*MAP)
            self.places = _places(values)
        try:
            self.values = np.array(values, dtype=np.float64, ndmin=2)
        except (TypeError, ValueError):
            raise ValueError("must be rows of numbers, all of one length") from None
        if self.values.ndim != 2:
            raise ValueError("must be a two-dimensional array")
        if not np.isfinite(self.values).all():
            cell = np.argwhere(~np.isfinite(self.values))[0].tolist()
            raise ValueError(f"needs a finite number in every cell, and has none in {cell}")
        self.values.flags.writeable = False

    def __eq__(self, other: object) -> bool:
        return isinstance(other, CellArray) and np.array_equal(self.values, other.values)

    def __hash__(self) -> int:
        return hash(self.values.shape)

    def __repr__(self) -> str:
        return f"<array of {self.values.shape[0]} × {self.values.shape[1]} cells>"

    @classmethod
    def __get_pydantic_core_schema__(
        cls, source: Any, handler: GetCoreSchemaHandler
    ) -> core_schema.CoreSchema:
        return core_schema.no_info_plain_validator_function(
            cls,
            serialization=core_schema.plain_serializer_function_ser_schema(
                cls._dump, info_arg=True, when_used="json"
            ),
        )

    def _dump(self, info: core_schema.SerializationInfo) -> Any:
        return IN_ARCHIVE if info.context == IN_ARCHIVE else self.values.tolist()


def _places(values: Any) -> xr.Coordinates | None:
    if not isinstance(values, xr.DataArray) or not {*MAP} <= values.indexes.keys():
        return None
    names = [name for name in (*MAP, "crs") if name in values.coords]
    return xr.Dataset(coords={name: values.coords.variables[name] for name in names}).coords


class ByGeneration(CellArray):
    """(generation, row, column) multipliers. A series has one cell, which stands for all."""

    def __init__(self, values: "ArrayLike | CellArray") -> None:
        try:
            array = np.array(values.values if isinstance(values, CellArray) else values, float)
        except (TypeError, ValueError):
            array = np.empty(0)
        if not array.size or not 1 <= array.ndim <= 3:
            raise ValueError("must be a file, a list of numbers, or maps as (generation, y, x)")
        self.values = array if array.ndim == 3 else array.reshape(len(array), 1, -1)
        wrong = ~(np.isfinite(self.values) & (self.values >= 0))
        if wrong.any():
            raise ValueError(
                f"generation {np.argwhere(wrong)[0, 0] + 1} has {self.values[wrong][0]:g}, and a "
                "multiplier is a number from 0; fill any gaps, and turn an anomaly z into "
                "exp(effect × z)"
            )
        self.values.flags.writeable = False
        self.places = values.places if isinstance(values, CellArray) else _places(values)

    def __repr__(self) -> str:
        return f"<multipliers for {len(self.values)} generations>"


class Gradient(Section):
    """Evenly spaced values from `mean - width / 2` up, in an order of Dey et al. (2006)."""

    pattern: Literal["linear", "alternating", "random"]
    mean: Number
    width: Amount = 1.0

    def extremes(self) -> tuple[float, float]:
        return self.mean - self.width / 2, self.mean + self.width / 2


class _TwoValues(Section):
    usual: Number
    other: Number

    def extremes(self) -> tuple[float, float]:
        return min(self.usual, self.other), max(self.usual, self.other)


class Scattered(_TwoValues):
    """`other` in a random `share` of the cells."""

    pattern: Literal["scattered"]
    share: Share


class Block(_TwoValues):
    """`other` in a rectangle, which is central unless `corner` gives its first row and column."""

    pattern: Literal["block"]
    size: tuple[Count, Count]
    corner: tuple[Index, Index] | None = None


class Cells(_TwoValues):
    """`other` in the listed (row, column) cells."""

    pattern: Literal["cells"]
    cells: tuple[tuple[Index, Index], ...]


Pattern: TypeAlias = Gradient | Scattered | Block | Cells


def _form(value: Any) -> str:
    if isinstance(value, float):
        return "<number>"
    if isinstance(value, dict | Section):
        return "<pattern>"
    return (
        "<array>" if isinstance(value, CellArray | list | tuple) or np.ndim(value) else "<number>"
    )


def _start_form(value: Any) -> str:
    if isinstance(value, list | tuple) and not (value and _form(value[0]) == "<array>"):
        return "<range>"
    return "<array>" if _form(value) == "<array>" else "<number>"


PerCell: TypeAlias = Annotated[
    Annotated[Number, Tag("<number>")]
    | Annotated[CellArray, Tag("<array>")]
    | Annotated[Pattern, Field(discriminator="pattern"), Tag("<pattern>")],
    Discriminator(_form),
]
StartDensity: TypeAlias = Annotated[
    Annotated[Amount, Tag("<number>")]
    | Annotated[tuple[Amount, Amount], Tag("<range>")]
    | Annotated[CellArray, Tag("<array>")],
    Discriminator(_start_form),
]


def extremes(value: float | tuple[float, float] | CellArray | Pattern) -> tuple[float, float]:
    """The least and greatest number that a cell may get."""
    if isinstance(value, CellArray):
        return float(value.values.min()), float(value.values.max())
    if isinstance(value, Section):
        return value.extremes()
    return value if isinstance(value, tuple) else (value, value)
