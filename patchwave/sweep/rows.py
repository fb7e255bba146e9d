"""A run reduced to its row of a results table, for sweeps and for reanalysis alike."""

import hashlib
import platform
import sys
from collections.abc import Iterable, Mapping
from functools import cache
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from patchwave import __version__, analyze, classify
from patchwave._errors import InputError
from patchwave._messages import did_you_mean
from patchwave.analyze.summary.table import COUNT_KEYS, GROUPS
from patchwave.datasets.extinction import lost_species
from patchwave.sweep.sources.source import Fingerprint

Row = dict[str, Any]

ROUND = "refinement_round"
BOOKKEEPING = ("landscape_replicate", "replicate", "seed", "landscape_seed", ROUND)
OUTCOME_COLUMNS = ("outcome", "outcome_generation", "extinct_species")
VERDICT_COLUMNS = ("regime", "confidence", "resembles", "reason", "model")
LAST_COLUMNS = ("versions", "error")
TEXT_COLUMNS = frozenset(
    ("outcome", "extinct_species", "regime", "resembles", "reason", "model", *LAST_COLUMNS)
)
STATISTICS = tuple(key for group in GROUPS for key in group.keys)
PROBABILITY = "probability_"
_COUNT_COLUMNS = ("outcome_generation", *COUNT_KEYS)
_MEASURED = frozenset((*OUTCOME_COLUMNS, *STATISTICS, *VERDICT_COLUMNS, *LAST_COLUMNS))
# The columns of `regime_map` and `persistence`, beside which a parameter stands.
_SUMMARY_COLUMNS = (
    *("runs", "failed", "share", "probability", "mixed", "uncertain", "inferred"),
    *("persisted", "persistence", "lower", "upper"),
)
_TAKEN = frozenset(("run", "file", *BOOKKEEPING, *_MEASURED, *_SUMMARY_COLUMNS))


def parameter_column(name: str) -> str:
    """The column of a user's parameter: its name, unless a table of results has that already."""
    is_taken = name in _TAKEN or name.startswith((PROBABILITY, "share_"))
    return f"parameter_{name}" if is_taken else name


def is_measured(name: str) -> bool:
    """Whether a column is one that patchwave finds from a run."""
    return name in _MEASURED or name.startswith(PROBABILITY)


def statistic_names(chosen: object) -> tuple[str, ...] | None:
    """The statistics in a list, in the summary's order. True is all of them, which is None."""
    if isinstance(chosen, bool):
        return None if chosen else ()
    names = [chosen] if isinstance(chosen, str) or not isinstance(chosen, Iterable) else [*chosen]
    for name in names:
        if not isinstance(name, str):
            raise InputError(
                f"statistics: must be true, false or a list of names, not {name!r:.60}"
                + "; sweep.reanalyze takes your own function" * callable(name)
            )
        if name not in STATISTICS:
            hint = did_you_mean(name, STATISTICS) or f"; they are {', '.join(STATISTICS)}"
            raise InputError(f"statistics: there is no statistic {name!r}{hint}")
    return tuple(name for name in STATISTICS if name in names)


def outcome_cells(run: xr.Dataset) -> Row:
    """How the run ended. Another simulator's does not say, but shows which species are gone."""
    outcome, generation, species = (run.attrs.get(name) for name in OUTCOME_COLUMNS)
    if "spec" not in run.attrs or generation is None:
        return dict.fromkeys(OUTCOME_COLUMNS) | {
            "extinct_species": " ".join(lost_species(run)) or None
        }
    cells = (outcome, float(generation), species or None)
    return dict(zip(OUTCOME_COLUMNS, cells, strict=True))


def statistic_cells(run: xr.Dataset, names: tuple[str, ...] | None = None) -> Row:
    """The statistics in `names`, or all of them."""
    if names == ():
        return {}
    summary = analyze.summarize(run) if names is None else analyze.summarize(run, statistics=names)
    return {name: float(value) for name, value in summary.items()}


def verdict_cells(run: xr.Dataset, model: Any) -> Row:
    verdict = classify.predict(run, model=model)
    probabilities = {PROBABILITY + name: float(p) for name, p in verdict.probabilities.items()}
    return probabilities | {name: getattr(verdict, name) for name in VERDICT_COLUMNS}


def versions(fingerprint: Fingerprint | None = None) -> str:
    """What this process makes a row with: patchwave, its libraries, and any code of the user's."""
    found = dict(_own_versions())
    if fingerprint and fingerprint.code:
        for name in fingerprint.libraries:
            if isinstance(given := getattr(sys.modules.get(name), "__version__", None), str):
                found.setdefault(name, given)
        digests = " ".join(sorted(fingerprint.code.values()))
        found["code"] = hashlib.sha256(digests.encode()).hexdigest()[:8]
    return ", ".join(f"{name} {number}" for name, number in found.items())


def other_versions(recorded: Iterable[str], fingerprint: Fingerprint) -> list[str]:
    """What in the `recorded` texts of `versions` has another version in this process."""
    now = versions(fingerprint).split(", ")
    names = {part.partition(" ")[0] for part in now}
    parts = {part for text in recorded for part in text.split(", ")}
    return sorted(part for part in parts - set(now) if part.partition(" ")[0] in names)


@cache
def _own_versions() -> dict[str, str]:
    libraries = {name: version(name) for name in ("numpy", "numba", "scipy")}
    return {"patchwave": __version__, "Python": platform.python_version(), **libraries}


def error_text(error: BaseException) -> str:
    """Bad input speaks for itself; anything else is named by its type."""
    return str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"


def in_column_order(names: Iterable[str]) -> list[str]:
    """Outcome, statistics, verdict, error: the same whichever run happened to finish first."""

    def rank(name: str) -> int:
        regime, *verdict = VERDICT_COLUMNS
        groups = [*OUTCOME_COLUMNS, "", regime, PROBABILITY, *verdict, *LAST_COLUMNS]
        group = PROBABILITY if name.startswith(PROBABILITY) else name
        return groups.index(group if group in groups else "")

    return sorted(names, key=rank)


def with_whole_counts(frame: pd.DataFrame) -> pd.DataFrame:
    """`frame` for printing: counts, held as floats so that they can be NaN, lose their `.0`."""
    return frame.assign(
        **{name: frame[name].astype("Int64") for name in _COUNT_COLUMNS if name in frame}
    )


def typed(columns: Mapping[str, Iterable[Any]], types: Mapping[str, type]) -> pd.DataFrame:
    """A table whose columns have these types, even where they are empty. Missing text is NaN."""
    return pd.DataFrame({name: _column(cells, types[name]) for name, cells in columns.items()})


def _column(cells: Any, kind: type) -> Any:
    if kind is str:
        return pd.Series([np.nan if pd.isna(cell) else str(cell) for cell in cells], dtype=str)
    return np.array(cells, dtype=kind)
