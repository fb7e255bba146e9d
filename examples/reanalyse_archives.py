"""Reanalyse a sweep's archives over a shorter window, and see which verdicts hold.

Writes the folder archived-sweep and the table last-64.csv.
"""

import pandas as pd

from patchwave import sweep

# Some archives to work on. With your own, start at `reanalyze`.
design = {"base": "comins1992-chaos", "replicates": 2, "vary": {"dispersal.host": [0.2, 0.8]}}
whole = sweep.run(design, "archived-sweep", keep="all", workers=1)

short = sweep.reanalyze("archived-sweep", last=64)
short.to_csv("last-64.csv", index=False)
for error in short["error"].dropna():
    print(error)

both = whole.merge(short, on="run", suffixes=("", "_short"))
print(pd.crosstab(both["regime"], both["regime_short"]))
print(both[["dispersal.host", "local_period", "local_period_short"]])
