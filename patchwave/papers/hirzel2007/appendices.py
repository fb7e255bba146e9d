"""The three small models: a patch's viability, an island with inflow, and the host bridge."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from patchwave.papers.claims import Claim, Estimate, Experiment, Row, Tolerance, every, near
from patchwave.papers.estimates import median_of
from patchwave.papers.trials import simulated

_SIDE = 12
# Hexes as (row, column). In the first three, every hex has 0, 1 and 2 habitat neighbours.
_PATCHES = {
    "single": [(4, 4)],
    "pair": [(4, 4), (4, 5)],
    "triangle": [(4, 4), (4, 5), (5, 4)],
    "star": [(4, 4), (4, 5), (3, 3), (5, 3)],
    # Every hex of this endless patch has three.
    "honeycomb": [
        (row, column) for row, column in np.ndindex(_SIDE, _SIDE) if (column - row % 2) % 3
    ],
}
_LEAST_INFLOW = 1e-10


def viability_bound(habitat_neighbours: int, growth: float = 2.0) -> float:
    """Eq. 3: the greatest host dispersal that a hex can bear."""
    return (growth - 1) / (growth * (1 - habitat_neighbours / 6))


def _host_growth(seed: int, cells: Sequence[tuple[int, int]], dispersal: float) -> float:
    """The factor by which hosts alone multiply in a generation, once their shape has settled."""
    habitat = np.zeros((_SIDE, _SIDE))
    habitat[tuple(np.transpose(cells))] = 1
    settings = {
        "generations": 100,
        "lattice.shape": habitat.shape,
        "landscape.habitat": 1.0,
        "landscape.map": habitat,
        "dynamics.threshold": 0.0,
        "dispersal.host": dispersal,
        "start.host": habitat,
        "start.parasitoid": 0.0,
    }
    totals = simulated("hirzel2007-chaos", seed, settings)["host"].to_numpy().sum(axis=(1, 2))
    # Over two generations, since hosts that all move may alternate between two sets of hexes.
    return float(np.sqrt(totals[-1] / totals[-3]))


def _viability(seed: int, patch: str) -> Row:
    from scipy.optimize import brentq

    def surplus(dispersal: float) -> float:
        return _host_growth(seed, _PATCHES[patch], dispersal) - 1

    return {"bound": 1.0 if surplus(1.0) >= 0 else brentq(surplus, 0, 1, xtol=1e-4)}


def outbreaks(host: NDArray[np.float64]) -> NDArray[np.int64]:
    """The records at which hosts stand twice as high as in the troughs around them."""
    from scipy.signal import find_peaks

    return find_peaks(np.log2(np.maximum(host, np.finfo(float).tiny)), prominence=1)[0]


def outbreak_interval(host: NDArray[np.float64]) -> float:
    peaks = outbreaks(host)
    return float(np.diff(peaks).mean()) if len(peaks) > 1 else np.nan


def _inflow(seed: int, host_inflow: float, parasitoid_inflow: float) -> Row:
    settings = {
        "dynamics.host_migration": host_inflow,
        "dynamics.parasitoid_migration": parasitoid_inflow,
        "record.last": 1000,
    }
    run = simulated("hirzel2007-inflow-island", seed, settings)
    return {"period": outbreak_interval(run["host"].to_numpy().ravel())}


def _bridge(seed: int, host: float, distance: int) -> Row:
    settings = {
        "generations": 20_000,
        "record.last": 20_000,
        "lattice.shape": (1, distance + 2),
        "landscape.map": [[1, *[0] * distance, 1]],
        # With the usual threshold of 1e-10, no host crosses more than three cells of matrix.
        "dynamics.threshold": 0.0,
        "dispersal.host": host,
    }
    island = simulated("hirzel2007-host-bridge", seed, settings)["host"].to_numpy()[:, 0, -1]
    return {
        "period": outbreak_interval(island[len(island) // 2 :]),
        "first_outbreak": min(outbreaks(island) + 1, default=np.nan),
    }


def _straightness(x: pd.Series, y: pd.Series) -> Estimate:
    return Estimate(x.corr(y), note=f"slope {_slope(x, y):.1f}")


def _slope(x: pd.Series, y: pd.Series) -> float:
    """The least-squares slope, over the cases that cycle."""
    return float(x.cov(y) / x[y.notna()].var())


def _against_inflow(rows: pd.DataFrame) -> Estimate:
    periods = rows.groupby("host_inflow", as_index=False)["period"].median()
    return _straightness(np.log10(periods["host_inflow"]), periods["period"])


def _longest_period(rows: pd.DataFrame) -> Estimate:
    periods = rows["period"]
    return Estimate(
        periods.median(), note=f"{periods.min():.0f} to {periods.max():.0f}, by parasitoid inflow"
    )


def _steepening(rows: pd.DataFrame) -> Estimate:
    slope = {host: _slope(part["distance"], part["period"]) for host, part in rows.groupby("host")}
    return Estimate(slope[0.9] / slope[0.5])


_VIABILITY = Experiment("hirzel2007-viability", _viability, every(patch=tuple(_PATCHES)))
_INFLOW = Experiment(
    "hirzel2007-inflow",
    _inflow,
    every(
        host_inflow=[float(f"1e-{power}") for power in range(2, 11)],
        parasitoid_inflow=(1e-8, 1e-6, 1e-4, 1e-2),
    ),
)
_BRIDGE = Experiment(
    "hirzel2007-bridge", _bridge, every(host=(0.1, 0.5, 0.9), distance=range(1, 9))
)

CLAIMS = (
    *(
        Claim(
            f"app1-{patch}",
            f"Greatest viable μN: {patch}, k′ = {neighbours}",
            f"{viability_bound(neighbours):g}",
            near(viability_bound(neighbours), 0.02),
            _VIABILITY,
            median_of("bound"),
            {"patch": patch},
        )
        for neighbours, patch in enumerate(("single", "pair", "triangle", "honeycomb"))
    ),
    Claim(
        "app1-star",
        "Greatest viable μN: one hex with three neighbours",
        "1",
        near(1, 0.02),
        _VIABILITY,
        median_of("bound"),
        {"patch": "star"},
    ),
    Claim(
        "app2-linear",
        "Correlation of period with log host inflow",
        "falls linearly",
        Tolerance(high=-0.99),
        _INFLOW,
        _against_inflow,
    ),
    Claim(
        "app2-longest",
        "Period at a host inflow of 1e-10",
        "about 36",
        near(36, 0.1),
        _INFLOW,
        _longest_period,
        {"host_inflow": _LEAST_INFLOW},
    ),
    Claim(
        "app2-parasitoid",
        "Longest over shortest period, parasitoid inflow 1e-8 to 1e-2",
        "little effect",
        Tolerance(high=1.25),
        _INFLOW,
        lambda rows: Estimate(rows["period"].max() / rows["period"].min()),
        {"host_inflow": 1e-6},
    ),
    Claim(
        "app3-linear",
        "Correlation of an island's period with its distance",
        "rises linearly",
        Tolerance(low=0.99),
        _BRIDGE,
        lambda rows: _straightness(rows["distance"], rows["period"]),
        {"host": 0.5},
    ),
    Claim(
        "app3-first",
        "Correlation of the time of its first outbreak with its distance",
        "rises linearly",
        Tolerance(low=0.99),
        _BRIDGE,
        lambda rows: _straightness(rows["distance"], rows["first_outbreak"]),
        {"host": 0.5},
        follow_up=True,
    ),
    Claim(
        "app3-slope",
        "The period's slope at μN = 0.9 over the slope at 0.5",
        "steeper",
        Tolerance(low=1.25),
        _BRIDGE,
        _steepening,
    ),
)
