"""Wavelet linear models, and the shares of synchrony that their drivers explain."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd
import xarray as xr

from patchwave._display import Card, Shown, Table
from patchwave._errors import InputError
from patchwave._messages import listed
from patchwave.analyze.drivers.bands import (
    Bands,
    Test,
    band_means,
    band_table,
    band_test,
    in_any,
)
from patchwave.analyze.drivers.products import correlated, products, surrogate_products
from patchwave.analyze.drivers.variables import Drivers, Variables, variables_of, warn_of_gaps
from patchwave.analyze.numerics import ROUNDING, Floats, ratio
from patchwave.analyze.sources import Data
from patchwave.analyze.synchrony.morlet import Band, Complexes, Morlet
from patchwave.analyze.synchrony.wavelets import wavelet_coordinates
from patchwave.analyze.transforms import Transform

# Drivers whose products have a smaller determinant than this cannot be told apart.
_LEAST_DETERMINANT = 1e-10


@dataclass(frozen=True)
class WaveletModel(Shown):
    """How much synchrony some drivers explain: the result of `wavelet_model`.

    A share is of the response's `synchrony` in the band.

    Attributes
    ----------
    bands : pandas.DataFrame
        For each `band`: the model's `coherence` with the response; the `p_value` of all drivers
        together; the response's mean `synchrony`; the shares `synchrony_explained`, `cross_terms`
        and `residual`, which add up to 1; the share of all `interactions`; and what was analysed,
        as in `WaveletCoherence`.
    drivers : pandas.DataFrame
        For each `driver` and `band`: its `share`, and the `p_value` for dropping it. These shares
        and the interactions add up to `synchrony_explained`.
    interactions : pandas.DataFrame
        For each `band`, `driver` and `other` driver: their interaction's `share`, which is
        negative if they work against each other.
    spectrum : xarray.Dataset
        By timescale: each driver's complex `coefficient`; `coherence` and its `threshold`; and, as
        amounts rather than shares, `synchrony`, `explained`, `by_driver`, `interactions`,
        `cross_terms` and `residual`. By time too: the complex `mean_field` and `fitted_field`.
    time_unit : str
        Of the timescales; empty if it is not known.

    Examples
    --------
    >>> import numpy as np
    >>> from patchwave import analyze
    >>> rain = np.random.default_rng(0).normal(size=40)
    >>> model = analyze.wavelet_model([rain, 2 * rain], {"rain": rain}, surrogates=19)
    >>> model.bands[["synchrony_explained", "p_value"]].round(2).values.tolist()
    [[1.0, 0.05]]
    """

    bands: pd.DataFrame
    drivers: pd.DataFrame
    interactions: pd.DataFrame
    spectrum: xr.Dataset
    time_unit: str

    def _card(self) -> Card:
        shares = ("synchrony_explained", "cross_terms", "p_value")
        return Card(
            f"WaveletModel, with timescales in {self.time_unit or 'units of time'}",
            tables=[
                Table.of("bands", self.bands, "band", *shares),
                Table.of("drivers", self.drivers, "driver", "band", "share", "p_value"),
                Table.of("interactions", self.interactions, printed=False),
            ],
        )


def wavelet_model(
    data: Data,
    drivers: Drivers,
    *,
    band: Band | Sequence[Band] | None = None,
    surrogates: int = 999,
    null: str = "fourier",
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
) -> WaveletModel:
    """How much of the synchrony several drivers explain together, and whether each is needed.

    At each timescale the response's wavelet transform is fitted by Σ βₖ Vₖ, a complex multiple of
    each driver's, by least squares over sites and times (Sheppard et al. 2019; `wlm`, `wlmtest` and
    `syncexpl` in R's wsyn). Synchrony is the mean power of the mean of the transforms over sites,
    and that of the fit is what the drivers explain. The shares mean little unless the cross terms
    are small. A driver is tested by refitting with surrogates in its place.

    Parameters
    ----------
    data : run, site series, pandas or xarray object, or array
        The response, whose synchrony is to be explained.
    drivers : dict
        Drivers by name, each as for `wavelet_coherence`. Only sites and times that all have count.
    band, surrogates, null, species, transform, driver_transform, standardise
        As for `wavelet_coherence`. The norm is "powall".
    min_timescale, max_timescale, spacing, cycles, confidence, seed
        As for `wavelet_coherence`.

    Returns
    -------
    WaveletModel
        Shares of the synchrony and p-values by band, with timescales in its `time_unit`.

    Examples
    --------
    >>> import numpy as np
    >>> from patchwave import analyze
    >>> random = np.random.default_rng(0)
    >>> rain, sun = random.normal(size=(2, 60))
    >>> counts = rain + random.normal(size=(20, 60)) / 2
    >>> model = analyze.wavelet_model(counts, {"rain": rain, "sun": sun}, band=(3, 6))
    >>> model.drivers.set_index("driver")["share"].round(1).to_dict()
    {'rain': 1.0, 'sun': 0.0}
    """
    test = Test(surrogates, null, confidence, seed)
    variables = variables_of(
        data,
        drivers,
        species=species,
        transform=transform,
        driver_transform=driver_transform,
        standardise=standardise,
    )
    morlet = variables.morlet(min_timescale, max_timescale, spacing, cycles)
    model = model_of(variables, list(drivers), morlet, morlet.bands(band), test)
    warn_of_gaps(model.bands)
    return model


def model_of(
    variables: Variables, names: list[str], morlet: Morlet, bands: Bands, test: Test
) -> WaveletModel:
    """The model of the response on all the drivers in `variables`, which are called `names`."""
    means = products(variables.values, morlet)
    coefficients, coherence = fit(means)
    if np.isnan(band_means(coherence, bands)).any():
        raise InputError(
            f"the drivers {listed(names)} cannot be told apart at these timescales: one is a "
            "copy or a sum of others, or the record is too short for so many; leave one out"
        )
    each = [[number] for number in range(1, len(names) + 1)]
    dropped = each + [list(range(1, len(names) + 1))] * (len(names) > 1)
    nulls = surrogate_products(variables, morlet.only(in_any(bands)), dropped, test)
    tests = [band_test(coherence, fit(null)[1], bands, test.confidence) for null in nulls]

    # The transform is linear, so a mean field is the transform of the mean.
    power = np.einsum("sii->is", means).real
    fields = morlet.field(variables.values.mean(axis=1)) * ratio(1, np.sqrt(power))[..., None]
    parts = fields[1:] * coefficients.T[..., None]
    fitted = parts.sum(axis=0)

    def shared(one: Complexes, other: Complexes) -> Floats:
        total = (one * other.conj()).real.sum(axis=-1, where=morlet.reliable)
        return total / morlet.reliable.sum(axis=1)

    synchrony, by_driver = shared(fields[0], fields[0]), shared(parts, parts)
    amounts = {
        "explained": shared(fitted, fitted),
        "interactions": shared(fitted, fitted) - by_driver.sum(axis=0),
        "cross_terms": 2 * shared(fitted, fields[0] - fitted),
        "residual": shared(fields[0] - fitted, fields[0] - fitted),
    }
    band_synchrony = band_means(synchrony + 0 * coherence, bands)

    def share(amount: Floats) -> Floats:
        # Sites that cancel exactly leave only rounding to explain.
        return ratio(band_means(amount, bands), band_synchrony * (band_synchrony > ROUNDING))

    table = band_table(bands, morlet.timescales).assign(
        coherence=band_means(coherence, bands),
        p_value=tests[-1][0],
        synchrony=band_synchrony,
        **{name: share(amount) for name, amount in amounts.items()},
        **variables.extent,
    )
    drivers = [
        (name, *row)
        for name, amount, (chances, _) in zip(names, by_driver, tests, strict=False)
        for row in zip(bands, share(amount), chances, strict=True)
    ]
    interactions = [
        (names[i], names[j], *row)
        for i, j in combinations(range(len(names)), 2)
        for row in zip(bands, share(2 * shared(parts[i], parts[j])), strict=True)
    ]
    by_timescale = {"coherence": coherence, "threshold": tests[-1][1], "synchrony": synchrony}
    spectrum = xr.Dataset(
        {
            "coefficient": (("driver", "timescale"), coefficients.T),
            **{name: ("timescale", values) for name, values in (by_timescale | amounts).items()},
            "by_driver": (("driver", "timescale"), by_driver),
            "mean_field": (("time", "timescale"), fields[0].T),
            "fitted_field": (("time", "timescale"), fitted.T),
        },
        {"driver": names, **wavelet_coordinates(variables.response, morlet)},
    )
    return WaveletModel(
        table.rename(columns={"explained": "synchrony_explained"}),
        pd.DataFrame(drivers, columns=["driver", "band", "share", "p_value"]),
        pd.DataFrame(interactions, columns=["driver", "other", "band", "share"]),
        spectrum,
        variables.response.time_unit,
    )


def fit(means: Complexes) -> tuple[Complexes, Floats]:
    """The (..., driver) coefficients and the coherence, from `products`; NaN if they have none."""
    scaled = np.nan_to_num(correlated(means))
    among, crossed = scaled[..., 1:, 1:].swapaxes(-1, -2), scaled[..., 0, 1:]
    distinct = np.abs(np.linalg.det(among)) > _LEAST_DETERMINANT
    among[~distinct] = np.eye(among.shape[-1])
    coefficients = np.asarray(np.linalg.solve(among, crossed[..., None])[..., 0], dtype=complex)
    coefficients[~distinct] = np.nan
    return coefficients, np.sqrt((coefficients * crossed.conj()).real.sum(axis=-1).clip(0, 1))
