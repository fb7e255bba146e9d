"""Every input of the evaluation, with its true label. No case is chosen by the model's output."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np
import xarray as xr

from patchwave import simulate
from studies import families, sampling, views
from tests.classify import impostors

NONE = "none of the six"
PUBLISHED = "as published"

VIEWS = {
    "128 generations": views.last(128),
    "64 generations": views.last(64),
    "every second generation": views.last(256, every=2),
    "hosts only": views.without("parasitoid"),
    "20% log-normal noise": views.noisy(0.2),
    "no habitat map": views.without("habitat"),
}
# Sides of the lattice, and runs of each regime as a share of those as published.
SIZES = (([24], 0.4), ([32, 40, 48], 0.3), ([64, 80], 0.15), ([128], 0.08))


@dataclass(frozen=True)
class Case:
    """`group` is a row of the report, and `kind` a finer division of it."""

    group: str
    kind: str
    truth: str
    run: xr.Dataset


def regions(seed: int, each: int) -> Iterator[Case]:
    for region, run, random in sampling.sample((seed, 0), each):
        yield Case(PUBLISHED, region.name, region.regime, run)
        for name, view in VIEWS.items():
            yield Case(name, region.name, region.regime, view(run, random))


def lattices(seed: int, each: int) -> Iterator[Case]:
    for part, (sides, share) in enumerate(SIZES, start=1):
        runs = sampling.sample((seed, part), max(1, round(each * share)), sides, habits=True)
        for region, run, _ in runs:
            geometry = f"{run.attrs['grid']}, {run.attrs['boundary']}"
            yield Case(f"side {', '.join(map(str, sides))}", geometry, region.regime, run)


def other_families(seed: int, each: int, unseen: bool) -> Iterator[Case]:
    chosen = families.UNSEEN if unseen else families.DEVELOPMENT
    group = "unseen families" if unseen else "development families"
    for family, regime, number in product(chosen, ("spirals", "spatial_chaos"), range(each)):
        if regime != "spirals" or family not in families.WITHOUT_SPIRALS:
            yield Case(group, family.__name__, regime, family(regime, seed * 1000 + number))


def non_regimes(seed: int, each: int, unseen: bool) -> Iterator[Case]:
    """Each kind of impostor, `each` times, modelled on true runs of the five moving regimes."""
    runs = sampling.sample((seed, 10 + unseen), -(-each // 5), [24, 30, 36])
    for region, run, random in runs:
        if region.regime != "crystal_lattice":
            for maker in impostors.UNSEEN if unseen else impostors.DEVELOPMENT:
                model = views.last(int(random.choice([64, 128, 256, 256])))(run, random)
                group = "unseen impostors" if unseen else "development impostors"
                yield Case(group, maker.__name__, NONE, maker(random, model))


def chaos_to_spirals(seed: int, each: int) -> Iterator[Case]:
    """Host dispersal from Fig. 1b of Comins et al. (1992) towards Fig. 1a."""
    for rate, number in product(np.arange(20, 65, 5) / 100, range(each)):
        spec = simulate.load_spec("comins1992-chaos", {"dispersal.host": float(rate)})
        run = simulate.run(spec, seed=seed * 1000 + number, threads=1)
        yield Case("line", f"{rate:.2f}", "", run)


def one_archipelago(seed: int, each: int) -> Iterator[Case]:
    """Three pairs of dispersal rates on each of several maps, where the run persists."""
    rates = {
        "spatial_chaos": (0.15, 0.5),
        "mainland_island": (0.5, 0.5),
        "spiral_fragments": (0.9, 0.1),
    }
    for number, (regime, (host, parasitoid)) in product(range(each), rates.items()):
        settings = {"dispersal.host": host, "dispersal.parasitoid": parasitoid}
        spec = simulate.load_spec("hirzel2007-mainland-island", settings)
        run = simulate.run(spec, seed=seed * 1000 + number, threads=1)
        if run.attrs["outcome"] in sampling.PERSISTENT:
            yield Case("one archipelago", str(number), regime, run)
