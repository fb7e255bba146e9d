"""Reruns published claims, and rewrites their rows in docs/claims.csv.

python -m studies.claims [PAPER] [--claim ID]... [--workers N]
"""

import argparse
import csv
from pathlib import Path

from patchwave import papers
from patchwave.papers.running import choose_claims
from patchwave.papers.wording import in_words, tally

TABLE = Path(__file__).parents[1] / "docs" / "claims.csv"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("paper", nargs="?")
    parser.add_argument("--claim", action="append", default=[])
    parser.add_argument("--workers", type=int)
    asked = parser.parse_args()
    claims = papers.reproduce(asked.paper, claims=asked.claim, workers=asked.workers).claims
    headings, *stored = csv.reader(TABLE.read_text("utf-8").splitlines())
    fresh = [[claim["paper"], *in_words(claim)] for claim in claims.to_dict("records")]
    rows = {(row[0], row[1].removesuffix(" †")): row for row in stored + fresh}
    keys = [(paper, claim.id) for paper, claim in choose_claims(None, ())]
    with TABLE.open("w", encoding="utf-8", newline="") as file:
        in_order = [rows[key] for key in keys if key in rows]
        csv.writer(file, lineterminator="\n").writerows([headings, *in_order])
    print(tally(claims))


if __name__ == "__main__":
    main()
