"""Rebuild the corpus and the shipped model: python -m studies.train WORK_FOLDER

The folder keeps the runs (about 8 GB), their measures, and the verdicts on each family from a model
that never saw it. Delete what should be made afresh.
"""

import argparse
import hashlib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from rich.progress import track
from scipy.optimize import minimize
from scipy.special import expit

import patchwave.classify
from patchwave.classify import REGIMES, RegimeClassifier, fitting, save_model
from patchwave.classify.confidence import Familiar, signs
from patchwave.classify.learnt import Learnt
from patchwave.classify.network import Encoding, Network
from studies.corpus import table as tables
from studies.corpus.families import members
from studies.corpus.table import AGAIN, COLUMNS

SETTINGS = {"C": 1.7, "segments": 3, "hidden": 64, "members": 3, "rounds": 60}
# A wrong name costs more than none, so a regime needs well over half of the probability.
NEEDED = 0.65
SETTLED = 0.98
SHIPPED = Path(patchwave.classify.__file__).with_name("builtin.json")
# One network serves while a family is left out, which errs on the modest side.
_MEMBERS_LEFT_OUT = 1
_WITHIN_REACH = 0.99
_DECIMALS = 4


def fitted(table: pd.DataFrame, **settings: float) -> RegimeClassifier:
    """A model of the rows that are no hybrids, and of their smoothed and thinned readings."""
    table = table[(table["ruling"] == "") & ~table["hybrid"]]
    twice = table[table[AGAIN].notna().any(axis=1)]
    values = np.vstack([table[COLUMNS], twice[AGAIN]])
    labels = np.concatenate([table["label"], twice["label"]]).astype(str)
    estimator = RegimeClassifier(**SETTINGS | settings)
    model = estimator.fit(pd.DataFrame(values, columns=COLUMNS), labels)._model
    index = np.unique(labels, return_inverse=True)[1]
    estimator._model = replace(
        model,
        familiar=fitting.familiar(values, index, Encoding.of(values, 1).knots, 1.0),
        others=tuple(name for name in model.classes if name not in REGIMES),
        needed=NEEDED,
        settled=SETTLED,
    )
    return estimator


def verdicts(model: Learnt, table: pd.DataFrame) -> pd.DataFrame:
    """`table` without its measures, but with the `verdict` and the grounds for trusting it."""
    degraded = table[AGAIN].to_numpy(float)
    weighed = model.weigh(table[COLUMNS].to_numpy(float), lambda: degraded)
    # Every second reading is kept here, to show what the settled verdicts lose by skipping it.
    unsettled = replace(model, settled=2).weigh(table[COLUMNS].to_numpy(float), lambda: degraded)
    classes, ruled = np.array(model.classes), (table["ruling"] != "").to_numpy()
    other = classes[np.where(model.is_regime, -1, weighed.shares).argmax(axis=1)]
    verdict = np.where(weighed.named, classes[weighed.best], other)
    twice = table[AGAIN].notna().any(axis=1).to_numpy() & ~ruled
    found = table.drop(columns=COLUMNS + AGAIN).assign(
        verdict=np.where(ruled, table["ruling"], verdict),
        first=weighed.first,
        again=np.where(twice, weighed.again, np.nan),
        retaken=np.where(twice, unsettled.again, np.nan),
        strangeness=weighed.strangeness,
        confidence=np.where(twice, model.confidence(weighed), np.nan),
    )
    named, regime = found["verdict"].isin(REGIMES), found["label"].isin(REGIMES)
    return found.assign(
        named=named, right=np.where(regime, found["verdict"] == found["label"], ~named)
    )


def left_out(table: pd.DataFrame, workers: int = 1) -> pd.DataFrame:
    """The verdicts on each family, from a model that was fitted without it."""
    families = track(table["family"].unique(), "Leaving families out")
    return pd.concat(Parallel(workers)(delayed(without)(table, [each]) for each in families))


def without(table: pd.DataFrame, families: list[str]) -> pd.DataFrame:
    """The verdicts on these families, from a model that was fitted without any of them."""
    inside = table["family"].isin(families)
    return verdicts(fitted(table[~inside], members=_MEMBERS_LEFT_OUT)._model, table[inside])


def reach_of(found: pd.DataFrame) -> float:
    return float(found.loc[found["label"].isin(REGIMES), "strangeness"].quantile(_WITHIN_REACH))


def calibration(found: pd.DataFrame, reach: float) -> np.ndarray:
    """The weights of `confidence`, for a name and for none, from `left_out` verdicts."""
    found = found[found["again"].notna()]
    return np.array([_logistic(found[found["named"] == each], reach) for each in (True, False)])


def _logistic(found: pd.DataFrame, reach: float) -> np.ndarray:
    """No sign of doubt may raise confidence, so the slopes are held at 0 or more."""
    grounds = signs(
        *found[["first", "again"]].to_numpy().T, found["strangeness"].to_numpy() / reach
    )
    right = found["right"].to_numpy(float)

    def loss(weights: np.ndarray) -> tuple[float, np.ndarray]:
        odds = grounds @ weights
        cost = np.sum(np.logaddexp(0, odds) - right * odds) + 0.05 * weights @ weights
        return cost, grounds.T @ (expit(odds) - right) + 0.1 * weights

    bounds = [(None, None), (0.05, None), (0.05, None), (0.5, None)]
    return minimize(loss, np.array([0, 0.3, 0.3, 1]), jac=True, bounds=bounds).x


def _rounded(values: np.ndarray) -> np.ndarray:
    return np.vectorize(lambda value: float(f"{value:.5g}"))(values)


def shipped(table: pd.DataFrame, found: pd.DataFrame) -> RegimeClassifier:
    """The model of the whole corpus, calibrated, rounded, and named for its numbers."""
    estimator, reach = fitted(table), reach_of(found)
    model, trees = estimator._model, estimator._model.network.trees
    layers = [
        [(weights.round(_DECIMALS), offsets.round(_DECIMALS)) for weights, offsets in member]
        for member in model.network.members
    ]
    weights = calibration(found, reach).round(_DECIMALS)
    digest = hashlib.sha256(repr(weights).encode())
    for member in layers:
        digest.update(member[0][0].tobytes())
    estimator._model = replace(
        model,
        id_=f"builtin-{digest.hexdigest()[:8]}",
        network=Network(
            model.network.encoding, layers, replace(trees, value=_rounded(trees.value))
        ),
        usual=_rounded(model.usual),
        familiar=Familiar(model.familiar.spans, model.familiar.typical.round(2), round(reach, 4)),
        calibration=weights,
    )
    return estimator


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--output", type=Path, default=SHIPPED)
    parser.add_argument("--workers", type=int, default=1)
    options = parser.parse_args()
    measures, held = options.folder / "measures.csv.gz", options.folder / "left-out.csv.gz"
    if not measures.exists():
        runs = track(list(members()), "Simulating and measuring")
        tables.table(runs, options.folder / "runs", options.workers).to_csv(measures, index=False)
    table = tables.read(measures)
    if not held.exists():
        left_out(table, options.workers).to_csv(held, index=False)
    model = shipped(table, tables.read(held))
    save_model(model, options.output)
    print(f"Wrote {options.output}. Its id, for patchwave/classify/models.py, is {model.id_}")


if __name__ == "__main__":
    main()
