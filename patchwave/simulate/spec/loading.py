"""Reading a spec from a preset, a TOML file, an archive or a mapping, and overriding its keys."""

import difflib
import json
import math
from collections.abc import Iterator, Mapping
from functools import cache
from importlib import resources
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import xarray as xr
from pydantic import BaseModel, ValidationError

from patchwave import datasets
from patchwave._errors import InputError
from patchwave._files import PathLike
from patchwave.datasets.text import read_toml
from patchwave.datasets.variables import HABITAT, MATRIX, PARAMETER_MAP_PREFIX, VACANT
from patchwave.simulate.spec.checks import blaming, check
from patchwave.simulate.spec.meaning import OTHER_ARRAYS, cell_parameters
from patchwave.simulate.spec.sections import SPEC_FORMAT, Spec
from patchwave.simulate.spec.values import IN_ARCHIVE

SpecSource: TypeAlias = Spec | PathLike | Mapping[str, Any] | xr.Dataset

# Habitat share and autocorrelation range, from Fig. 1 of Hirzel et al. (2007).
GEOMETRIES = {
    "spotted": (0.1, 0.0),
    "archipelago": (0.3, 15.0),
    "labyrinth": (0.5, 0.0),
    "swiss_cheese": (0.9, 15.0),
}

_RATES = frozenset(key for key, _ in cell_parameters(Spec()))
_ARRAY_KEYS = _RATES | set(OTHER_ARRAYS)
_CHANGEABLE = _RATES | {
    "dispersal.global_host",
    "dispersal.global_parasitoid",
    "dispersal.aggregation",
}
_NETCDF_MARKS = (b"\x89HDF", b"CDF\x01", b"CDF\x02")


def load_spec(source: SpecSource, overrides: Mapping[str, Any] | None = None) -> Spec:
    """A checked spec from a preset's name, a TOML file, a mapping, a run, an archive or a spec.

    `overrides` maps dotted keys, such as `"dispersal.host"`, to new values.
    """
    name = str(source) if isinstance(source, str | Path) else "spec"
    settings, folder = _read(source)
    with blaming(name):
        tree: dict[str, Any] = {}
        _merge(tree, settings, folder)
        _merge(tree, overrides or {}, Path())
        spec = _validate(tree)
        for _ in stages(spec):
            pass
        return spec


def stages(spec: Spec) -> Iterator[tuple[int, Spec]]:
    """The spec in force from generation 0, then from each of its changes on."""
    yield 0, spec
    if not spec.changes:
        return
    tree = {**_tree_of(spec), "changes": ()}
    for change in sorted(spec.changes, key=lambda change: change.generation):
        with blaming(f"changes at generation {change.generation}"):
            for key, value in _flatten(change.set):
                if key not in _CHANGEABLE and not key.startswith("dynamics.parameters."):
                    raise InputError(f"{key}: only rates in dynamics and dispersal can change")
                if not isinstance(value, int | float):
                    raise InputError(f"{key}: can only change to a number")
                _assign(tree, key, value)
            changed = _validate(tree)
        yield change.generation, changed


def presets() -> dict[str, str]:
    """The name and description of every preset."""
    return {name: _preset(name)["description"] for name in _preset_files()}


def preset_text(name: str) -> str:
    """A preset's TOML, to save and edit."""
    if name not in _preset_files():
        raise InputError(f"{name}: no such preset{_hint(name, list(_preset_files()))}")
    return _preset_files()[name].read_text(encoding="utf-8")


@cache
def _preset_files() -> dict[str, Path]:
    folder = Path(str(resources.files("patchwave.simulate") / "presets"))
    return {path.stem: path for path in sorted(folder.glob("*.toml"), key=lambda path: path.stem)}


@cache
def _preset(name: str) -> dict[str, Any]:
    return read_toml(_preset_files()[name])


def _read(source: SpecSource) -> tuple[Mapping[str, Any], Path]:
    """The settings in `source`, and the folder that the files they name are relative to."""
    if isinstance(source, Spec):
        return _tree_of(source), Path()
    if isinstance(source, Mapping):
        return settings_of_run(source) if isinstance(source, xr.Dataset) else dict(source), Path()
    if isinstance(source, str) and source in _preset_files():
        return _preset(source), Path()
    path = Path(source).expanduser()
    try:
        with path.open("rb") as file:
            is_archive = file.read(4) in _NETCDF_MARKS
    except FileNotFoundError:
        hint = _hint(str(source), list(_preset_files())) or "; `patchwave presets` lists them"
        raise InputError(f"{source}: no such file or preset{hint}") from None
    except OSError as error:
        raise InputError(f"{source}: cannot be read: {error.strerror}") from None
    if is_archive:
        run = datasets.load(path, last=1)
        with blaming(str(source)):
            return settings_of_run(run), Path()
    return read_toml(path), path.parent


def _tree_of(section: BaseModel) -> dict[str, Any]:
    return {
        name: _tree_of(value) if isinstance(value, BaseModel) else value for name, value in section
    }


def variable_for(key: str) -> str:
    """The archive variable that holds the cell values of a dotted key."""
    return PARAMETER_MAP_PREFIX + key.replace(".", "_")


def settings_of_run(run: xr.Dataset) -> dict[str, Any]:
    try:
        settings = dict(_flatten(json.loads(run.attrs["spec"])))
        for key, value in settings.items():
            if value == IN_ARCHIVE:
                settings[key] = run[variable_for(key)].to_numpy()
    except (KeyError, TypeError, AttributeError, json.JSONDecodeError):
        raise InputError(
            "holds no whole spec; only runs made by patchwave can be replayed or extended"
        ) from None
    return settings


def _flatten(settings: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Dotted keys and their values. A pattern is one value, which replaces what was there."""
    for name, value in settings.items():
        if isinstance(value, Mapping) and value and "pattern" not in value:
            yield from _flatten(value, f"{prefix}{name}.")
        elif not (isinstance(value, Mapping) and not value):
            yield f"{prefix}{name}", value


def _merge(tree: dict[str, Any], settings: Mapping[str, Any], folder: Path) -> None:
    flat = dict(_flatten(settings))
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
        _assign(tree, key, value)
    landscape = tree.get("landscape")
    if flat.get("landscape.map") is not None and isinstance(landscape, dict):
        _adopt_map(tree, landscape, keep_shape="lattice.shape" in flat)


def _unsets(key: str, value: Any) -> bool:
    if isinstance(value, str):
        return value.lower() == "none" and key != "description"
    return key == "dynamics.clumping" and isinstance(value, float) and value == math.inf


def _names_a_file(key: str, value: Any) -> bool:
    if key not in _ARRAY_KEYS and not key.startswith("dynamics.parameters."):
        return False
    return isinstance(value, Path) or (isinstance(value, str) and Path(value).suffix[1:2].isalpha())


def _expand_geometry(flat: dict[str, Any]) -> None:
    name = str(flat.pop("landscape.geometry")).lower().replace("-", "_").replace(" ", "_")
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
        _assign(tree, "lattice.shape", cells.shape)


def _assign(tree: dict[str, Any], key: str, value: Any) -> None:
    *parents, name = key.split(".")
    for parent in parents:
        branch = tree.get(parent)
        # Copied, because it may belong to a cached preset or to the caller.
        tree[parent] = dict(branch) if isinstance(branch, Mapping) else {}
        tree = tree[parent]
    tree[name] = value


def _validate(tree: dict[str, Any]) -> Spec:
    version = tree.get("format_version")
    if isinstance(version, int) and version > SPEC_FORMAT:
        raise InputError(
            f"is in spec format {version}, but this patchwave reads up to {SPEC_FORMAT}; upgrade it"
        )
    try:
        spec = Spec.model_validate(tree)
    except ValidationError as error:
        raise InputError("; ".join(map(_describe, error.errors()[:4]))) from None
    check(spec)
    return spec


def _describe(problem: Any) -> str:
    path = [str(name) for name in problem["loc"] if isinstance(name, str) and name[:1] != "<"]
    key = ".".join(path)
    if problem["type"] == "extra_forbidden":
        given = problem["input"]
        while isinstance(given, dict) and given:
            name, given = next(iter(given.items()))
            key += f".{name}"
        known = [name for name, _ in _flatten(_tree_of(Spec()))]
        return f"{key}: unknown key{_hint(key, known)}"
    if problem["type"] == "missing":
        return f"{key}: a value is missing"
    message = problem["msg"].replace("Input should be", "must be").removeprefix("Value error, ")
    if problem["type"] == "model_type":
        message = "must be a table of keys"
    return f"{key}: {message} (got {str(problem['input'])[:40]!r})"


def _hint(given: str, known: list[str]) -> str:
    same_ending = [name for name in known if name.endswith("." + given.rpartition(".")[2])]
    close = difflib.get_close_matches(given.lower(), known, n=1, cutoff=0.75) or same_ending
    return f"; did you mean {close[0]}?" if close else ""
