"""Nested and dotted settings, and the shorthands that people may type."""

import math
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, Literal, get_origin

import numpy as np
from pydantic import BaseModel

from patchwave import datasets
from patchwave._errors import InputError
from patchwave.datasets.variables import HABITAT, MATRIX, VACANT
from patchwave.simulate.spec.checks import blaming
from patchwave.simulate.spec.meaning import OTHER_ARRAYS, cell_parameters
from patchwave.simulate.spec.sections import Spec

# Habitat share and autocorrelation range, from Fig. 1 of Hirzel et al. (2007).
GEOMETRIES = {
    "spotted": (0.1, 0.0),
    "archipelago": (0.3, 15.0),
    "labyrinth": (0.5, 0.0),
    "swiss_cheese": (0.9, 15.0),
}

RATES = frozenset(key for key, _ in cell_parameters(Spec()))
_ARRAY_KEYS = RATES | set(OTHER_ARRAYS)
_CHOICE_KEYS = {"landscape.geometry"} | {
    f"{name}.{key}"
    for name, section in Spec()
    if isinstance(section, BaseModel)
    for key, field in type(section).model_fields.items()
    if get_origin(field.annotation) is Literal
}


def tree_of(section: BaseModel) -> dict[str, Any]:
    return {
        name: tree_of(value) if isinstance(value, BaseModel) else value for name, value in section
    }


def flatten(settings: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Dotted keys and their values. A pattern is one value, which replaces what was there."""
    for name, value in settings.items():
        if isinstance(value, Mapping) and value and "pattern" not in value:
            yield from flatten(value, f"{prefix}{name}.")
        elif not (isinstance(value, Mapping) and not value):
            yield f"{prefix}{name}", value


def merge(tree: dict[str, Any], settings: Mapping[str, Any], folder: Path) -> None:
    flat: dict[str, Any] = {}
    for given, value in dict(flatten(settings)).items():
        key = given if given.startswith("dynamics.parameters.") else given.strip().lower()
        if key in flat:
            raise InputError(f"{key}: is given twice")
        flat[key] = _as_choice(value) if key in _CHOICE_KEYS else value
    if "landscape.geometry" in flat:
        _expand_geometry(flat)
    for key, value in flat.items():
        with blaming(key):
            if _unsets(key, value):
                value = None
            elif key == "lattice.shape" and isinstance(value, int | np.integer):
                value = (value, value)
            elif _names_a_file(key, value):
                value = datasets.read_map(folder / Path(value).expanduser()).to_numpy()
        assign(tree, key, value)
    landscape = tree.get("landscape")
    if flat.get("landscape.map") is not None and isinstance(landscape, dict):
        _adopt_map(tree, landscape, keep_shape="lattice.shape" in flat)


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


def _adopt_map(tree: dict[str, Any], landscape: dict[str, Any], *, keep_shape: bool) -> None:
    """Turn a map's classes into habitat flags, with no-data vacant, and take its shape."""
    try:
        cells = np.array(getattr(landscape["map"], "values", landscape["map"]), float, ndmin=2)
        classes = landscape.pop("habitat_classes", None)
        if classes is not None:
            is_habitat = np.isin(cells, np.array(classes, float))
            cells = np.where(np.isnan(cells), cells, np.where(is_habitat, HABITAT, MATRIX))
    except (TypeError, ValueError):
        raise InputError(
            "landscape.map: must be a map file or rows of numbers, and "
            "landscape.habitat_classes a list of numbers"
        ) from None
    landscape["map"] = np.nan_to_num(cells, nan=VACANT)
    if not keep_shape:
        assign(tree, "lattice.shape", cells.shape)


def assign(tree: dict[str, Any], key: str, value: Any) -> None:
    *parents, name = key.split(".")
    for parent in parents:
        branch = tree.get(parent)
        # Copied, because it may belong to a cached preset or to the caller.
        tree[parent] = dict(branch) if isinstance(branch, Mapping) else {}
        tree = tree[parent]
    tree[name] = value
