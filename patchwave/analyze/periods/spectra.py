"""Power by frequency, by FFT where it can be and by Lomb-Scargle where it cannot."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from patchwave._errors import InputError
from patchwave.analyze.numerics import Floats, blocks, ratio
from patchwave.analyze.panel import Panel
from patchwave.analyze.sources import Data, as_panel
from patchwave.analyze.transforms import Transform

SHORTEST_SERIES = 4
LONGEST_UNEVEN_SERIES = 20_000

# With gaps no frequencies are special, so they are tried closely enough not to miss a peak.
_OVERSAMPLING = 5
_MOST_NYQUISTS = 4


def periodogram(
    data: Data,
    *,
    species: str = "host",
    transform: Transform = (),
    taper: float = 0.0,
    pad: bool = False,
) -> pd.DataFrame:
    """The periodogram of a series, or of the mean over sites: `frequency`, `period` and `power`.

    Power is abs(Σ (x − mean) exp(−2πi f t))² / n, in the data's units squared, as in R's
    `spec.pgram`; it is NaN for a constant series. Frequencies are in cycles per unit of time.
    `taper` is the share of each end under a split cosine bell, 0 to 0.5, and `pad` extends the
    series with zeros to a product of 2, 3 and 5.

    With gaps or uneven times it is the floating-mean Lomb-Scargle periodogram on the same scale:
    half the sum of squares that a sinusoid explains (Lomb 1976; Zechmeister & Kürster 2009). Its
    frequencies are then five times as close, and there may be at most 20,000 times.

    Parameters
    ----------
    data : run, site series, pandas or xarray object, or array
        Labels say which axis is which. A plain array is (time), (site, time) or (generation, y, x).
    species : {"host", "parasitoid"}
        Which of a run's species.
    transform : str or list of str
        Steps applied to each series first, such as "log1p" and "detrend".
    taper : float
        The share of each end that is tapered.
    pad : bool
        Extend the series with zeros.

    Returns
    -------
    DataFrame
        A row a frequency, with `period` in `attrs["time_unit"]`.

    Examples
    --------
    >>> import numpy as np
    >>> from patchwave import analyze
    >>> cycle = 10 + 3 * np.sin(2 * np.pi * np.arange(40) / 8)
    >>> analyze.periodogram(cycle).nlargest(1, "power").round(3).values.tolist()
    [[0.125, 8.0, 90.0]]
    """
    from scipy import fft

    if not 0 <= taper <= 0.5:
        raise InputError(f"taper must be from 0 to 0.5, not {taper!r}")
    mean = as_panel(data, species, transform).averaged()
    if is_complete(mean):
        length = len(mean.times)
        padded = fft.next_fast_len(length, real=True) if pad else length
        frequencies = fourier_frequencies(mean, padded)
        power = fourier_power(mean.scores() * _split_cosine(length, taper)[:, None], padded)
        power /= 1 - 1.25 * taper
    elif taper or pad:
        raise InputError("taper and pad need evenly spaced times without gaps")
    else:
        frequencies = trial_frequencies(mean)
        power = lomb_scargle(mean, frequencies)[0]
    return spectrum_table(frequencies, mean.time_unit, power=in_data_units(power[:, 0], mean))


def spectrum_table(frequencies: Floats, time_unit: str, **columns: Floats) -> pd.DataFrame:
    """A table by frequency and period."""
    table = pd.DataFrame({"frequency": frequencies, "period": 1 / frequencies, **columns})
    table.attrs["time_unit"] = time_unit
    return table


def in_data_units(power: Floats, series: Panel) -> Floats:
    """Turn the power of one series' scores into that of the series; NaN if it is constant."""
    size = series.moments.norm[0] / series.moments.scale[0] if series.varying[0] else np.nan
    with np.errstate(over="ignore"):
        return power * size * size


def is_complete(panel: Panel) -> bool:
    """Whether the FFT applies: even times and no gaps."""
    return panel.is_even and not panel.has_gaps


def _split_cosine(length: int, share: float) -> Floats:
    tapered = int(length * share)
    bell = (1 - np.cos(np.pi * (np.arange(tapered) + 0.5) / max(tapered, 1))) / 2
    return np.r_[bell, np.ones(length - 2 * tapered), bell[::-1]]


def fourier_frequencies(panel: Panel, length: int | None = None) -> Floats:
    """The positive frequencies of an FFT of even times."""
    from scipy import fft

    return fft.rfftfreq(length or len(panel.times), panel.on_even_times("an FFT")[1])[1:]


def fourier_power(series: NDArray[Any], padded: int | None = None) -> Floats:
    """|FFT|² / n of each column, at the positive frequencies."""
    from scipy import fft

    return squared_modulus(fft.rfft(series, padded, axis=0)[1:]) / len(series)


def squared_modulus(values: NDArray[Any]) -> NDArray[Any]:
    """|z|², without the square root."""
    return values.real**2 + values.imag**2


def trial_frequencies(panel: Panel) -> Floats:
    """From one cycle in the record to one in two typical time steps."""
    count = len(panel.times)
    if count > LONGEST_UNEVEN_SERIES:
        raise InputError(
            f"with gaps or uneven times a series may have {LONGEST_UNEVEN_SERIES:,} times, "
            f"not {count:,}; analyse part of it"
        )
    span = panel.times[-1] - panel.times[0]
    if panel.time_grid is None:
        step = max(float(np.median(np.diff(panel.times))), span / count / _MOST_NYQUISTS)
    else:
        step = panel.time_grid[1]
    highest = int(_OVERSAMPLING * (span + step) / (2 * step) + 1e-6)
    return np.arange(_OVERSAMPLING, max(highest, _OVERSAMPLING) + 1) / (
        _OVERSAMPLING * (span + step)
    )


def lomb_scargle(panel: Panel, frequencies: Floats) -> tuple[Floats, Floats]:
    """Power, and the fitted sinusoid's amplitude, of each series' scores: (frequency, site).

    SciPy's routine takes one series at a time; here all share the sines, whatever their gaps.
    """
    scores, present = panel.scores(), (~np.isnan(panel.values)).astype(np.float64)
    if (present == present[:, :1]).all():
        present = present[:, :1]
    count = np.maximum(present.sum(axis=0), 1)
    power, amplitude = np.empty((2, len(frequencies), panel.sites))
    for part in blocks(len(frequencies), 4 * max(len(scores), panel.sites)):
        waves = np.exp(2j * np.pi * np.outer(frequencies[part], panel.times - panel.times[0]))
        # The centred cosine and sine have sums of squares (spread ± |skew|) / 2 once turned
        # by half the angle of skew, and are then orthogonal.
        mean = waves @ present / count
        spread = count * (1 - squared_modulus(mean))
        skew = waves**2 @ present - count * mean**2
        fit = waves @ scores * np.exp(-0.5j * np.angle(skew))
        power[part] = amplitude[part] = 0
        for along, squares in ((fit.real, spread + abs(skew)), (fit.imag, spread - abs(skew))):
            coefficient = np.nan_to_num(ratio(2 * along, squares * (squares > 1e-9 * count)))
            power[part] += coefficient * along / 2
            amplitude[part] += coefficient**2
    return power, np.sqrt(amplitude)
