"""Running the experiments behind a choice of claims, and judging the claims."""

import math
import random
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple
from zlib import crc32

import pandas as pd

from patchwave._display import Card, Fact, Shown, Table
from patchwave._errors import InputError
from patchwave._progress import Progress
from patchwave.papers import comins1992, dey2006, hirzel2007, singh2004, sinha2017, wording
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
class Reproduction(Shown):
    """Published claims beside patchwave's results, from `reproduce`.

    Attributes
    ----------
    claims : pandas.DataFrame
        A row for each claim. The command's JSON and CSV have the same columns:

        - ``paper``, ``id``, ``claim``: which claim. An id is unique within its paper.
        - ``published``: the paper's value or words, as text.
        - ``measured``, ``lower``, ``upper``: patchwave's value and its 95% interval. A
          deterministic experiment has no interval.
        - ``unit``: "%", "points" (of percentage) or empty.
        - ``accepted_lower``, ``accepted_upper``: the range that counts as agreement. An open end
          is NaN.
        - ``agrees``: the value lies in that range.
        - ``marginal``: the interval reaches across the edge of the range.
        - ``follow_up``: the claim tests another reading of one that disagrees, and is counted
          apart.
        - ``note``: the counts behind the value, or another detail.
    experiments : dict of pandas.DataFrame
        The runs behind the claims, by experiment. Their columns may change between versions.

    Examples
    --------
    >>> from patchwave import papers
    >>> result = papers.reproduce("comins1992", claims="fig4b", workers=1)
    >>> result.claims[["id", "agrees"]]
                  id  agrees
    0  fig4b-advance    True
    1     fig4b-wake    True
    """

    claims: pd.DataFrame
    experiments: dict[str, pd.DataFrame]

    def _card(self) -> Card:
        papers = self.claims.groupby("paper", sort=False)
        facts = [Fact(str(paper), wording.tally(rows)) for paper, rows in papers]
        disagreements_first = self.claims.sort_values("agrees", kind="stable").to_dict("records")
        rows = [[claim["paper"], *wording.in_brief(claim)] for claim in disagreements_first]
        table = Table("claims", ("paper", *wording.BRIEF_HEADINGS), rows, printed=False)
        return Card("Reproduction of published claims", facts, [table])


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
    """Rerun the experiments of published papers, and say which of their claims agree.

    A claim agrees if the value lies in its accepted range. Intervals are Wilson's for shares,
    Newcombe's for their differences, a bootstrap for medians, and draws from a logistic fit for
    critical sizes. Seeds follow from each experiment's name and case, so no option changes the
    result of a run. All five papers take a few minutes.

    Parameters
    ----------
    paper : str, optional
        "comins1992", "hirzel2007", "singh2004", "dey2006" or "sinha2017"; by default all of them.
    claims : str or list of str, optional
        Only the claims whose id starts with one of these.
    full : bool
        Raise each sample to the paper's size, or about fivefold where the paper gives none or the
        default is already larger.
    workers : int, optional
        The number of processes; by default, one for each core.
    progress : callable, optional
        Called as `progress(done, total)`. By default a bar shows in a terminal or notebook.

    Returns
    -------
    Reproduction
        The table of claims, and the runs behind it.

    Examples
    --------
    >>> from patchwave import papers
    >>> papers.reproduce("comins1992", claims="fig4b", workers=1)
    Reproduction of published claims
      comins1992: 2 of 2 claims agree.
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
