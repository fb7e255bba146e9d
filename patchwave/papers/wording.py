"""Judged claims in words, for the terminal and for the manual."""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

_HEADINGS = ("id", "claim", "published", "ours (95% interval)", "accepted", "agrees", "note")
BRIEF_HEADINGS = ("id", "published", "ours (95% interval)", "agrees", "claim")


def in_words(claim: Mapping[Any, Any]) -> list[str]:
    """One row of `Reproduction.claims`, as the cells of a Markdown table."""
    unit = claim["unit"] if claim["unit"] in ("", "%") else f" {claim['unit']}"
    ours = "undefined" if math.isnan(claim["measured"]) else _number(claim["measured"], unit) + unit
    if not math.isnan(claim["lower"]):
        ours += f" ({_number(claim['lower'], unit)} to {_number(claim['upper'], unit)})"
    return [
        claim["id"] + " †" * claim["follow_up"],
        claim["claim"],
        claim["published"],
        ours,
        _accepted(claim["accepted_lower"], claim["accepted_upper"]) + unit,
        ("yes" if claim["agrees"] else "NO") + ", marginal" * claim["marginal"],
        claim["note"],
    ]


def in_brief(claim: Mapping[Any, Any]) -> list[str]:
    """The same under `BRIEF_HEADINGS`, with the prose last, where a terminal can wrap it."""
    name, statement, published, ours, _, agrees, note = in_words(claim)
    return [name, published, ours, agrees, f"{statement} ({note})" if note else statement]


def tally(claims: pd.DataFrame) -> str:
    """How many agree. Follow-ups are counted apart, since they were not blind."""
    blind, later = claims[~claims["follow_up"]], claims[claims["follow_up"]]
    sentence = f"{blind['agrees'].sum()} of {len(blind)} claims agree"
    if len(later):
        sentence += f", and {later['agrees'].sum()} of {len(later)} follow-ups (†)"
    return f"{sentence}."


def markdown(claims: pd.DataFrame) -> str:
    """A heading, a tally and a table for each paper."""
    sections = []
    for paper, rows in claims.groupby("paper", sort=False):
        lines = [_HEADINGS, ["---"] * len(_HEADINGS), *map(in_words, rows.to_dict("records"))]
        table = "\n".join(f"| {' | '.join(line)} |" for line in lines)
        sections.append(f"### {paper}\n\n{tally(rows)}\n\n{table}")
    return "\n\n".join(sections)


def _number(value: float, unit: str) -> str:
    """Shares to the nearest point, and the rest to four figures at most."""
    if unit:
        return str(round(value))
    return f"{round(value, 4) + 0.0:.{4 if abs(value) >= 100 or 0.99 < abs(value) < 1.02 else 3}g}"


def _accepted(low: float, high: float) -> str:
    if math.isnan(low):
        return f"≤ {high:.4g}"
    if math.isnan(high):
        return f"≥ {low:.4g}"
    return f"{low:.4g}" if low == high else f"{low:.4g} to {high:.4g}"
