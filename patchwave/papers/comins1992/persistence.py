"""When the populations die out: in time (Fig. 6), by arena size (Figs 7 and 8), and in variants."""

from typing import Any

import numpy as np
import pandas as pd

from patchwave import analyze
from patchwave.papers.claims import (
    MOST,
    NEARLY_ALL,
    NEARLY_NONE,
    Claim,
    Estimate,
    Experiment,
    Measure,
    Row,
    Tolerance,
    every,
    near_share,
)
from patchwave.papers.estimates import midpoint, midpoint_ratio, resampled, share, share_of
from patchwave.papers.trials import fate, simulated

FIG6_GENERATIONS = 500
# Host and parasitoid dispersal, and the arena's width.
_FIG6 = {"a": (0.8, 0.89, 15), "b": (0.2, 0.5, 10)}
_EVERYWHERE = {"start.kind": "everywhere"}
_VARIANTS: dict[str, tuple[str, dict[str, Any]]] = {
    "2% global": ("global-dispersal", {}),
    "10% global": ("global-dispersal", {"dispersal.global_parasitoid": 0.1}),
    "random start": ("spirals", _EVERYWHERE),
    "noise": ("noise", _EVERYWHERE | {"start.host": 1.0, "start.parasitoid": 1.0}),
}


def _fate_of(preset: str, seed: int, settings: dict[str, Any]) -> Row:
    return fate(simulated(f"comins1992-{preset}", seed, settings | {"record.last": 1}))


def _establishment(seed: int, panel: str) -> Row:
    host, parasitoid, width = _FIG6[panel]
    settings = {"dispersal.host": host, "dispersal.parasitoid": parasitoid}
    sizes = {"lattice.shape": (width, width), "generations": FIG6_GENERATIONS}
    return _fate_of("spirals", seed, settings | sizes)


def _arena(seed: int, preset: str, width: int) -> Row:
    return _fate_of(preset, seed, {"lattice.shape": (width, width)})


def _clumped(seed: int, k: float) -> Row:
    # Near k = 1 the cycles grow so slowly that a doomed run outlives 2,000 generations.
    settings = {"dynamics.clumping": k, "generations": 10_000}
    run = simulated("comins1992-negative-binomial", seed, settings)
    return fate(run) | {"has_focus": analyze.summarize(run)["singularities"] >= 0.5}


def _variant(seed: int, variant: str) -> Row:
    preset, settings = _VARIANTS[variant]
    return _fate_of(preset, seed, settings)


def times_of_death(rows: pd.DataFrame) -> pd.Series:
    """The generation of each extinction; for a run that persists, one after the last."""
    return rows["ended"] + rows["persisted"]


def hazard(deaths: np.ndarray, first: int, last: int) -> float:
    """Extinctions after generation `first` and up to `last`, per generation lived in that span."""
    lived = np.clip(deaths - first, 0, last - first).sum()
    return float(np.count_nonzero((deaths > first) & (deaths <= last)) / lived) if lived else np.nan


def _late_losses(rows: pd.DataFrame) -> Estimate:
    return share(rows.loc[~rows["persisted"], "ended"] > 300)


def _hazard_ratio(rows: pd.DataFrame) -> Estimate:
    def ratio(deaths: np.ndarray) -> float:
        return hazard(deaths, 300, 500) / (hazard(deaths, 100, 300) or np.nan)

    return resampled(ratio, times_of_death(rows))


def _persisting(narrowest: int, widest: int) -> Measure:
    def measure(rows: pd.DataFrame) -> Estimate:
        chosen = rows["width"].between(narrowest, widest) & (rows["preset"] != "twelve-neighbours")
        return share(rows.loc[chosen, "persisted"])

    return measure


def _critical_width_over_chaos(preset: str) -> Measure:
    return lambda rows: midpoint_ratio(
        rows[rows["preset"] == preset], rows[rows["preset"] == "chaos"], "width"
    )


_ESTABLISHMENT = Experiment(
    "comins1992-establishment", _establishment, every(panel=tuple(_FIG6)), 400, 2000
)
_ARENAS = Experiment(
    "comins1992-arenas",
    _arena,
    every(preset=("spirals", "chaos", "twelve-neighbours"), width=range(4, 31, 2)),
    50,
    250,
)
_CLUMPING = Experiment(
    "comins1992-clumping", _clumped, every(k=(1.05, 1.1, 1.15, 1.2, 1.25, 1.3, 1.4, 1.5)), 20, 100
)
_VARIED = Experiment("comins1992-variants", _variant, every(variant=tuple(_VARIANTS)), 50, 250)

CLAIMS = (
    Claim(
        "fig6a-persist",
        "Spirals that persist for 500 generations at width 15",
        "31%",
        near_share(31),
        _ESTABLISHMENT,
        share_of("persisted"),
        {"panel": "a"},
    ),
    Claim(
        "fig6a-late",
        "Their extinctions that come after generation 300",
        "none",
        Tolerance(high=5, unit="%"),
        _ESTABLISHMENT,
        _late_losses,
        {"panel": "a"},
    ),
    Claim(
        "fig6b-persist",
        "Chaotic spirals that persist for 500 generations at width 10",
        "49%",
        near_share(49),
        _ESTABLISHMENT,
        share_of("persisted"),
        {"panel": "b"},
    ),
    Claim(
        "fig6b-risk",
        "Their risk in generations 300-500 over that in 100-300",
        "no decline",
        Tolerance(low=0.5),
        _ESTABLISHMENT,
        _hazard_ratio,
        {"panel": "b"},
    ),
    Claim(
        "fig7-small",
        "Runs that persist at widths up to 10",
        "almost none",
        NEARLY_NONE,
        _ARENAS,
        _persisting(0, 10),
    ),
    Claim(
        "fig7-large",
        "Runs that persist at width 30",
        "persist",
        NEARLY_ALL,
        _ARENAS,
        _persisting(30, 30),
    ),
    Claim(
        "fig7-spirals",
        "Critical width of spirals over that of chaos",
        "greater",
        Tolerance(low=1.1),
        _ARENAS,
        _critical_width_over_chaos("spirals"),
    ),
    # The tolerance is the paper's own bracket: the ratios of mean and of greatest distance.
    Claim(
        "fig8",
        "Critical width with 12 neighbours over that with 8",
        "about 1.3",
        Tolerance(1.22, 1.41),
        _ARENAS,
        _critical_width_over_chaos("twelve-neighbours"),
    ),
    Claim(
        "global-2",
        "Runs that persist if 2% of parasitoids disperse globally",
        "persist",
        MOST,
        _VARIED,
        share_of("persisted"),
        {"variant": "2% global"},
    ),
    Claim(
        "global-10",
        "Runs that persist if 10% do",
        "extinct",
        NEARLY_NONE,
        _VARIED,
        share_of("persisted"),
        {"variant": "10% global"},
    ),
    Claim(
        "clumping",
        "Clumping k at which half of the runs persist",
        "1.2",
        Tolerance(1.1, 1.3),
        _CLUMPING,
        lambda rows: midpoint(rows["k"], rows["persisted"]),
    ),
    Claim(
        "clumping-focus",
        "Clumping k at which half of the survivors hold a spiral's focus",
        "1.2",
        Tolerance(1.1, 1.3),
        _CLUMPING,
        lambda rows: midpoint(rows["k"], rows["has_focus"]),
        {"persisted": True},
        follow_up=True,
    ),
    Claim(
        "start-random",
        "Runs that persist from random densities in every cell",
        "none",
        NEARLY_NONE,
        _VARIED,
        share_of("persisted"),
        {"variant": "random start"},
    ),
    Claim(
        "start-noise",
        "Runs that persist from a uniform start, with noisy growth",
        "persist",
        MOST,
        _VARIED,
        share_of("persisted"),
        {"variant": "noise"},
    ),
)
