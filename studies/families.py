"""Spirals and chaos in model families that give no training run."""

from collections.abc import Callable

import numpy as np
import xarray as xr

from patchwave import simulate
from tests.classify import media

Family = Callable[[str, int], xr.Dataset]


def automaton(regime: str, seed: int) -> xr.Dataset:
    """The rules of Fig. 9a and 9b of Comins et al. (1992)."""
    preset = "comins1992-automaton-" + regime.removeprefix("spatial_")
    return simulate.run(simulate.load_spec(preset), seed=seed, threads=1)


def singh(regime: str, seed: int) -> xr.Dataset:
    """Singh et al.'s (2004) spirals among vacancies, or turbulence at a higher attack rate."""
    random = np.random.default_rng(seed)
    kind = random.choice(["type1", "type2"])
    settings = {"generations": 2000, "landscape.vacant": 0.05}
    if regime != "spirals":
        # The paper gives no point for turbulence. These were chosen from pictures of the runs.
        rate = random.uniform(0.15, 0.25) if kind == "type1" else random.uniform(0.04, 0.06)
        settings = {
            "generations": 2000,
            "dynamics.attack": random.uniform(6, 6.8)
            if kind == "type1"
            else random.uniform(7, 7.5),
            "dispersal.host": rate,
            "dispersal.parasitoid": rate,
        }
    return simulate.run(simulate.load_spec(f"singh2004-{kind}", settings), seed=seed, threads=1)


# Results on these were looked at while the features were chosen.
DEVELOPMENT: tuple[Family, ...] = (
    automaton,
    singh,
    media.ginzburg_landau,
    media.phase_oscillators,
    media.excitable_medium,
    media.predator_prey,
)
# Only pictures of these were looked at, to label them.
UNSEEN: tuple[Family, ...] = (media.brusselator, media.stiffening_springs)
WITHOUT_SPIRALS = (media.predator_prey,)
