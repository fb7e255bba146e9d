"""Inputs that are none of the six regimes.

Each maker takes a random generator and a true run of any moving regime, from which it may borrow.
"""

import numpy as np
from scipy import ndimage, signal

from patchwave.datasets import from_arrays


def _like(run, host, *, mapped=True):
    habitat = run.habitat.values if mapped and "habitat" in run else None
    return from_arrays(host, habitat=habitat, grid=run.grid, boundary=run.boundary)


def _axes(run):
    return np.ogrid[tuple(slice(0, length) for length in run.host.shape)]


def _wave(random, run, distance):
    """A smooth, saw-toothed or pulsed wave along `distance`, with or without a little noise."""
    turns = distance / random.uniform(5, 25) - _axes(run)[0] / random.uniform(6, 25)
    shapes = np.cos(2 * np.pi * turns), 4 * (-turns % 1), 3 * np.cos(np.pi * turns) ** 6
    noise = random.choice([0, 0.1]) * random.normal(size=run.host.shape)
    return _like(run, np.exp(shapes[random.integers(3)] + noise), mapped=False)


def _along(random, run):
    _, y, x = _axes(run)
    bearing = random.choice([0, np.pi / 2, *random.uniform(0, 2 * np.pi, 4)])
    return x * np.cos(bearing) + y * np.sin(bearing)


def _from_a_point(random, run):
    _, y, x = _axes(run)
    return np.hypot(x - x.max() * random.uniform(0.2, 0.8), y - y.max() * random.uniform(0.2, 0.8))


def _smooth(random, shape, widths):
    field = ndimage.gaussian_filter(random.normal(size=shape), widths, mode="wrap")
    return field / field.std()


def white_noise(random, run):
    draw = random.choice([random.lognormal, random.uniform, random.exponential])
    return _like(run, draw(size=run.host.shape), mapped=False)


def noise_on_a_spotted_map(random, run):
    spots = random.random(run.host.shape[1:]) < 0.1
    host = random.lognormal(0, random.uniform(1, 5), run.host.shape)
    return from_arrays(host * np.where(spots, 1, random.choice([0, 1e-3, 1])), habitat=spots)


def red_noise(random, run):
    width = random.uniform(0, 3)
    shocks = _smooth(random, run.host.shape, (0, width, width))
    return _like(run, np.exp(signal.lfilter([1], [1, -random.uniform(0.5, 0.95)], shocks, axis=0)))


def blurred_noise(random, run):
    width = random.uniform(1, 3)
    return _like(run, np.exp(_smooth(random, run.host.shape, (random.uniform(1, 4), width, width))))


def noisy_damped_cycles(random, run):
    width, damping = random.uniform(1, 3), random.uniform(0.7, 0.93)
    feedback = [1, -2 * damping * np.cos(random.uniform(0.4, 1)), damping**2]
    shocks = _smooth(random, run.host.shape, (0, width, width))
    return _like(run, np.exp(0.3 * signal.lfilter([1], feedback, shocks, axis=0)), mapped=False)


def shuffled_generations(random, run):
    return _like(run, random.permutation(run.host.values))


def shuffled_cells(random, run):
    flat = run.host.values.reshape(len(run.host), -1)
    shuffled = random.permutation(flat, axis=1).reshape(run.host.shape)
    return _like(run, shuffled, mapped=random.random() < 0.5)


def plane_wave(random, run):
    return _wave(random, run, _along(random, run))


def target_wave(random, run):
    return _wave(random, run, _from_a_point(random, run))


def wave_on_a_map(random, run):
    wave = random.choice([plane_wave, target_wave])(random, run)
    return _like(run, wave.host.values * np.where(run.habitat.values == 1, 1, 1e-3))


def standing_wave(random, run):
    time, y, x = _axes(run)
    shape = np.cos(x / random.uniform(1, 4)) * np.cos(y / random.uniform(1, 4))
    swing = shape * np.cos(time / random.uniform(1, 3))
    noise = random.choice([0, 0.05]) * random.normal(size=swing.shape)
    return _like(run, np.exp(swing + noise), mapped=False)


def frozen_random_map(random, run):
    noise = random.choice([0, 0.2]) * random.normal(size=run.host.shape)
    return _like(run, np.exp(random.normal(0, 2, run.host.shape[1:]) + noise))


def frozen_snapshot(random, run):
    still = run.host.values[random.integers(len(run.host))]
    return _like(run, np.broadcast_to(still, run.host.shape), mapped=random.random() < 0.5)


def lone_oscillators(random, run):
    shape = run.host.shape[1:]
    pace = random.normal(0.6, random.choice([0, 0.1]), shape)
    phase = _axes(run)[0] * pace + random.uniform(0, 2 * np.pi, shape)
    return _like(run, np.exp(np.cos(phase)), mapped=False)


def noisy_lockstep(random, run):
    cycle = 2 * np.cos(_axes(run)[0] / random.uniform(1, 3))
    noise = random.normal(0, random.uniform(0.05, 1), run.host.shape)
    return _like(run, np.exp(cycle + noise + random.normal(0, 0.5, run.host.shape[1:])))


def drifting_texture(random, run):
    texture = np.exp(_smooth(random, run.host.shape[1:], random.uniform(1, 3)))
    frames = [np.roll(texture, time, axis=1) for time in range(len(run.host))]
    return _like(run, frames, mapped=False)


def invasion_front(random, run):
    ahead = _from_a_point(random, run) - random.uniform(0.05, 0.2) * _axes(run)[0]
    return _like(run, 1 / (1 + np.exp(ahead)), mapped=False)


def random_walks(random, run):
    width = random.uniform(0, 3)
    return _like(run, np.exp(0.2 * _smooth(random, run.host.shape, (0, width, width)).cumsum(0)))


def short_record(random, run):
    return run.isel(generation=slice(-random.integers(1, 25), None))


def one_row(random, run):
    return from_arrays(run.host.values[:, random.integers(run.sizes["y"])] + 1e-12)


def lone_chaotic_maps(random, run):
    frames = [random.uniform(0.1, 0.9, run.host.shape[1:])]
    growth = random.uniform(3.7, 4)
    while len(frames) < len(run.host):
        frames.append(growth * frames[-1] * (1 - frames[-1]))
    return _like(run, frames, mapped=False)


def cells_shifted_in_time(random, run):
    time = _axes(run)[0] + random.integers(len(run.host), size=run.host.shape[1:])
    return _like(run, np.take_along_axis(run.host.values, time % len(run.host), axis=0))


def every_value_shuffled(random, run):
    return _like(run, random.permutation(run.host.values.ravel()).reshape(run.host.shape))


def crossing_waves(random, run):
    one, other = (plane_wave(random, run).host.values for _ in range(2))
    return _like(run, one + other, mapped=False)


def two_pacemakers(random, run):
    nearer = np.minimum(_from_a_point(random, run), _from_a_point(random, run))
    return _wave(random, run, nearer)


def wandering_herd(random, run):
    _, y, x = _axes(run)
    path = random.normal(0, 1, (2, len(run.host), 1, 1)).cumsum(axis=1)
    gap = np.hypot((x - path[0]) % x.size - x.size / 2, (y - path[1]) % y.size - y.size / 2)
    return _like(run, 0.01 + np.exp(-((gap / random.uniform(2, 5)) ** 2)), mapped=False)


def frozen_stripes_or_spots(random, run):
    _, y, x = _axes(run)
    scale = random.uniform(1, 3)
    pattern = np.cos(x / scale) + random.choice([0, 1]) * np.cos(y / scale)
    return _like(run, np.exp(pattern + random.normal(0, 0.1, run.host.shape)), mapped=False)


def unchecked_growth(random, run):
    rates = 0.1 + 0.03 * _smooth(random, run.host.shape[1:], 2)
    return _like(run, np.exp(rates * _axes(run)[0] + random.normal(0, 0.2, run.host.shape)))


def poisson_counts(random, run):
    mean = random.uniform(0.5, 20) * np.exp(_smooth(random, run.host.shape[1:], 3))
    return _like(run, random.poisson(mean, run.host.shape))


def random_occupancy(random, run):
    flips = random.random(run.host.shape) < random.uniform(0.03, 0.2)
    return _like(run, flips.cumsum(axis=0) % 2 * (run.habitat.values == 1))


def halves_out_of_step(random, run):
    time, _, x = _axes(run)
    swing = np.cos(time / random.uniform(1, 3) + np.pi * (x > x.mean()))
    return _like(run, np.exp(swing + random.normal(0, 0.1, run.host.shape)), mapped=False)


def seasons_and_weather(random, run):
    season = np.cos(_axes(run)[0] / random.uniform(1.5, 4))
    weather = random.uniform(0.3, 1) * _smooth(random, run.host.shape, (0.5, 3, 3))
    return _like(run, np.exp(season + weather), mapped=False)


def fading_showers(random, run):
    showers = ndimage.gaussian_filter(1.0 * (random.random(run.host.shape) < 1e-3), (0, 2, 2))
    fading = signal.lfilter([1], [1, -random.uniform(0.6, 0.9)], showers, axis=0)
    return _like(run, fading + 1e-4, mapped=False)


def random_catastrophes(random, run):
    struck = ndimage.maximum_filter(random.random(run.host.shape) < 2e-3, (1, 5, 5))
    logs = signal.lfilter([1], [1, -random.uniform(0.7, 0.95)], -2.0 * struck, axis=0)
    return _like(run, np.exp(logs), mapped=False)


def fading_target_wave(random, run):
    distance = _from_a_point(random, run)
    swing = np.exp(-distance / 12) * np.cos(distance / 2 - _axes(run)[0] / random.uniform(1, 3))
    return _like(run, np.exp(swing + random.normal(0, 0.05, run.host.shape)), mapped=False)


def random_phases(random, run):
    transform = np.fft.rfft(np.log(run.host.values + 1e-10), axis=0)
    transform[1:] *= np.exp(2j * np.pi * random.random(transform[1:].shape))
    return _like(run, np.exp(np.fft.irfft(transform, n=len(run.host), axis=0)))


def maps_shuffled_afresh(random, run):
    flat = random.permuted(run.host.values.reshape(len(run.host), -1), axis=1)
    return _like(run, flat.reshape(run.host.shape))


def one_series_everywhere(random, run):
    series = run.host.values.mean(axis=(1, 2), keepdims=True)
    levels = np.exp(_smooth(random, run.host.shape[1:], 2))
    return _like(run, series * levels * random.lognormal(0, 0.05, run.host.shape))


def diffusing_blobs(random, run):
    blobs = 1.0 * (random.random(run.host.shape[1:]) < 0.02)
    frames = [ndimage.gaussian_filter(blobs, 0.3 * time**0.5) for time in range(len(run.host))]
    return _like(run, np.array(frames) + 1e-6, mapped=False)


def noise_in_every_frequency(random, run):
    axes = np.meshgrid(*map(np.fft.fftfreq, run.host.shape), indexing="ij", sparse=True)
    gain = (sum(axis**2 for axis in axes) + 1e-4) ** -random.uniform(0.5, 1)
    field = np.fft.ifftn(np.fft.fftn(random.normal(size=run.host.shape)) * gain).real
    return _like(run, np.exp(field / field.std()))


def ripple_on_a_gradient(random, run):
    ripple = 1 + 0.3 * np.cos(_along(random, run) / 2) * np.cos(_axes(run)[0] / 2)
    return _like(run, ripple * np.exp(0.1 * _along(random, run)), mapped=False)


def herd_on_a_circuit(random, run):
    time, y, x = _axes(run)
    place = (x - x.mean()) + 1j * (y - y.mean()) - 7 * np.exp(1j * time / random.uniform(2, 6))
    noise = random.lognormal(0, 0.1, run.host.shape)
    return _like(run, noise * (0.05 + np.exp(-((abs(place) / 2.5) ** 2))), mapped=False)


def lone_outbreaks(random, run):
    lengths = random.integers(8, 40, run.host.shape[1:])
    age = (_axes(run)[0] + random.integers(40, size=lengths.shape)) % lengths
    return _like(run, 2.0**age, mapped=False)


# These set the thresholds of the rules.
DEVELOPMENT = (
    white_noise,
    noise_on_a_spotted_map,
    red_noise,
    blurred_noise,
    noisy_damped_cycles,
    shuffled_generations,
    shuffled_cells,
    plane_wave,
    target_wave,
    wave_on_a_map,
    standing_wave,
    frozen_random_map,
    frozen_snapshot,
    lone_oscillators,
    noisy_lockstep,
    drifting_texture,
    invasion_front,
    random_walks,
    short_record,
    one_row,
    lone_chaotic_maps,
    cells_shifted_in_time,
    every_value_shuffled,
    crossing_waves,
    two_pacemakers,
    wandering_herd,
    frozen_stripes_or_spots,
    unchecked_growth,
    poisson_counts,
    random_occupancy,
    halves_out_of_step,
    seasons_and_weather,
    fading_showers,
    random_catastrophes,
)
# These set none.
UNSEEN = (
    fading_target_wave,
    random_phases,
    maps_shuffled_afresh,
    one_series_everywhere,
    diffusing_blobs,
    noise_in_every_frequency,
    ripple_on_a_gradient,
    herd_on_a_circuit,
    lone_outbreaks,
)
