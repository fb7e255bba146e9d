"""Singh, Rao, Ramaswamy & Sinha (2004) The role of heterogeneity on the spatiotemporal dynamics
of host-parasite metapopulation."""

from typing import Any

import xarray as xr

from patchwave import analyze, simulate
from patchwave.papers.claims import (
    NEARLY_ALL,
    NEARLY_NONE,
    Claim,
    Experiment,
    Row,
    Tolerance,
    every,
    near,
    near_share,
)
from patchwave.papers.estimates import median_of, share_of
from patchwave.papers.trials import simulated

_ORDERS = {"I": "simultaneous", "II": "before"}
LONG_TERM = {"generations": 100_000, "stop.synchrony_sd": 0.01, "stop.synchrony_every": 500}
FIG4_RATES = {"dispersal.host": 0.004, "dispersal.parasitoid": 0.8}
TABLE1 = {("I", 0): 93, ("I", 5): 7, ("I", 10): 0, ("II", 0): 71, ("II", 5): 8, ("II", 10): 1}
FIG4 = {("I", 0): 93.5, ("I", 5): 6.5}
ONE_POPULATION = {
    "lattice.shape": (1, 1),
    "start.parasitoid_cells": None,
    "generations": 5000,
    "dispersal.host": 0.0,
    "dispersal.parasitoid": 0.0,
}
_ATTACKS = [step / 100 for step in range(130, 251)]
_IN_PHASE = 0.9


def _thresholds(seed: int) -> Row:
    """The attack rates above which the parasitoid always lasts, and always settles."""
    spec = simulate.load_spec("singh2004-line", ONE_POPULATION)
    table = simulate.bifurcation(spec, "dynamics.attack", _ATTACKS, seed=seed)
    sizes = table.groupby("dynamics.attack")["parasitoid"].agg(["min", "max"])[::-1]
    lasts = sizes["min"] > 1e-6
    settles = lasts & (sizes["max"] - sizes["min"] < 1e-3)
    return {
        name: sizes.index[flags.cummin()].min()
        for name, flags in (("lasts", lasts), ("settles", settles))
    }


def _exponent(seed: int, attack: float) -> Row:
    spec = simulate.load_spec("singh2004-line", ONE_POPULATION | {"dynamics.attack": attack})
    return {"lyapunov": simulate.lyapunov(spec, seed=seed)}


def _long_run(preset: str, seed: int, dispersal: str, settings: dict[str, Any]) -> xr.Dataset:
    settings = LONG_TERM | {"dispersal.order": _ORDERS[dispersal]} | settings
    return simulated(f"singh2004-{preset}", seed, settings)


def _synchrony(run: xr.Dataset) -> Row:
    return {
        "synchronised": run.attrs["outcome"] == "synchronised",
        "outcome": run.attrs["outcome"],
        "ended": run.attrs["outcome_generation"],
        "floor_count": run.attrs["floor_count"],
    }


def _line(seed: int, dispersal: str) -> Row:
    return _synchrony(_long_run("line", seed, dispersal, {}))


def _table1(seed: int, dispersal: str, vacant: float) -> Row:
    return _synchrony(_long_run("type2", seed, dispersal, {"landscape.vacant": vacant / 100}))


def _fig4(seed: int, dispersal: str, vacant: float) -> Row:
    settings = FIG4_RATES | {"landscape.vacant": vacant / 100}
    return _synchrony(_long_run("type2", seed, dispersal, settings))


def _varied_attack(seed: int, dispersal: str) -> Row:
    # Cells with different rates can never be equal, so the test is whether they move together.
    run = _long_run("varied-attack", seed, dispersal, {"stop.synchrony_sd": 0})
    correlation = analyze.mean_correlation(run)
    return {"correlation": correlation, "in_phase": correlation >= _IN_PHASE}


_THRESHOLDS = Experiment("singh2004-thresholds", _thresholds, runs=10, full_runs=50)
_EXPONENTS = Experiment("singh2004-exponents", _exponent, every(attack=(4.0, 5.0)), 3, 15)
_LINES = Experiment("singh2004-lines", _line, every(dispersal=tuple(_ORDERS)), 30, 100)
_TABLE1 = Experiment(
    "singh2004-table1", _table1, every(dispersal=tuple(_ORDERS), vacant=(0, 5, 10)), 30, 100
)
# The paper does not say which type Fig. 4 uses, but its counts are those of Table 1's Type I.
_FIG4 = Experiment(
    "singh2004-fig4",
    _fig4,
    every(dispersal=["I"], vacant=(0, 0.5, 5)) + every(dispersal=["II"], vacant=(0, 5)),
    30,
    200,
)
_VARIED = Experiment("singh2004-varied", _varied_attack, every(dispersal=tuple(_ORDERS)), 20, 100)
_SYNCHRONISED = share_of("synchronised")

CLAIMS = (
    Claim(
        "fig1-survival",
        "β above which the parasitoid survives",
        "1.67",
        near(1.67, 0.05),
        _THRESHOLDS,
        median_of("lasts"),
    ),
    Claim(
        "fig1-equilibrium",
        "β above which both species settle",
        "1.67",
        near(1.67, 0.05),
        _THRESHOLDS,
        median_of("settles"),
    ),
    Claim(
        "fig1c",
        "Lyapunov exponent at β = 4",
        "quasi-periodic",
        Tolerance(-0.005, 0.005),
        _EXPONENTS,
        median_of("lyapunov"),
        {"attack": 4.0},
    ),
    Claim(
        "fig1d",
        "Lyapunov exponent at β = 5",
        "chaotic",
        Tolerance(low=0.01),
        _EXPONENTS,
        median_of("lyapunov"),
        {"attack": 5.0},
    ),
    *(
        Claim(
            f"fig2a-type{len(kind)}",
            f"Lines of 50 cells that synchronise: Type {kind}",
            "all",
            NEARLY_ALL,
            _LINES,
            _SYNCHRONISED,
            {"dispersal": kind},
        )
        for kind in _ORDERS
    ),
    *(
        Claim(
            f"table1-type{len(kind)}-{vacant}",
            f"Type {kind} at Fig. 3's rates: synchronised, {vacant}% vacant",
            f"{percent}%",
            near_share(percent),
            _TABLE1,
            _SYNCHRONISED,
            {"dispersal": kind, "vacant": vacant},
        )
        for (kind, vacant), percent in TABLE1.items()
    ),
    *(
        Claim(
            f"fig4-{vacant}",
            f"Type I at Fig. 4's rates: synchronised, {vacant}% vacant",
            published,
            tolerance,
            _FIG4,
            _SYNCHRONISED,
            {"dispersal": "I", "vacant": vacant},
        )
        for vacant, published, tolerance in (
            (0, f"{FIG4['I', 0]}%", near_share(FIG4["I", 0])),
            (0.5, "under 50%", Tolerance(high=50, unit="%")),
            (5, f"{FIG4['I', 5]}%", near_share(FIG4["I", 5])),
        )
    ),
    # Table 1 gives no rates. If its Type I row is from Fig. 4's runs, so should its other row be.
    *(
        Claim(
            f"fig4-type2-{vacant}",
            f"Type II at Fig. 4's rates, against Table 1: {vacant}% vacant",
            f"{TABLE1['II', vacant]}%",
            near_share(TABLE1["II", vacant]),
            _FIG4,
            _SYNCHRONISED,
            {"dispersal": "II", "vacant": vacant},
            follow_up=True,
        )
        for vacant in (0, 5)
    ),
    *(
        Claim(
            f"fig3e-type{len(kind)}",
            f"Lattices in phase with β = 5 in 5% of cells: Type {kind}",
            "asynchronous",
            NEARLY_NONE,
            _VARIED,
            share_of("in_phase"),
            {"dispersal": kind},
        )
        for kind in _ORDERS
    ),
)
