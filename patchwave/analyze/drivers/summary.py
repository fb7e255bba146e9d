"""Each driver alone, then all together, in one flat table."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from patchwave._errors import InputError
from patchwave._messages import naming
from patchwave.analyze.drivers.bands import Test
from patchwave.analyze.drivers.coherence import WaveletCoherence, coherence_of
from patchwave.analyze.drivers.models import WaveletModel, model_of
from patchwave.analyze.drivers.variables import Drivers, check_named, variables_of, warn_of_gaps
from patchwave.analyze.sources import Data
from patchwave.analyze.synchrony.morlet import Band
from patchwave.analyze.transforms import Transform

JOINT = "joint"
_COLUMNS = (
    *("driver", "band", "coherence", "phase", "p_value", "synchrony_explained"),
    *("joint_share", "joint_p_value", "interactions", "cross_terms", "residual", "synchrony"),
    *("min_timescale", "max_timescale", "time_unit"),
    *("sites", "first_time", "last_time", "missing_share"),
)


def summarize_drivers(
    data: Data,
    drivers: Drivers,
    *,
    band: Band | Sequence[Band] | None = None,
    surrogates: int = 999,
    null: str = "fourier",
    species: str = "host",
    transform: Transform = (),
    driver_transform: Transform = None,
    seed: int = 0,
) -> pd.DataFrame:
    """Does each driver explain the synchrony, and do they together? This is `patchwave drivers`.

    It joins `wavelet_coherence` and `wavelet_model`. A driver's own row uses every site and time
    that it shares with the response, so it does not depend on the other drivers.

    Parameters
    ----------
    data, drivers, band, surrogates, null, species, transform, driver_transform, seed
        As for `wavelet_model`.

    Returns
    -------
    pandas.DataFrame
        A row for each `driver` and `band`, and then one for each band of the driver "joint", the
        model of them all. With one driver, that repeats its numbers.

        - `coherence`: the band's mean, from 0 for no steady relation to 1 for a perfect one.
        - `phase`: in radians, 0 in step and negative if the response is behind. The delay is
          −phase / 2π × timescale, give or take whole cycles. A model of several drivers has none.
        - `p_value`: the chance of such coherence with an unrelated driver; for "joint", with all
          of them unrelated.
        - `synchrony`: the response's in the band, 0 to 1: the mean power of its wavelet mean field.
        - `synchrony_explained`: the share of that which the driver alone, or the joint model,
          explains. It would pass 1 if the fit were more synchronous than the response. It is then
          held to 1, with a warning, and `wavelet_model` gives the value itself.
        - `cross_terms`, `residual`: the rest of the synchrony.
        - `joint_share`, `joint_p_value`: the driver's share within the joint model, and the test
          for dropping it.
        - `interactions`: for "joint", what the drivers add by acting together, or take away by
          acting against each other. With the joint shares it adds up to `synchrony_explained`.
        - `min_timescale`, `max_timescale`, `time_unit`: the timescales that the band held.
        - `sites`, `first_time`, `last_time`, `missing_share`: what was analysed.

    Examples
    --------
    >>> import numpy as np
    >>> from patchwave import analyze
    >>> random = np.random.default_rng(0)
    >>> rain, sun = random.normal(size=(2, 60))
    >>> counts = rain + random.normal(size=(20, 60))
    >>> table = analyze.summarize_drivers(counts, {"rain": rain, "sun": sun}, band=(3, 6))
    >>> table.loc[table["p_value"] < 0.01, "driver"].tolist()
    ['rain', 'joint']
    """
    return explained(
        data,
        drivers,
        band=band,
        surrogates=surrogates,
        null=null,
        species=species,
        transform=transform,
        driver_transform=driver_transform,
        seed=seed,
    ).table


@dataclass(frozen=True)
class Explanation:
    """The table of `summarize_drivers`, and the results behind it."""

    table: pd.DataFrame
    coherences: dict[str, WaveletCoherence]
    model: WaveletModel


def explained(
    data: Data,
    drivers: Drivers,
    *,
    band: Band | Sequence[Band] | None,
    surrogates: int,
    null: str,
    species: str,
    transform: Transform,
    driver_transform: Transform,
    seed: int,
) -> Explanation:
    """All that `summarize_drivers` works out."""
    check_named(drivers)
    if JOINT in drivers:
        raise InputError(f"a driver cannot be called {JOINT!r}, which names the model of them all")
    test = Test(surrogates, null, 0.95, seed)
    prepared = partial(
        variables_of,
        data,
        species=species,
        transform=transform,
        driver_transform=driver_transform,
        standardise=True,
    )
    coherences, tables = {}, {}
    for name, driver in drivers.items():
        variables = prepared({name: driver})
        with naming(name):
            morlet = variables.morlet()
            bands = morlet.bands(band)
            coherences[name] = coherence_of(variables, morlet, bands, test)
            model = model_of(variables, [name], morlet, bands, replace(test, surrogates=0))
        # A model of one driver has the test of its coherence.
        alone = model.bands.assign(**coherences[name].bands)
        model = replace(model, bands=alone, drivers=model.drivers.assign(p_value=alone["p_value"]))
        tables[name] = alone.assign(interactions=np.nan)
    if len(drivers) > 1:
        variables = prepared(drivers)
        morlet = variables.morlet()
        model = model_of(variables, list(drivers), morlet, morlet.bands(band), test)
    for name, table in tables.items():
        own = model.drivers[model.drivers["driver"] == name]
        table[["joint_share", "joint_p_value"]] = own[["share", "p_value"]].to_numpy()
    tables[JOINT] = model.bands
    rows = [each.assign(driver=name, time_unit=model.time_unit) for name, each in tables.items()]
    table = pd.concat(rows, ignore_index=True).reindex(columns=_COLUMNS)
    warn_of_gaps(table)
    for row in without_repeats(table).query("synchrony_explained > 1 + 1e-9").itertuples():
        logging.getLogger("patchwave").warning(
            "%s, band %s: the fit has %.2f times the synchrony of the response, so "
            "synchrony_explained is given as 1; the cross terms are %.2f",
            *(row.driver, row.band, row.synchrony_explained, row.cross_terms),
        )
    table["synchrony_explained"] = table["synchrony_explained"].clip(0, 1)
    return Explanation(table, coherences, model)


def without_repeats(table: pd.DataFrame) -> pd.DataFrame:
    """The rows worth showing: the joint model of one driver only repeats that driver."""
    alone = table[table["driver"] != JOINT]
    is_repeat = alone["driver"].nunique() == 1 and table["coherence"].duplicated(keep=False).all()
    return alone if is_repeat else table
