"""Whether a spectral peak is more than red noise would give."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from patchwave._display import Card, Fact
from patchwave.analyze.numerics import Floats, blocks
from patchwave.analyze.panel import Panel
from patchwave.analyze.periods import spectra
from patchwave.analyze.periods.cycles import mean_cycle
from patchwave.analyze.resampling import check_confidence, check_count, generator, p_values
from patchwave.analyze.sources import Data, as_panel
from patchwave.analyze.transforms import Transform
from patchwave.analyze.units import WithUnits, marked

_SHORTEST_TESTED = 8
_AUTOCORRELATIONS = np.linspace(0, 0.99, 100)


@dataclass(frozen=True)
class PeriodTest(WithUnits):
    """Whether a cycle is more than red noise: the result of `period_test`.

    It is about the peak that stands highest above red noise, which need not be the highest peak.

    Attributes
    ----------
    period : float
        The period of that peak, in `time_unit`.
    p_value : float
        The chance that red noise has such a peak at any frequency.
    autocorrelation : float
        The red noise's correlation across one time step, 0 to 0.99.
    spectrum : pandas.DataFrame
        `frequency`, `period`, `power`, the red noise's `background`, the `threshold` that a
        significant peak passes, and each frequency's `p_value`, allowing for all the others.

    Examples
    --------
    >>> import numpy as np
    >>> from patchwave import analyze
    >>> cycle = 10 + 3 * np.sin(2 * np.pi * np.arange(40) / 8)
    >>> spectrum = analyze.period_test(cycle, surrogates=99).spectrum
    >>> spectrum.query("power > threshold")["period"].tolist()
    [8.0]
    """

    period: float
    p_value: float
    autocorrelation: float
    spectrum: pd.DataFrame

    def _card(self) -> Card:
        facts = [
            Fact("period", self.period, self.time_unit, "the peak that is highest above red noise"),
            Fact("p_value", self.p_value, "", "the chance that red noise has such a peak"),
            Fact("autocorrelation", self.autocorrelation, "", "of that noise, across one step"),
        ]
        return Card("PeriodTest", facts, note="Every frequency is in .spectrum.")


def period_test(
    data: Data,
    *,
    species: str = "host",
    transform: Transform = (),
    surrogates: int = 999,
    confidence: float = 0.95,
    seed: int = 0,
) -> PeriodTest:
    """Test the periodogram of a series, or of the mean over sites, against red noise.

    The statistic is the greatest ratio of power to (1 − φ²) / (1 − 2φ cos 2πf + φ²), the
    spectrum of a Gaussian AR(1) process fitted by maximum likelihood. Its null distribution comes
    from `surrogates` such processes at the same times, each fitted afresh, so the test allows for
    gaps, for the error in φ and for the search over frequencies. It is NaN under 8 values.

    Parameters
    ----------
    data : run, site series, pandas or xarray object, or array
        Labels say which axis is which. A plain array is (time), (site, time) or (generation, y, x).
    species : {"host", "parasitoid"}
        Which of a run's species.
    transform : str or list of str
        Steps applied to each series first, such as "log1p" and "detrend".
    surrogates : int
        How many data sets with nothing to find are made for the test; at most 100,000.
    confidence : float
        The level of intervals and thresholds.
    seed : int
        Fixes the random draws.

    Returns
    -------
    PeriodTest
        The period is in its `time_unit`.

    Examples
    --------
    >>> import numpy as np
    >>> from patchwave import analyze
    >>> cycle = 10 + 3 * np.sin(2 * np.pi * np.arange(40) / 8)
    >>> test = analyze.period_test(cycle, surrogates=19)
    >>> test.period, test.p_value
    (8.0, 0.05)
    """
    check_count("surrogates", surrogates, least=1)
    check_confidence(confidence)
    random = generator(seed)
    mean = as_panel(data, species, transform).averaged()
    complete = spectra.is_complete(mean)
    frequencies = spectra.fourier_frequencies(mean) if complete else spectra.trial_frequencies(mean)
    if not mean.varying[0] or mean.moments.count[0] < _SHORTEST_TESTED:
        blank = dict.fromkeys(("power", "background", "threshold", "p_value"), frequencies * np.nan)
        return PeriodTest(
            np.nan, np.nan, np.nan, spectra.spectrum_table(frequencies, mean.time_unit, **blank)
        )
    step = mean.time_grid[1] if mean.time_grid else float(np.median(np.diff(mean.times)))
    present = ~np.isnan(mean.values[:, 0])
    series = replace(mean, values=mean.values[present], times=mean.times[present])
    steps = np.diff(series.times) / step

    def against_red_noise(panel: Panel) -> tuple[Floats, Floats, Floats]:
        scores = panel.scores()
        memory = _fitted_autocorrelation(scores, steps)
        cosine = np.cos(2 * np.pi * frequencies * step)[:, None]
        background = (1 - memory**2) / (1 - 2 * memory * cosine + memory**2) / len(scores)
        if complete:
            return spectra.fourier_power(scores), background, memory
        return spectra.lomb_scargle(panel, frequencies)[0], background, memory

    power, background, memory = (result[..., 0] for result in against_red_noise(series))
    null = np.empty(surrogates)
    for part in blocks(surrogates, max(len(frequencies), len(steps))):
        noise = _red_noise(memory**steps, part.stop - part.start, random)
        noise_power, noise_background, _ = against_red_noise(
            Panel(noise, series.times, np.arange(noise.shape[1]))
        )
        null[part] = (noise_power / noise_background).max(axis=0)
    chance, peak = p_values(power / background, null), np.argmax(power / background)
    table = spectra.spectrum_table(
        frequencies,
        mean.time_unit,
        power=spectra.in_data_units(power, series),
        background=spectra.in_data_units(background, series),
        threshold=spectra.in_data_units(background * np.quantile(null, confidence), series),
        p_value=chance,
    )
    period = float(1 / frequencies[peak])
    # An odd length has no Fourier frequency for a cycle of two steps.
    if complete and peak == len(frequencies) - 1 and mean_cycle(mean).period == 2 * step:
        period = 2 * step
    test = PeriodTest(period, float(chance[peak]), float(memory), table)
    return marked(test, time_unit=mean.time_unit)


def _fitted_autocorrelation(scores: Floats, steps: Floats) -> Floats:
    """Each column's most likely φ, where values `steps` apart correlate as φ ** steps."""
    carried = _AUTOCORRELATIONS[:, None] ** steps
    fresh = 1 - carried**2
    before, after = scores[:-1], scores[1:]
    squares = scores[0] ** 2 + (1 / fresh) @ after**2 + (carried**2 / fresh) @ before**2
    squares -= (2 * carried / fresh) @ (before * after)
    deviance = len(scores) * np.log(squares) + np.log(fresh).sum(axis=1, keepdims=True)
    return _AUTOCORRELATIONS[deviance.argmin(axis=0)]


def _red_noise(carried: Floats, count: int, random: np.random.Generator) -> Floats:
    noise = random.standard_normal((len(carried) + 1, count))
    for time, share in enumerate(carried, 1):
        noise[time] = share * noise[time - 1] + np.sqrt(1 - share**2) * noise[time]
    return noise
