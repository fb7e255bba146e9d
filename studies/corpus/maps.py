"""Coupled maps, with densities or with whole individuals."""

from collections.abc import Callable

import numpy as np
import xarray as xr
from numpy.random import Generator
from numpy.typing import NDArray
from scipy import ndimage, sparse

from patchwave import simulate
from patchwave.classify.regions import LANDSCAPES, Region
from patchwave.datasets.extinction import persisted
from patchwave.lattice.grid import Lattice
from patchwave.lattice.neighbourhoods import destinations, touching
from studies.corpus import grounds, sampling
from studies.corpus.grounds import Ground, between

Floats = NDArray[np.float64]
Step = Callable[[Floats, Floats], tuple[Floats, Floats]]


def nicholson_bailey(label: str, random: Generator) -> xr.Dataset:
    """The papers' regions, as published or on other lattices and with other habits."""
    sides = [None, None, [24, 26, 28, 32, 36], [24, 26, 28, 32, 36], [40, 48, 64]]
    chosen = sides[random.integers(len(sides))]
    return sampling.persistent(
        sampling.any_region(label, random), random, chosen, habits=chosen is not None
    )


def as_published(label: str, random: Generator) -> xr.Dataset:
    """More of the papers' regions, in the papers' own set-up."""
    return sampling.persistent(sampling.any_region(label, random), random, None, habits=False)


def _simulated(preset: str, settings: dict, random: Generator) -> xr.Dataset | None:
    spec = simulate.load_spec(preset, settings)
    run = simulate.run(spec, seed=int(random.integers(2**32, 2**62)), threads=1)
    return run if persisted(run) else None


def clumped_attack(label: str, random: Generator) -> xr.Dataset | None:
    """Negative-binomial attack, with growth that varies at random, in the papers' regions."""
    region = sampling.any_region(label, random)
    settings = sampling.as_published(region, random) | sampling.any_lattice(random, [30, 36, 44])
    settings["dynamics.clumping"] = between(random, 8, 40)
    if random.random() < 0.5 and label != "crystal_lattice":
        settings["dynamics.noise"] = [0.85, 1.15]
    return sampling.simulated(region, settings)


def lotka_volterra(label: str, random: Generator) -> xr.Dataset | None:
    """The discrete Lotka-Volterra map of Comins et al. (1992), whose fronts never settle."""
    rates = between(random, 0.05, 0.6) * random.uniform(0.7, 1.3, 2)
    settings = {"dispersal.host": rates[0], "dispersal.parasitoid": rates[1]}
    settings["lattice.shape"] = int(random.choice([30, 36, 44]))
    return _simulated("comins1992-lotka-volterra", settings, random)


def logistic_parasitoid(label: str, random: Generator) -> xr.Dataset | None:
    """Singh et al.'s (2004) spirals among vacancies."""
    settings = {"generations": 2000, "landscape.vacant": 0.05}
    return _simulated(f"singh2004-type{2 - (random.random() < 0.5)}", settings, random)


def _ground(region: Region, random: Generator) -> Ground:
    lattice = grounds.any_lattice(random, 30, 50, torus=0.4)
    shares, ranges = LANDSCAPES[region.landscape]
    share = random.uniform(*shares)
    if share == 1:
        return Ground(lattice, np.ones(lattice.shape, dtype=bool))
    field = grounds.smooth_field(random, lattice.shape, 0.3)
    if ranges[0] > 5:
        field = random.uniform(0, 0.5) * field + grounds.smooth_field(random, lattice.shape, 2.5)
    return Ground(lattice, field >= np.quantile(field, 1 - share))


def _movement(lattice: Lattice, wind: float) -> sparse.csr_array:
    """Where those who leave each cell arrive. A wind favours one neighbour."""
    ends = destinations(lattice, touching(lattice))
    weights = np.ones(ends.shape)
    weights[:, 1] += wind
    weights /= weights.sum(axis=1, keepdims=True)
    starts = np.repeat(np.arange(lattice.size), ends.shape[1])
    return sparse.csr_array((weights.ravel(), (ends.ravel(), starts)), shape=(lattice.size,) * 2)


def _iterated(
    ground: Ground, random: Generator, scale: float, disperse: Step, breed: Step
) -> xr.Dataset | None:
    """A run from one seeded spot, counted either before dispersal or after it."""
    inland = ndimage.uniform_filter(1.0 * ground.habitat, 3).ravel() * ground.habitat.ravel()
    spot = np.argmax(inland + 0.01 * random.random(len(inland)))
    near = abs(ground.places() - ground.places()[spot]) < random.choice([0.5, 2.5])
    host, parasitoid = np.ceil(scale * random.uniform(0.5, 3, (2, len(near)))) * near
    after, frames = random.random() < 0.5, []
    for generation in range(-random.integers(400, 700), random.choice([150, 200, 256])):
        moved = disperse(host, parasitoid)
        host, parasitoid = breed(*moved)
        if not parasitoid.any() or host.max() > 1e60:
            return None
        if generation >= 0:
            frames.append(moved if after else (host, parasitoid))
    return ground.run(*np.swapaxes(frames, 0, 1), masked=False)


def _rates(region: Region, ground: Ground, random: Generator) -> tuple:
    windy = region.regime == "spatial_chaos" and random.random() < 0.4
    movement = _movement(ground.lattice, random.uniform(0, 1.5) * windy)
    growth = np.where(ground.habitat.ravel(), random.uniform(1.8, 2.3), 0.01)
    return random.uniform(*region.host), random.uniform(*region.parasitoid), movement, growth


def crowded_hosts(label: str, random: Generator) -> xr.Dataset | None:
    """Hosts with a high carrying capacity, at times in a wind, in the papers' regions."""
    region = sampling.any_region(label, random)
    ground = _ground(region, random)
    hosts_leave, parasitoids_leave, movement, growth = _rates(region, ground, random)
    bridged = label in ("metapopulation", "mainland_island", "crystal_lattice")
    capacity = between(random, 1e6, 1e14) if bridged else between(random, 60, 3000)

    def disperse(host: Floats, parasitoid: Floats) -> tuple[Floats, Floats]:
        return (
            host + hosts_leave * (movement @ host - host),
            parasitoid + parasitoids_leave * (movement @ parasitoid - parasitoid),
        )

    def breed(host: Floats, parasitoid: Floats) -> tuple[Floats, Floats]:
        attacked = -host * np.expm1(-parasitoid)
        born = growth * (host - attacked) / (1 + host / capacity)
        return born * (born > 1e-20), attacked * (attacked > 1e-20)

    return _iterated(ground, random, 1, disperse, breed)


def individual_parasitoids(label: str, random: Generator) -> xr.Dataset | None:
    """Whole hosts and parasitoids, each of which moves, is attacked and breeds by chance."""
    region = sampling.any_region(label, random, "homogeneous", "labyrinth", "Swiss cheese")
    ground = _ground(region, random)
    hosts_leave, parasitoids_leave, movement, growth = _rates(region, ground, random)
    scale = between(random, 10, 300) if label == "spatial_chaos" else between(random, 100, 5000)

    def moved(counts: NDArray, share: float) -> NDArray:
        leaving = random.binomial(counts.astype(np.int64), share)
        return counts - leaving + random.poisson(movement @ leaving)

    def disperse(host: NDArray, parasitoid: NDArray) -> tuple[NDArray, NDArray]:
        return moved(host, hosts_leave), moved(parasitoid, parasitoids_leave)

    def breed(host: NDArray, parasitoid: NDArray) -> tuple[NDArray, NDArray]:
        spared = random.binomial(host.astype(np.int64), np.exp(-parasitoid / scale))
        return random.poisson(np.minimum(growth * spared, 300 * scale)), host - spared

    return _iterated(ground, random, scale, disperse, breed)


def neighbour_competition(label: str, random: Generator) -> xr.Dataset:
    """Plants that shade their neighbours. Near shade makes a crystal, and far shade wide spots."""
    ground = grounds.open_ground(random, 24, 50, torus=0.4)
    shape, moves = ground.lattice.shape, ground.moves(corners=random.random() < 0.7)
    reach = 0 if label == "crystal_lattice" else random.integers(5, 9)
    y, x = np.indices((2 * reach + 1,) * 2) - reach
    disc = np.hypot(x, y) <= reach
    shade = np.fft.rfft2(np.roll(_padded(disc / disc.sum(), shape), (-reach, -reach), (0, 1)))
    strength, seeds = random.uniform(3, 8), between(random, 0.002, 0.03) if not reach else 0.2
    weather = random.choice([0, 0.02, 0.1])
    plants, frames = random.uniform(0.1, 1, len(moves)), []
    for _ in range(400 + random.choice([100, 200])):
        beside = plants[moves].mean(axis=1)
        crowd = plants + strength * beside
        if reach:
            crowd = np.fft.irfft2(np.fft.rfft2(plants.reshape(shape)) * shade, shape).ravel()
        plants = plants + seeds * (beside - plants)
        plants = plants * np.exp(0.7 * (1 - crowd) + weather * random.normal(size=len(plants)))
        plants *= ground.habitat.ravel()
        frames.append(plants)
    return ground.run(frames[400:])


def _padded(values: Floats, shape: tuple[int, int]) -> Floats:
    return np.pad(values, [(0, side - has) for side, has in zip(shape, values.shape, strict=True)])


def stable_parasitoids(label: str, random: Generator) -> xr.Dataset:
    """Beddington's hosts and parasitoids, whose cycles die away unless weather keeps them going."""
    ground = grounds.open_ground(random, 24, 48, torus=0.4)
    moves, shape = ground.moves(corners=True), ground.lattice.shape
    growth, capacity = random.uniform(0.5, 1.2), random.uniform(1.8, 2.7)
    leaving, reach = random.uniform(0.1, 0.9, (2, 1)), random.choice([0, 0, 1.5, 3])
    weather = between(random, 0.03, 0.2) * grounds.smooth_field(
        random, (280, *shape), (0, reach, reach)
    )
    state, frames = np.ones((2, len(moves))) * [[1.2], [0.4]], []
    for year in weather.reshape(len(weather), -1):
        host, parasitoid = state + leaving * (state[:, moves].mean(axis=2) - state)
        born = host * np.exp(growth * (1 - host / capacity) - parasitoid + year)
        state = np.array([born, -host * np.expm1(-parasitoid)])
        frames.append(state)
    return ground.run(*np.swapaxes(frames[80:], 0, 1))


def ricker_lattice(label: str, random: Generator) -> xr.Dataset:
    """One species: steady under weather, in two-cycles that form domains, or in step."""
    ground = grounds.open_ground(random, 24, 48, torus=0.4)
    moves = ground.moves(corners=True)
    growth = random.uniform(0.3, 1.8) if label == "noise" else random.uniform(2.1, 2.6)
    weather = random.uniform(0.05, 0.4) if label == "noise" else random.uniform(0.002, 0.04)
    leaving = random.uniform(0.03, 0.2) if label == "standing waves" else random.uniform(0.2, 0.7)
    density = random.uniform(0.3, 0.5 if label == "synchronous" else 1.7, len(moves))
    frames = []
    for _ in range(300):
        density = density * np.exp(growth * (1 - density) + random.normal(0, weather, len(moves)))
        density += leaving * (density[moves].mean(axis=1) - density)
        frames.append(density)
    return ground.run(frames[100:])


def moran_effect(label: str, random: Generator) -> xr.Dataset:
    """Damped cycles on any landscape, which the same weather everywhere holds in step."""
    ground = (grounds.open_ground, grounds.fragments, grounds.specks)[random.integers(3)](random)
    size, damping = ground.lattice.size, random.uniform(0.6, 0.97)
    direct, own = 2 * damping * np.cos(random.uniform(0.3, 1.5)), between(random, 0.02, 0.4)
    logs = [np.zeros(size)] * 2
    for _ in range(50 + random.choice([100, 200])):
        weather = random.normal() + own * random.normal(size=size)
        logs.append(direct * logs[-1] - damping**2 * logs[-2] + weather)
    swings = between(random, 0.3, 2) * np.array(logs[52:]) / np.std(logs[52:])
    return ground.run(np.exp(swings + random.normal(0, random.choice([0, 0.3]), size)))
