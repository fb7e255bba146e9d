"""Print the tables of the model's card: python -m studies.evaluate WORK_FOLDER [PART ...]

The folder is that of `studies.train`. The parts are `families`, `kin`, `regions` and `fresh`.
"""

import argparse
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from patchwave import classify
from patchwave.classify import REGIMES
from patchwave.classify.confidence import confidence
from studies import scores, train
from studies.corpus import fresh, sampling, table, views
from studies.corpus.families import FAMILIES, members

RELEASED = "builtin-60b4491b"
_REGIONS_SEED = 505
_SURE = 0.95
_KIN = [
    *("nicholson_bailey", "clumped_attack", "crowded_hosts", "capped_hosts", "sedentary_hosts"),
    "individual_parasitoids",
]
_HEADER = ["runs", "right", "wrongly named", "views", "right", "wrongly named"]


def _print(header: list[str], rows: Iterable[list[Any]]) -> None:
    print()
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(str, row)) + " |")


def _rates(part: pd.DataFrame, decimals: int = 0) -> list[Any]:
    wrong = part["named"] & ~part["right"]
    return [len(part), f"{part['right'].mean():.{decimals}%}", f"{wrong.mean():.{decimals}%}"]


def _whole_and_views(part: pd.DataFrame, decimals: int = 0) -> list[Any]:
    whole = part["view"] == "whole"
    return [*_rates(part[whole], decimals), *_rates(part[~whole], decimals)]


def _trust(found: pd.DataFrame) -> None:
    names = found[found["named"] & found["confidence"].notna()]
    sure = names[names["confidence"] >= _SURE]
    error = scores.calibration_error(names["confidence"], names["right"])
    print(f"\nCalibration error of {len(names)} names: {error:.3f}.")
    print(
        f"Of {len(sure)} with a confidence of {_SURE} or more, right: {scores.share(sure['right'])}"
    )
    bands = names.groupby(pd.cut(names["confidence"], [0, 0.6, 0.8, _SURE, 1]), observed=True)
    rows = [
        [band, len(part), f"{part['confidence'].mean():.3f}", f"{part['right'].mean():.1%}"]
        for band, part in bands
    ]
    _print(["confidence", "names", "mean", "right"], rows)


def families(folder: Path) -> None:
    """Each family's verdicts, and their confidence, come from fits that left that family out."""
    found = table.read(folder / "left-out.csv.gz")
    for family, part in found.groupby("family"):
        others = found[found["family"] != family]
        reach = train.reach_of(others)
        grounds = part["first"].to_numpy(), part["again"].to_numpy(), part["strangeness"] / reach
        sure = confidence(*grounds, train.calibration(others, reach)[0])
        found.loc[part.index, "confidence"] = np.where(part["again"].notna(), sure, np.nan)
    _print(["", *_HEADER], [["all", *_whole_and_views(found, 1)]])
    _print(["label", *_HEADER], ([k, *_whole_and_views(v)] for k, v in found.groupby("label")))
    by_family = [(name, found[found["family"] == name]) for name in FAMILIES]
    by_family = [(name, part) for name, part in by_family if len(part)]
    rows = ([f"`{k}`", FAMILIES[k].kind, *_whole_and_views(v)] for k, v in by_family)
    _print(["family", "kind", *_HEADER], rows)
    steps = found.assign(step=found["view"].str.split(", ")).explode("step")
    _print(["view", *_HEADER[3:]], ([k, *_rates(v)] for k, v in steps.groupby("step")))
    _trust(found)
    settled = found[found["named"] & (found["first"] >= train.SETTLED)].dropna(subset="retaken")
    changed = (settled["retaken"] < 0.5).sum()
    print(f"\nOf {len(settled)} settled names, a second reading would have changed {changed}.")
    impostors = found[~found["label"].isin(REGIMES)]
    print(f"\nResemblance as labelled: {scores.share(impostors['verdict'] == impostors['label'])}")


def kin(folder: Path) -> None:
    """The variants of Nicholson and Bailey's map help each other, so here all are left out."""
    found = train.without(table.read(folder / "measures.csv.gz"), _KIN)
    rows = [[label, *_whole_and_views(part)] for label, part in found.groupby("label")]
    _print(["label", *_HEADER], [*rows, ["all", *_whole_and_views(found, 1)]])


def _judged(cases: Iterable[tuple[str, str, str, xr.Dataset]], model: str | None) -> pd.DataFrame:
    rows = []
    for family, label, view, run in cases:
        verdict = classify.predict(run, model=model)
        named = verdict.regime in REGIMES
        right = verdict.regime == label if label in REGIMES else not named
        rows.append((family, label, view, verdict.regime, verdict.confidence, named, right))
    columns = ["family", "label", "view", "verdict", "confidence", "named", "right"]
    return pd.DataFrame(rows, columns=columns)


def regions(each: int) -> None:
    """New runs from the papers' regions, as published. The only filter is that they persist."""
    runs = sampling.sample((_REGIONS_SEED,), each)
    found = _judged(((one.name, one.regime, "whole", run) for one, run, _ in runs), None)
    print(f"\nThe papers' regions, {len(found)} runs: {scores.share(found['right'])}")
    print(found[~found["right"]].to_string())


def _fresh_cases(cache: Path) -> Iterator[tuple[str, str, str, xr.Dataset]]:
    for member in members(fresh.FAMILIES):
        run = member.run(cache, fresh.FAMILIES)
        for view, seen in views.views(run, member.label, 2, member.random(1)):
            yield member.family, member.label, view, seen


def fresh_simulators(folder: Path) -> None:
    for model in (RELEASED, None):
        found = _judged(_fresh_cases(folder / "runs"), model)
        rows = [[", ".join(k), *_whole_and_views(v)] for k, v in found.groupby(["family", "label"])]
        _print(
            [classify.load_model(model).id_, *_HEADER], [*rows, ["all", *_whole_and_views(found)]]
        )
    _trust(found)
    print(found[~found["right"]].to_string())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("parts", nargs="*", default=["families", "kin", "regions", "fresh"])
    parser.add_argument("--each", type=int, default=60, help="runs of each of the papers' regimes")
    options = parser.parse_args()
    parts = {
        "families": lambda: families(options.folder),
        "kin": lambda: kin(options.folder),
        "regions": lambda: regions(options.each),
        "fresh": lambda: fresh_simulators(options.folder),
    }
    for part in options.parts:
        parts[part]()


if __name__ == "__main__":
    main()
