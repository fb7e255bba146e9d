"""Reading a sweep from a TOML file, a mapping or the shipped files."""

import logging
import math
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, TypeVar

from pydantic import Field, ValidationError

from patchwave._errors import InputError
from patchwave._files import PathLike, as_path
from patchwave._messages import did_you_mean, naming
from patchwave._presets import Presets
from patchwave.datasets.text.toml_files import read_toml
from patchwave.sweep.design.definition import CASE, MAX_RUNS, Design, check_design, overrides_of
from patchwave.sweep.design.plan import RUN_ID
from patchwave.sweep.design.values import Range, Refine, Sample, Table, canonical, plain, sweep_keys
from patchwave.sweep.rows import statistic_names
from patchwave.sweep.sources.choosing import chosen_source, source_key
from patchwave.sweep.sources.program import Program
from patchwave.sweep.sources.source import Point

Sweep = PathLike | Mapping[str, Any]
Keep = str | float
StatisticNames = bool | str | Iterable[str]
SomeTable = TypeVar("SomeTable", bound=Table)

_PRESETS = Presets("sweep")
_REFINED_LEVELS = 65

_log = logging.getLogger("patchwave")


class _File(Table):
    """A source checks its own keys, which have the type Any here."""

    base: Any = None
    simulator: Any = None
    command: Any = None
    runs: Any = None
    local_map: Any = None
    output: Any = None
    timeout: Any = None
    load: dict[str, Any] = Field({})
    allow_changed_code: bool = False
    description: str = ""
    seed: int = Field(0, ge=0)
    replicates: int = Field(1, ge=1, le=MAX_RUNS)
    landscapes: int = Field(1, ge=1, le=MAX_RUNS)
    keep: Any = "none"
    statistics: Any = True
    fixed: dict[str, Any] = Field({}, alias="set")
    vary: dict[str, Any] = Field({})
    cases: list[dict[str, Any]] = Field([])
    sample: dict[str, Any] | None = None
    refine: dict[str, Any] | None = None


def presets() -> dict[str, str]:
    """The name and description of every sweep that comes with patchwave.

    Returns
    -------
    dict
        A line of description under each name that `run` and `estimate` take.

    Examples
    --------
    >>> from patchwave import sweep
    >>> "hirzel2007-fig5" in sweep.presets()
    True
    """
    return _PRESETS.descriptions()


def preset_text(name: str) -> str:
    """The TOML of a sweep that comes with patchwave, to save and edit.

    Parameters
    ----------
    name : str
        One of `presets`.

    Returns
    -------
    str
        The sweep's file, with its comments.

    Examples
    --------
    >>> from patchwave import sweep
    >>> "[vary]" in sweep.preset_text("comins1992-fig3")
    True
    """
    return _PRESETS.text(name)


def load_design(
    sweep: Sweep, keep: Keep | None = None, statistics: StatisticNames | None = None
) -> Design:
    """The sweep in a TOML file, a mapping, or the shipped file of that name.

    `keep` and `statistics` take the place of its own. A function that it names is imported.
    """
    if isinstance(sweep, Mapping):
        with naming("sweep"):
            return _design(sweep, None, keep, statistics)
    path = as_path(sweep)
    if not path.is_file() and str(sweep) in _PRESETS.files:
        path = _PRESETS.files[str(sweep)]
    elif not path.exists():
        raise _PRESETS.missing(sweep)
    content = read_toml(path)
    with naming(sweep):
        return _design(content, path, keep, statistics)


def _design(
    content: Mapping[str, Any],
    path: Path | None,
    keep: Keep | None,
    statistics: StatisticNames | None,
) -> Design:
    source_key(content)
    file = _validated(_File, plain(content))
    folder = path.parent if path else Path()
    budget = None if file.refine is None else _validated(Refine, file.refine, "refine").budget
    axes = [_distinct(axis) for axis in _axes(file)]
    kept_run = keep if isinstance(keep, str) and RUN_ID.fullmatch(keep) else None
    share = _kept_share(file.keep if keep is None or kept_run else keep)
    names = statistic_names(file.statistics if statistics is None else statistics)
    # Not the plain values: a function gets its arrays and objects as they were given.
    source, listed = chosen_source(content, _leaves(content.get("set", {})), folder)
    design = Design(
        title=file.description or (path.stem if path else "sweep"),
        source=source,
        seed=file.seed,
        axes=[listed] if listed else axes,
        replicates=file.replicates,
        landscapes=file.landscapes,
        keep=share,
        folder=folder,
        statistics=names,
        budget=budget,
        allow_changed_code=file.allow_changed_code,
        kept_run=kept_run,
        file=path,
    )
    check_design(design)
    if isinstance(source, Program):
        source.warn_of_unused([key for key in design.keys if key != CASE], file.replicates)
    for key in design.keys:
        if design.column(key) != key:
            _log.warning(
                "The results have a '%s' of their own, so yours is in the column '%s'.",
                *(key, design.column(key)),
            )
    return design


def _validated(table: type[SomeTable], content: Any, where: str = "") -> SomeTable:
    try:
        return table.model_validate(content)
    except ValidationError as error:
        # A misspelt key also makes the right one missing, and is the more useful to report.
        fault = min(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
    key = "".join(map(str, fault["loc"][:1]))
    cause = fault["msg"].removeprefix("Value error, ").replace("Input should", "must")
    if fault["type"] == "extra_forbidden":
        known = [field.alias or name for name, field in table.model_fields.items()]
        hint = did_you_mean(key, known, cutoff=0.6) or f"; the keys here are {', '.join(known)}"
        cause = f"is not a known key{hint}"
    elif fault["type"] == "missing":
        cause = "is missing"
    elif key:
        cause += f", not {str(fault['input'])[:60]!r}"
    raise InputError(": ".join(part for part in (where, key, cause) if part))


def _leaves(table: Mapping[str, Any]) -> Point:
    leaves: Point = {}
    for key, value in sweep_keys(table):
        if key in leaves:
            raise InputError(f"{key}: is given twice")
        if key == CASE:
            raise InputError(f"{key}: is kept for the [[cases]]; name each of them with 'name'")
        leaves[key] = value
    return leaves


def _axes(file: _File) -> Iterator[list[Point]]:
    if file.refine is not None and file.sample is not None:
        raise InputError("sample: does not go with [refine], which chooses its own runs")
    if file.cases:
        yield _cases(file.cases)
    open_ranges = {}
    for key, given in _leaves(file.vary).items():
        where = f"vary: {key}"
        is_list = file.base is None and isinstance(given, list | Mapping)
        if key in ("base", "replicates", "landscapes", "keep") and not is_list:
            raise InputError(f"{where}: belongs at the top of the file, above [vary]")
        if isinstance(given, Mapping):
            span = _validated(Range, given, where)
            if span.sampled and file.refine is not None:
                span = span.model_copy(update={"count": _REFINED_LEVELS})
            if span.sampled:
                open_ranges[key] = span
                continue
            given = span.values()
        if not isinstance(given, list) or not given:
            raise InputError(
                f"{where}: must be a list such as [0.1, 0.5] or a range such as "
                "{from = 0.1, to = 0.9, step = 0.2}; a value that does not vary goes under [set]"
            )
        yield [{key: value} for value in given]
    if open_ranges and file.sample is None:
        raise InputError(f"vary: {next(iter(open_ranges))}: needs 'step', 'count' or a [sample]")
    if file.sample is not None:
        if not open_ranges:
            raise InputError("sample: nothing to sample; under [vary], give a key {from, to} alone")
        yield _validated(Sample, file.sample, "sample").points(open_ranges, file.seed)


def _cases(tables: list[dict[str, Any]]) -> list[Point]:
    cases = []
    for number, table in enumerate(tables, 1):
        overrides = _leaves(table)
        name = str(overrides.pop("name", f"case {number}"))
        cases.append({CASE: name, **overrides})
    if len({case[CASE] for case in cases}) < len(cases):
        raise InputError("cases: two have the same name")
    if len(_distinct(cases)) < len(cases):
        raise InputError("cases: two have the same values")
    return cases


def _distinct(axis: list[Point]) -> list[Point]:
    """Without repeats: the same values would be the same run."""
    try:
        return list({canonical(overrides_of(point)): point for point in axis}.values())
    except TypeError as error:
        raise InputError(
            f"{', '.join(axis[0])}: values must be numbers, text, lists or tables ({error})"
        ) from None


def _kept_share(keep: object) -> float:
    text = str(keep).strip().lower()
    try:
        share = float({"all": "1", "none": "0"}.get(text, text))
    except ValueError:
        share = math.nan
    if not 0 <= share <= 1:
        raise InputError(f'keep: must be "all", "none" or a share from 0 to 1, not {keep!r}')
    return share
