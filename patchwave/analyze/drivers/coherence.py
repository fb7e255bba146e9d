"""Wavelet coherence of a response with one driver."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from patchwave._display import Card, Shown, Table
from patchwave._messages import check_choice
from patchwave.analyze.drivers.bands import (
    Bands,
    Test,
    band_means,
    band_table,
    band_test,
    in_any,
)
from patchwave.analyze.drivers.products import NORMS, correlated, products, surrogate_products
from patchwave.analyze.drivers.variables import Variables, variables_of, warn_of_gaps
from patchwave.analyze.sources import Data
from patchwave.analyze.synchrony.morlet import Band, Complexes, Morlet, phasors
from patchwave.analyze.transforms import Transform


@dataclass(frozen=True)
class WaveletCoherence(Shown):
    """Whether a response follows a driver: the result of `wavelet_coherence`.

    Attributes
    ----------
    bands : pandas.DataFrame
        For each `band`: the `min_timescale` and `max_timescale` that it really held; the mean
        `coherence`, 0 to 1; the mean `phase`, in radians; the `p_value`; and the `sites`,
        `first_time`, `last_time` and `missing_share` that were analysed.
    spectrum : pandas.DataFrame
        For each `timescale`: `coherence`, `phase` and, within the bands, the `threshold`.
    time_unit : str
        Of the timescales; empty if it is not known.
    confidence : float
        The chance that an unrelated driver stays under the threshold at one timescale.

    Examples
    --------
    >>> import numpy as np
    >>> from patchwave import analyze
    >>> rain = np.random.default_rng(0).normal(size=40)
    >>> found = analyze.wavelet_coherence(2 * rain, rain, band=(3, 5), surrogates=99)
    >>> found.bands[["coherence", "p_value"]].round(2).values.tolist()
    [[1.0, 0.01]]
    """

    bands: pd.DataFrame
    spectrum: pd.DataFrame
    time_unit: str
    confidence: float

    def _card(self) -> Card:
        return Card(
            f"WaveletCoherence, with timescales in {self.time_unit or 'units of time'}",
            tables=[Table.of("bands", self.bands, "band", "coherence", "phase", "p_value")],
            note="A phase of -1.57 is a quarter of a cycle behind the driver. See also .spectrum.",
        )


def wavelet_coherence(
    data: Data,
    driver: Data | str,
    *,
    band: Band | Sequence[Band] | None = None,
    surrogates: int = 999,
    null: str = "fourier",
    norm: str = "powall",
    species: str = "host",
    transform: Transform = (),
    driver_transform: Transform = None,
    standardise: bool = True,
    min_timescale: float | None = None,
    max_timescale: float | None = None,
    spacing: float = 1.05,
    cycles: float = 1.0,
    confidence: float = 0.95,
    seed: int = 0,
) -> WaveletCoherence:
    """How consistently a response follows a driver at each timescale, at any lag.

    Coherence is the modulus, 0 to 1, of the mean over sites and times of W conj(V), where W and V
    are the normalised wavelet transforms of response and driver (Sheppard et al. 2016; `coh` and
    `bandtest` in R's wsyn). Phase is its angle in radians: −π/2 if the response peaks a quarter of
    a cycle after the driver, and ±π if it is low when the driver is high.

    Parameters
    ----------
    data, driver : run, site series, pandas or xarray object, or array
        They meet by site and time. `driver` may be one regional series, or the name of a variable
        of the run. A gap of one or two times in the response is bridged from the values around
        it. Any other gap counts as its site's mean in both.
    band : (float, float) or a list of them, optional
        The shortest and longest timescale to test, in the data's unit of time. By default all.
    surrogates : int
        How many randomised drivers to compare with. All sites are randomised alike, so that the
        driver keeps its own synchrony. 0 makes no test.
    null : {"fourier", "aaft", "shift"}
        New phases; new phases that keep the values, for skewed drivers; or a turn in time.
    norm : {"powall", "powind", "phase", "none"}
        Transforms are divided by the root mean power of all sites, by that of each, by their
        modulus, or by nothing.
    species, transform
        The species of a run, and steps such as "detrend" to take first.
    driver_transform : str or list of str, optional
        Other steps for the driver, or `()` for none. By default those of `transform`.
    standardise : bool
        Give every site a standard deviation of 1 after the transforms.
    min_timescale, max_timescale, spacing, cycles
        As for `wavelet_transform`.
    confidence : float
        The level of each timescale's threshold.
    seed : int
        Seed of the surrogates.

    Returns
    -------
    WaveletCoherence
        Coherence, phase and p-value by band, with timescales in its `time_unit`.

    Notes
    -----
    **Pairing.** Sites meet by name, or else by position, and times by date, in any order. Only
    shared times are used, and an array without labels meets in order. A driver must have the time
    step of the response, and every one of its sites. Transforms come next, and then each site is
    standardised. A site where any variable is constant is left out.

    **Gaps.** Short ones are bridged by the site's own second-order autoregression. Those that count
    as the mean do so in the surrogates too, so the test stays sound but the relation looks weaker.
    A warning gives the share that is missing, and more than half is refused.

    **The test.** A "fourier" surrogate is the driver with its phases turned at random, by the same
    angles at every site. At each timescale the data and the surrogates are ranked by coherence, and
    the ranks are averaged over the band, whose limits are both included. The p-value is
    (1 + surrogates that rank at least as high) / (1 + surrogates). An "aaft" surrogate has its
    values and its spectrum restored by turns, five times, because one pass lowers the driver's
    synchrony and raises false positives.

    **Cost.** Every surrogate is measured as the data are. Without gaps, "fourier" and "shift"
    surrogates need not be made, because their coherence is a ratio of forms in the random phases.
    The cost then grows with times², and hardly with sites. Gaps that are not bridged, "aaft", and
    the norms "powind" and "phase" cost in proportion to sites × surrogates.

    Examples
    --------
    >>> import numpy as np
    >>> from patchwave import analyze
    >>> random = np.random.default_rng(0)
    >>> rain = random.normal(size=61)
    >>> counts = rain[:-1] + random.normal(size=(10, 60)) / 4  # they follow last year's rain
    >>> found = analyze.wavelet_coherence(counts, rain[1:], band=(3.8, 4.2), surrogates=99)
    >>> found.bands[["coherence", "phase", "p_value"]].round(2).values.tolist()
    [[0.9..., -1.5..., 0.01]]
    """
    check_choice("norm", norm, NORMS)
    test = Test(surrogates, null, confidence, seed)
    variables = variables_of(
        data,
        {"driver": driver},
        species=species,
        transform=transform,
        driver_transform=driver_transform,
        standardise=standardise,
    )
    morlet = variables.morlet(min_timescale, max_timescale, spacing, cycles)
    found = coherence_of(variables, morlet, morlet.bands(band), test, norm)
    warn_of_gaps(found.bands)
    return found


def coherence_of(
    variables: Variables, morlet: Morlet, bands: Bands, test: Test, norm: str = "powall"
) -> WaveletCoherence:
    """The coherence of the response with the one driver in `variables`."""

    def crossed(means: Complexes) -> Complexes:
        return (correlated(means) if norm == "powall" else means)[..., 0, 1]

    observed = crossed(products(variables.values, morlet, norm))
    null = crossed(surrogate_products(variables, morlet.only(in_any(bands)), [[1]], test, norm)[0])
    p_value, threshold = band_test(np.abs(observed), np.abs(null), bands, test.confidence)
    turns = phasors(observed)
    table = band_table(bands, morlet.timescales).assign(
        coherence=band_means(np.abs(observed), bands),
        phase=np.arctan2(band_means(turns.imag, bands), band_means(turns.real, bands)),
        p_value=p_value,
        **variables.extent,
    )
    spectrum = pd.DataFrame(
        {
            "timescale": morlet.timescales,
            "coherence": np.abs(observed),
            "phase": np.angle(observed),
            "threshold": threshold,
        }
    )
    return WaveletCoherence(table, spectrum, variables.response.time_unit, test.confidence)
