"""Reading a spec from a preset, a TOML file, an archive or a mapping, and overriding its keys."""

import json
import os
from collections.abc import Iterator, Mapping
from contextlib import nullcontext
from pathlib import Path
from typing import Any, TypeAlias
from weakref import WeakValueDictionary

import xarray as xr

from patchwave import datasets
from patchwave._errors import InputError
from patchwave._files import PathLike, as_path
from patchwave._messages import did_you_mean, naming
from patchwave._presets import Presets
from patchwave.datasets.text.toml_files import flatten, read_toml
from patchwave.datasets.variables import PARAMETER_MAP_PREFIX
from patchwave.simulate.spec.given_maps import laid_together
from patchwave.simulate.spec.meaning import GIVEN_ARRAYS
from patchwave.simulate.spec.sections import Spec
from patchwave.simulate.spec.settings import RATES, assign, merge, tree_of
from patchwave.simulate.spec.validation import validate
from patchwave.simulate.spec.values import IN_ARCHIVE

SpecSource: TypeAlias = Spec | PathLike | Mapping[str, Any] | xr.Dataset

_CHANGEABLE = RATES | {
    "dispersal.global_host",
    "dispersal.global_parasitoid",
    "dispersal.aggregation",
    "dynamics.individuals",
    "weather.sd",
    "weather.shared",
}
_NETCDF_MARKS = (b"\x89HDF", b"CDF\x01", b"CDF\x02")
_PRESETS = Presets("simulate")
# The specs that `load_spec` has returned, by id. Checking one again costs a tenth of a small run.
_checked: WeakValueDictionary[int, Spec] = WeakValueDictionary()


def load_spec(source: SpecSource, overrides: Mapping[str, Any] | None = None) -> Spec:
    """Read a spec, and check that it makes sense.

    Parameters
    ----------
    source : str, path, mapping, run or Spec
        A preset's name, a TOML file, nested or dotted keys, or a run or archive.
    overrides : mapping, optional
        New values for dotted keys, such as `"dispersal.host"`.

    Returns
    -------
    Spec
        Every key with its value. Any map that it names has been read into it.

    Raises
    ------
    InputError
        For an unknown key, a value out of range, or a combination with no meaning.

    Examples
    --------
    >>> from patchwave import simulate
    >>> spec = simulate.load_spec("comins1992-chaos", {"weather.sd": 0.2})
    >>> spec.dispersal.host, spec.weather.sd
    (0.2, 0.2)
    """
    if not isinstance(overrides, Mapping | None):
        raise InputError(f"overrides: must map dotted keys to values, not be {overrides!r:.40}")
    if not overrides and id(source) in _checked:
        return _checked[id(source)]
    checked = _checked.get(id(source))
    settings, folder = ({}, Path()) if checked else _read(source)
    with naming(source) if isinstance(source, str | os.PathLike) else nullcontext():
        if checked and all(isinstance(each, int | float) for each in (overrides or {}).values()):
            # No map moves, so the sections that get no number stay whole, and need no validating.
            merge(tree := dict(vars(checked)), overrides or {}, Path())
        else:
            tree = tree_of(checked) if checked else {}  # it has no shorthand left to spell out
            merge(tree, settings, folder)
            merge(tree, overrides or {}, Path())
            for key, laid in laid_together(tree).items():
                assign(tree, key, laid)
        spec = validate(tree)
        for _ in stages(spec):
            pass
    _checked[id(spec)] = spec
    return spec


def stages(spec: Spec) -> Iterator[tuple[int, Spec]]:
    """The spec in force from generation 0, then from each of its changes on."""
    counted_from, waiting = spec.start.individuals_from, None
    for first, stage in _changed_specs(spec):
        if first < counted_from:
            smooth = stage.dynamics.model_copy(update={"individuals": None})
            waiting, stage = stage, stage.model_copy(update={"dynamics": smooth})
        elif waiting:
            yield counted_from, waiting
            waiting = None
        yield first, stage
    if waiting:
        yield counted_from, waiting


def _changed_specs(spec: Spec) -> Iterator[tuple[int, Spec]]:
    yield 0, spec
    if not spec.changes:
        return
    tree = {**tree_of(spec), "changes": ()}
    for change in sorted(spec.changes, key=lambda change: change.generation):
        with naming(f"changes at generation {change.generation}"):
            for key, value in flatten(change.set):
                if key not in _CHANGEABLE and not key.startswith("dynamics.parameters."):
                    hint = did_you_mean(key, sorted(_CHANGEABLE))
                    raise InputError(
                        f"{key}: only rates in dynamics and dispersal, weather.sd and .shared can "
                        f"change{hint}"
                    )
                if not isinstance(value, int | float):
                    raise InputError(f"{key}: can only change to a number")
                assign(tree, key, value)
            changed = validate(tree)
        yield change.generation, changed


def presets() -> dict[str, str]:
    """The name and description of every preset.

    Returns
    -------
    dict
        A line of description under each name that `load_spec` and `run` take.

    Examples
    --------
    >>> from patchwave import simulate
    >>> simulate.presets()["comins1992-spirals"]
    'Spiral waves (Comins et al. 1992, Fig. 1a)'
    """
    return _PRESETS.descriptions()


def preset_text(name: str) -> str:
    """A preset's TOML, to save and edit.

    Parameters
    ----------
    name : str
        One of `presets`.

    Returns
    -------
    str
        The preset's file, with its comments on where the values come from.

    Examples
    --------
    >>> from patchwave import simulate
    >>> simulate.preset_text("comins1992-spirals").splitlines()[1]
    'generations = 2000'
    """
    return _PRESETS.text(name)


def _read(source: SpecSource) -> tuple[Mapping[str, Any], Path]:
    """The settings in `source`, and the folder that the files they name are relative to."""
    if isinstance(source, Spec):
        return tree_of(source), Path()
    if isinstance(source, Mapping):
        return settings_of_run(source) if isinstance(source, xr.Dataset) else dict(source), Path()
    if isinstance(source, str) and source in _PRESETS.files:
        return _PRESETS.settings(source), Path()
    if not isinstance(source, str | os.PathLike) or not os.fspath(source):
        raise InputError(f"a spec is a preset's name, a file or a mapping, not {source!r:.40}")
    path = as_path(source)
    try:
        with path.open("rb") as file:
            is_archive = file.read(4) in _NETCDF_MARKS
    except (FileNotFoundError, ValueError):
        raise _PRESETS.missing(source) from None
    except OSError as error:
        raise InputError(f"{source}: cannot be read: {error.strerror}") from None
    if is_archive:
        run = datasets.load(path, last=1)
        with naming(str(source)):
            return settings_of_run(run), Path()
    return read_toml(path), path.parent


def variable_for(key: str) -> str:
    """The archive variable that holds the cell values of a dotted key."""
    return GIVEN_ARRAYS.get(key) or PARAMETER_MAP_PREFIX + key.replace(".", "_")


def settings_of_run(run: xr.Dataset) -> dict[str, Any]:
    try:
        settings = dict(flatten(json.loads(run.attrs["spec"])))
        for key, value in settings.items():
            if value == IN_ARCHIVE and key != "description":
                settings[key] = run[variable_for(key)].to_numpy()
    except (KeyError, TypeError, AttributeError, json.JSONDecodeError):
        raise InputError(
            "holds no whole spec; only runs made by patchwave can be replayed or extended"
        ) from None
    return settings
