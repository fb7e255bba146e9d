"""Sweep a model written in Mesa (pip install mesa): outbreaks that spread among forest stands.

Writes the folder outbreak-sweep and the page outbreaks.html.
"""

import mesa
import numpy as np
from mesa.discrete_space import FixedAgent, OrthogonalMooreGrid

from patchwave import plot, sweep


class Stand(FixedAgent):
    """`damage` is the years until it has recovered. It is infectious in its first two."""

    def __init__(self, model, cell):
        super().__init__(model)
        self.cell = cell
        self.damage = model.random.randrange(model.recovery + 1)

    def look(self):
        self.catches = self.damage == 0 and any(
            other.damage >= self.model.recovery - 1 and self.random.random() < self.model.spread
            for other in self.cell.neighborhood.agents
        )

    def advance(self):
        self.damage = self.model.recovery if self.catches else max(0, self.damage - 1)


class Forest(mesa.Model):
    def __init__(self, side, spread, recovery, seed):
        super().__init__(rng=seed)
        self.spread, self.recovery = spread, recovery
        self.grid = OrthogonalMooreGrid((side, side), torus=True, random=self.random)
        for cell in self.grid.all_cells:
            Stand(self, cell)

    def step(self):
        self.agents.do("look")
        self.agents.do("advance")


def simulate(seed, side, years, spread, recovery):
    """All that patchwave needs: a seed and parameters in, and (generation, y, x) densities out."""
    forest = Forest(side, spread, recovery, seed)
    damage = np.zeros((years, side, side))
    for year in range(years):
        forest.step()
        for stand in forest.agents:
            damage[year, *stand.cell.coordinate] = stand.damage
    return damage


design = {
    "simulator": simulate,
    "set": {"side": 16, "years": 64},
    "vary": {"spread": [0.05, 0.9], "recovery": [6, 9]},
    "load": {"boundary": "periodic"},
}
results = sweep.run(design, "outbreak-sweep", workers=1)
assert results["error"].isna().all()
print(results[["spread", "recovery", "outcome", "local_period", "regime"]])
print(results["versions"][0])
plot.sweep_report("outbreak-sweep", "outbreaks.html")
