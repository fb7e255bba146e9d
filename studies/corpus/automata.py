"""Cellular automata, with fixed rules or with chance."""

import numpy as np
import xarray as xr
from numpy.random import Generator

from patchwave import simulate
from patchwave.datasets.extinction import persisted
from studies.corpus import grounds
from studies.corpus.grounds import vortices


def comins_automaton(label: str, random: Generator) -> xr.Dataset | None:
    """The three sets of rules in Fig. 9 of Comins et al. (1992)."""
    kind = {"spirals": "spirals", "spatial_chaos": "chaos", "crystal_lattice": "crystal"}[label]
    settings = {"lattice.shape": int(random.choice([44, 50, 60])), "record.last": 160}
    spec = simulate.load_spec(f"comins1992-automaton-{kind}", settings)
    run = simulate.run(spec, seed=int(random.integers(2**32, 2**62)), threads=1)
    return run if persisted(run) else None


def greenberg_hastings(label: str, random: Generator) -> xr.Dataset:
    """Resting cells are excited by a neighbour, and then recover for a fixed time."""
    broken = label == "spiral_fragments"
    ground = grounds.labyrinth(random) if broken else grounds.open_ground(random)
    moves = ground.moves(corners=broken or random.random() < 0.5)
    excited = random.integers(2, 6)
    states = excited + random.integers(5, 14)
    state, pacemaker = np.zeros(len(moves), dtype=int), np.zeros(len(moves), dtype=bool)
    if label == "target waves":
        pacemaker = abs(ground.places() - ground.somewhere(random, 0.3)) < 1.5
    elif label == "plane wave":
        pacemaker = ground.places().real < 1
    else:
        turns = vortices(random, ground, random.integers(1, 7)) / (2 * np.pi) % 1
        state = (turns * states).astype(int)
    beat, frames = states + random.integers(1, 8), []
    for step in range(120 + random.choice([128, 200, 256])):
        firing = (state > 0) & (state <= excited)
        lit = firing[moves].any(axis=1) | pacemaker & (step % beat == 0)
        state = np.where(state > 0, (state + 1) % states, lit)
        frames.append(state)
    ages = np.array(frames[120:])
    return ground.run((ages > 0) & (ages <= excited), ages if random.random() < 0.5 else ages == 0)


def cyclic_automaton(label: str, random: Generator) -> xr.Dataset:
    """Each of a ring of species is displaced by the next, if enough of those are neighbours."""
    ground = grounds.open_ground(random, 44, 64, torus=0.4)
    moves = ground.moves()
    species = random.integers(12, 16) + 4 * (ground.lattice.grid == "hex")
    state, frames = random.integers(species, size=len(moves)), []
    for _ in range(600):
        following = (state + 1) % species
        state = np.where((state[moves] == following[:, None]).any(axis=1), following, state)
        frames.append(state)
    states = np.array(frames[400:])
    return ground.run(states + 1, states < species / random.uniform(2, 4))


def epidemic(label: str, random: Generator) -> xr.Dataset | None:
    """Individuals fall ill and lose immunity by chance, so fronts keep breaking up."""
    ground = grounds.open_ground(random, 40, 64, torus=0.5)
    moves = ground.moves(corners=True)
    ill, immune = random.integers(2, 4), random.integers(6, 12)
    catching, waning = random.uniform(0.2, 0.35), random.uniform(0.12, 0.3)
    age = random.integers(ill + immune, size=len(moves)) * (random.random(len(moves)) < 0.1)
    frames = []
    for _ in range(150 + 256):
        contacts = ((age > 0) & (age <= ill))[moves].sum(axis=1)
        draw = random.random(len(age))
        older = np.where((age >= ill + immune) & (draw < waning), 0, age + 1)
        age = np.where(age > 0, older, draw > (1 - catching) ** contacts)
        frames.append(age)
    ages = np.array(frames[150:])
    sick = (ages > 0) & (ages <= ill)
    return ground.run(ages == 0, sick) if sick[-1].mean() > 0.02 else None


def hodgepodge(label: str, random: Generator) -> xr.Dataset:
    """Gerhardt and Schuster's automaton: infection deepens with that of the neighbours."""
    ground = grounds.open_ground(random, 36, 60, torus=0.3)
    beside = 8 * ground.mixing(corners=True)
    worst, worsening = 100, random.integers(16, 27)
    state = (vortices(random, ground, random.integers(1, 5)) / (2 * np.pi) % 1 * 130 - 25).round()
    state, frames = state.clip(0, worst), []
    for step in range(-150, random.choice([128, 200])):
        infected = (state > 0) & (state < worst)
        sick, ill, depth = (beside @ np.array([infected, state == worst, state]).T).T
        caught = (sick + 1e-6) // 2 + (ill + 1e-6) // 3
        deeper = np.floor((depth + state) / (sick + ill + 1) + worsening).clip(max=worst)
        state = np.where(infected, deeper, caught * (state == 0))
        if step >= 0:
            frames.append(state)
    return ground.run(frames)
