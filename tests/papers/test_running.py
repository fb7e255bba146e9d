import math
import re
from pathlib import Path

import pandas as pd
import pytest

from patchwave import InputError, papers
from patchwave.papers.claims import Experiment, every
from patchwave.papers.figures import _FIGURES
from patchwave.papers.running import choose_claims, run_experiments
from patchwave.papers.wording import in_words

EVERY_CLAIM = choose_claims(None, ())


def test_ids_and_experiment_names_are_unique():
    assert len({(paper, claim.id) for paper, claim in EVERY_CLAIM}) == len(EVERY_CLAIM)
    experiments = {claim.experiment for _, claim in EVERY_CLAIM}
    names = {experiment.name for experiment in experiments}
    assert len(names) == len(experiments)
    assert set(_FIGURES) <= names


def test_every_claim_can_fail_and_full_is_never_smaller():
    for _, claim in EVERY_CLAIM:
        assert math.isfinite(claim.tolerance.low) or math.isfinite(claim.tolerance.high)
        assert claim.experiment.full_runs >= claim.experiment.runs


def test_the_manual_lists_every_claim():
    docs = Path(__file__).parents[2] / "docs"
    table = pd.read_csv(docs / "claims.csv")
    listed = list(zip(table["paper"], table["id"].str.removesuffix(" †"), strict=True))
    assert listed == [(paper, claim.id) for paper, claim in EVERY_CLAIM]

    page = (docs / "reproduction.md").read_text(encoding="utf-8")
    agrees = table[~table["id"].str.endswith("†")].set_index("paper")["agrees"].str.contains("yes")
    assert f"{agrees.sum()} of their {len(agrees)} claims agree" in page
    for paper, its in agrees.groupby("paper"):
        assert re.search(rf"`{paper}` .* {its.sum()} of {len(its)} ", page)


def test_a_run_keeps_its_seed_and_row_whatever_else_is_run():
    def trial(seed, size):
        return {"seen": (seed, size)}

    experiment = Experiment("toy", trial, every(size=(1, 2)), runs=2, full_runs=5)
    other = Experiment("other", trial, every(size=(1,)))
    steps = []
    few = run_experiments([experiment], workers=1, progress=lambda *step: steps.append(step))["toy"]
    many = run_experiments([other, experiment], full=True, workers=1)["toy"]
    assert steps[-1] == (4, 4)
    assert many["seed"].nunique() == 10
    assert list(many["seen"]) == list(zip(many["seed"], [1] * 5 + [2] * 5, strict=True))
    assert few.equals(many[many["replicate"] < 2].reset_index(drop=True))


@pytest.mark.parametrize(
    ("paper", "claims", "message"),
    [("sin", (), "singh2004"), ("may1976", (), "comins1992"), ("dey", "table9", "diagrams")],
)
def test_an_unknown_choice_lists_the_known_ones(paper, claims, message):
    with pytest.raises(InputError, match=message):
        papers.reproduce(paper, claims=claims)


def test_viability_follows_the_bound_only_where_all_hexes_are_alike():
    claims = papers.reproduce("Hirzel", claims="app1", workers=1).claims.set_index("id")
    # A star grows by 2 (1 − μ + μ √3 / 6) a generation, the leading eigenvalue of its moves.
    star = 0.5 / (1 - math.sqrt(3) / 6)
    assert list(claims["measured"]) == pytest.approx([0.5, 0.6, 0.75, 1, star], abs=0.003)
    assert list(claims["agrees"]) == [True, True, True, True, False]


def test_a_claim_in_words():
    row = {"id": "fig6", "claim": "Persist", "published": "31%", "note": "", "unit": "%"}
    row |= {"measured": 23.75, "lower": 19.8, "upper": 28.2, "accepted_lower": 25.0}
    row |= {"accepted_upper": math.nan, "agrees": False, "marginal": True, "follow_up": True}
    assert in_words(row) == [
        "fig6 †",
        "Persist",
        "31%",
        "24% (20 to 28)",
        "≥ 25%",
        "NO, marginal",
        "",
    ]
