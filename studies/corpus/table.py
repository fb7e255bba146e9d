"""The table of measures: a row for each view of each run."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from patchwave.analyze.pattern.glossary import LEARNT, OWN_SCALE
from patchwave.analyze.pattern.own_scale import examine
from patchwave.analyze.pattern.rulings import Ruling
from studies.corpus import labels
from studies.corpus.families import FAMILIES, Member
from studies.corpus.views import views

# Only every third run is measured again after smoothing and thinning, which saves a sixth.
_TWICE_EVERY = 3
COLUMNS = LEARNT
AGAIN = [f"again_{name}" for name in LEARNT]
_IS_LEARNT = np.isin(list(OWN_SCALE), LEARNT)


def rows(member: Member, cache: Path | None = None) -> Iterator[dict[str, Any]]:
    """`ruling` is the verdict of a view that needs no model, and a `hybrid` is never fitted."""
    run, family = member.run(cache), FAMILIES[member.family]
    hybrid = member.family == "nicholson_bailey" and not labels.shows(member.label, run)
    about = {
        "family": family.part_of or member.family,
        "label": member.label,
        "run": member.name,
        "hybrid": hybrid,
    }
    for view, seen in views(run, member.label, family.views, member.random(1)):
        found = examine(seen)
        if isinstance(found, Ruling):
            yield about | {"view": view, "ruling": found.verdict}
        else:
            again = found.again() if member.number % _TWICE_EVERY == 0 else found.values * np.nan
            values = np.concatenate([found.values[_IS_LEARNT], again[_IS_LEARNT]]).astype(
                np.float32
            )
            yield (
                about
                | {"view": view, "ruling": ""}
                | dict(zip(COLUMNS + AGAIN, values, strict=True))
            )


def table(members: Iterable[Member], cache: Path | None = None, workers: int = 1) -> pd.DataFrame:
    parts = Parallel(workers)(delayed(_listed)(member, cache) for member in members)
    return pd.DataFrame([row for part in parts for row in part])


def _listed(member: Member, cache: Path | None) -> list[dict[str, Any]]:
    return list(rows(member, cache))


def read(file: Path) -> pd.DataFrame:
    return pd.read_csv(file, dtype={"ruling": object}).fillna({"ruling": ""})
