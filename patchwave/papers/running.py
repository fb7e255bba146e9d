"""Running the experiments behind a choice of claims, and judging the claims."""

import math
import random
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple
from zlib import crc32

import pandas as pd

from patchwave._errors import InputError
from patchwave._progress import Progress
from patchwave.papers import comins1992, dey2006, hirzel2007, singh2004, sinha2017
from patchwave.papers.claims import Claim, Experiment, Row
from patchwave.sweep import parallel_map

CLAIMS = {
    "comins1992": comins1992.CLAIMS,
    "hirzel2007": hirzel2007.CLAIMS,
    "singh2004": singh2004.CLAIMS,
    "dey2006": dey2006.CLAIMS,
    "sinha2017": sinha2017.CLAIMS,
}
PAPERS = tuple(CLAIMS)


@dataclass(frozen=True)
class Reproduction:
    """`claims` has a row a claim; docs/reproduction.md gives its columns.

    `experiments` has the rows behind them, by name. Its tables follow the experiments, and may
    change from one version to the next.
    """

    claims: pd.DataFrame
    experiments: dict[str, pd.DataFrame]


class _Trial(NamedTuple):
    experiment: str
    function: Callable[..., Row | list[Row]]
    case: Row
    replicate: int


def reproduce(
    paper: str | None = None,
    *,
    claims: str | Iterable[str] = (),
    full: bool = False,
    workers: int | None = None,
    progress: Progress | None = None,
) -> Reproduction:
    """Test the claims of one of `PAPERS`, or of all five.

    `claims` keeps only those whose id starts with one of its entries. `full` uses at least the
    papers' sample sizes. Seeds are fixed, so no option changes the result of a run.
    """
    chosen = choose_claims(paper, claims)
    experiments = dict.fromkeys(claim.experiment for _, claim in chosen)
    results = run_experiments(experiments, full=full, workers=workers, progress=progress)
    rows = [{"paper": name} | _judged(claim, results) for name, claim in chosen]
    return Reproduction(pd.DataFrame(rows), results)


def run_experiments(
    experiments: Iterable[Experiment],
    *,
    full: bool = False,
    workers: int | None = None,
    progress: Progress | None = None,
) -> dict[str, pd.DataFrame]:
    """Each experiment's rows: the case, `replicate`, `seed`, and what the trial returned."""
    trials = [
        _Trial(experiment.name, experiment.trial, case, replicate)
        for experiment in experiments
        for case in experiment.cases
        for replicate in range(experiment.full_runs if full else experiment.runs)
    ]
    # Trials differ a thousandfold in cost; mixed, they give the progress bar a steady pace.
    order = random.Random(0).sample(range(len(trials)), len(trials))
    done = parallel_map(_attempt, [trials[i] for i in order], workers=workers, progress=progress)
    tables: dict[str, list[Row]] = {}
    for index, rows in sorted(zip(order, done, strict=True)):
        tables.setdefault(trials[index].experiment, []).extend(rows)
    return {name: pd.DataFrame(rows) for name, rows in tables.items()}


def _attempt(trial: _Trial) -> list[Row]:
    # Nobody chooses a seed: it follows from what the trial is.
    identity = [trial.experiment, *map(str, trial.case.values()), str(trial.replicate)]
    seed = crc32(" ".join(identity).encode())
    result = trial.function(seed, **trial.case)
    rows = result if isinstance(result, list) else [result]
    return [trial.case | {"replicate": trial.replicate, "seed": seed} | row for row in rows]


def choose_claims(paper: str | None, claims: str | Iterable[str]) -> list[tuple[str, Claim]]:
    """The claims that `reproduce` would test, each with its paper."""
    prefixes = (claims,) if isinstance(claims, str) else tuple(claims)
    names = [name for name in PAPERS if paper is None or name.startswith(str(paper).lower())]
    if paper is not None and len(names) != 1:
        raise InputError(f"paper: must be one of {', '.join(PAPERS)}, not {paper!r}")
    offered = [(name, claim) for name in names for claim in CLAIMS[name]]
    for prefix in prefixes:
        if not any(claim.id.startswith(prefix) for _, claim in offered):
            groups = dict.fromkeys(claim.id.split("-")[0] for _, claim in offered)
            raise InputError(f"no claim's id starts with {prefix!r}; try {', '.join(groups)}")
    return [pair for pair in offered if not prefixes or pair[1].id.startswith(prefixes)]


def _judged(claim: Claim, results: dict[str, pd.DataFrame]) -> Row:
    estimate, tolerance = claim.measure(claim.rows(results[claim.experiment.name])), claim.tolerance
    return {
        "id": claim.id,
        "claim": claim.statement,
        "published": claim.published,
        "measured": float(estimate.value),
        "lower": estimate.low,
        "upper": estimate.high,
        "unit": tolerance.unit.strip(),
        "accepted_lower": tolerance.low if math.isfinite(tolerance.low) else math.nan,
        "accepted_upper": tolerance.high if math.isfinite(tolerance.high) else math.nan,
        "agrees": tolerance.admits(estimate),
        "marginal": tolerance.cuts(estimate),
        "follow_up": claim.follow_up,
        "note": estimate.note,
    }
