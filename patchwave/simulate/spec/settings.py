"""Nested and dotted settings, and the shorthands that people may type."""

import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal, get_origin

import numpy as np
import xarray as xr
from pydantic import BaseModel

from patchwave import datasets
from patchwave._errors import InputError
from patchwave._files import as_path
from patchwave._messages import naming
from patchwave.datasets.text.toml_files import flatten
from patchwave.datasets.variables import MAP
from patchwave.simulate.spec.given_maps import on_rows_and_columns
from patchwave.simulate.spec.given_weather import multipliers_in
from patchwave.simulate.spec.meaning import (
    GIVEN_ARRAYS,
    KERNELS,
    NO_DATA,
    OTHER_ARRAYS,
    RANDOM_LANDSCAPE,
    cell_parameters,
)
from patchwave.simulate.spec.sections import Landscape, Spec
from patchwave.simulate.spec.values import CellArray

# Habitat share and autocorrelation range, from Fig. 1 of Hirzel et al. (2007).
GEOMETRIES = {
    "spotted": (0.1, 0.0),
    "archipelago": (0.3, 15.0),
    "labyrinth": (0.5, 0.0),
    "swiss_cheese": (0.9, 15.0),
}

RATES = frozenset(key for key, _ in cell_parameters(Spec()))
_ARRAY_KEYS = RATES | {*OTHER_ARRAYS, *GIVEN_ARRAYS}
_CHOICE_KEYS = {"landscape.geometry", *(f"{key}.kind" for key in KERNELS)} | {
    f"{name}.{key}"
    for name, section in Spec()
    if isinstance(section, BaseModel)
    for key, field in type(section).model_fields.items()
    if get_origin(field.annotation) is Literal
}


def tree_of(section: BaseModel) -> dict[str, Any]:
    fields = vars(section).items()
    return {name: tree_of(each) if isinstance(each, BaseModel) else each for name, each in fields}


def normalised(settings: Mapping[str, Any]) -> dict[str, Any]:
    """`settings` under dotted keys in lower case, with plain numbers and choices."""
    flat: dict[str, Any] = {}
    for given, value in dict(flatten(settings)).items():
        key = given if given.startswith("dynamics.parameters.") else given.strip().lower()
        if key in KERNELS and not isinstance(value, BaseModel):
            is_kind = isinstance(value, str | None) and not _names_a_file(f"{key}.weights", value)
            key += ".kind" if is_kind else ".weights"
        if key in flat:
            raise InputError(f"{key}: is given twice")
        if isinstance(value, np.generic):
            value = value.item()
        elif isinstance(value, Mapping):
            value = {**value, "pattern": _as_choice(value["pattern"])}
        flat[key] = _as_choice(value) if key in _CHOICE_KEYS else value
    return flat


def merge(tree: dict[str, Any], settings: Mapping[str, Any], folder: Path) -> None:
    """Put `settings` into `tree`, with what they imply. Their files are relative to `folder`."""
    flat = normalised(settings)
    if "landscape.geometry" in flat:
        _expand_geometry(flat)
    if "start.cell" in flat:
        flat.setdefault("start.kind", "cell")
    for key, value in flat.items():
        with naming(key):
            flat[key] = _spelt_out(key, value, folder)
    for key in KERNELS:
        if flat.get(f"{key}.weights") is not None:
            flat.setdefault(f"{key}.kind", "own")
    if flat.get("landscape.map") is not None:
        _adopt_map(flat)
    for key, value in flat.items():
        assign(tree, key, value)


def _spelt_out(key: str, value: Any, folder: Path) -> Any:
    if key.endswith("_kernel.kind") and (value is None or _unsets(key, value)):
        return "neighbours"
    if _unsets(key, value):
        return None
    if key == "lattice.shape":
        return _rows_and_columns(value)
    if key == "landscape.habitat_classes" and isinstance(value, int | float):
        return [value]
    if key == "changes" and isinstance(value, list | tuple):
        return [_normalised_change(change) for change in value]
    if key == "weather.multipliers":
        return multipliers_in(folder / as_path(value) if _names_a_file(key, value) else value)
    if _names_a_file(key, value):
        return datasets.read_map(folder / as_path(value))
    if key in RATES or key in OTHER_ARRAYS or key.startswith("dynamics.parameters."):
        return on_rows_and_columns(value)
    return value


def _rows_and_columns(shape: Any) -> Any:
    if isinstance(shape, int | float):
        return shape, shape
    if not isinstance(shape, list | tuple | np.ndarray) or len(shape) != 2:
        raise InputError(
            f"must be [rows, columns], such as [30, 40], or [1, 40] for a line, not {shape!r:.40}"
        )
    return shape


def _normalised_change(change: Any) -> Any:
    if isinstance(change, Mapping) and isinstance(change.get("set"), Mapping):
        return {**change, "set": normalised(change["set"])}
    return change


def _as_choice(value: Any) -> Any:
    return re.sub(r"[- ]", "_", value.strip().lower()) if isinstance(value, str) else value


def _unsets(key: str, value: Any) -> bool:
    if isinstance(value, str):
        return value.lower() == "none" and key != "description"
    return key == "dynamics.clumping" and isinstance(value, float) and value == math.inf


def _names_a_file(key: str, value: Any) -> bool:
    if key not in _ARRAY_KEYS and not key.startswith("dynamics.parameters."):
        return False
    return isinstance(value, Path) or (isinstance(value, str) and Path(value).suffix[1:2].isalpha())


def _expand_geometry(flat: dict[str, Any]) -> None:
    name = str(flat.pop("landscape.geometry"))
    if name not in GEOMETRIES:
        raise InputError(f"landscape.geometry: must be one of {', '.join(GEOMETRIES)}")
    if "landscape.habitat" in flat or "landscape.range" in flat:
        raise InputError("landscape.geometry: sets landscape.habitat and .range; give one or other")
    flat["landscape.habitat"], flat["landscape.range"] = GEOMETRIES[name]


def _adopt_map(flat: dict[str, Any]) -> None:
    """A map takes the place of a random landscape, and gives the lattice its shape."""
    given = flat["landscape.map"]
    is_labelled = isinstance(given, xr.DataArray) and set(given.dims) == set(MAP)
    given = given.transpose(*MAP) if is_labelled else given
    try:
        cells = np.array(getattr(given, "values", given), float, ndmin=2)
    except (TypeError, ValueError):
        cells = np.empty(0)
    if cells.ndim != 2 or not cells.size:
        raise InputError("landscape.map: must be a map file, or rows of numbers of one length")
    cells = np.where(np.isnan(cells), NO_DATA, cells)
    if not isinstance(given, CellArray):
        flat["landscape.map"] = given.copy(data=cells) if is_labelled else cells
    flat.setdefault("lattice.shape", cells.shape)
    for name in RANDOM_LANDSCAPE:
        flat.setdefault(f"landscape.{name}", Landscape.model_fields[name].default)


def assign(tree: dict[str, Any], key: str, value: Any) -> None:
    *parents, name = key.split(".")
    for parent in parents:
        branch = tree.get(parent)
        if isinstance(branch, BaseModel):
            branch = vars(branch)
        # Copied, because it may belong to a cached preset or to the caller.
        tree[parent] = dict(branch) if isinstance(branch, Mapping) else {}
        tree = tree[parent]
    tree[name] = value
