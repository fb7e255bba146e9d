"""Training a model on a user's runs, saving it and loading it."""

import logging
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from patchwave._errors import InputError
from patchwave._files import PathLike
from patchwave.analyze.pattern.glossary import LEARNT
from patchwave.analyze.pattern.rulings import Ruling
from patchwave.classify import models, storage
from patchwave.classify.estimators import RegimeClassifier, over_features
from patchwave.classify.features import each_run, measured

_log = logging.getLogger("patchwave")


def train(runs: Iterable[xr.Dataset | PathLike], labels: Iterable[Any]) -> RegimeClassifier:
    """Fit a model of your own classes, for `predict`, `save_model` and sweeps.

    Parameters
    ----------
    runs : iterable of xarray.Dataset or of paths
        Runs, or files that `datasets.load` reads. One is held in memory at a time. Any that cannot
        be measured, such as extinct ones, are left out with a warning.
    labels : iterable
        The class of each run.

    Returns
    -------
    RegimeClassifier
        A logistic regression on the measures that are taken at each run's own scales.

    Examples
    --------
    >>> from patchwave import classify, simulate
    >>> runs = [simulate.run(f"comins1992-{name}") for name in ("spirals", "chaos")]
    >>> model = classify.train(runs, ["steady", "ragged"])
    >>> classify.predict(simulate.run("comins1992-chaos", seed=2), model=model).regime
    'ragged'
    """
    features, names = LEARNT, np.array(list(labels))
    if pd.isna(names).any() or (names.astype(str) == "nan").any():
        raise InputError("every run needs a label, and some labels are missing")
    readings = (measured(run, features) for run in each_run(runs))
    found = [each if isinstance(each, Ruling) else each.both() for each in readings]
    if names.shape != (len(found),):
        raise InputError(f"there are {len(found)} runs, but {names.size} labels")
    kept = np.array([not isinstance(rows, Ruling) for rows in found], dtype=bool)
    if not kept.all():
        _log.warning(
            "%d of %d runs are left out of training, as they are extinct, the same in every "
            "cell, or too short, small or sparse; the first is number %d, counting from 0",
            *((~kept).sum(), len(kept), kept.argmin()),
        )
    if len(set(names[kept])) < 2:
        raise InputError("training needs runs that can be measured from at least two classes")
    # Each run is learnt smoothed and thinned too, since confidence asks for that reading.
    table = np.vstack([rows for rows in found if not isinstance(rows, Ruling)])
    return RegimeClassifier().fit(pd.DataFrame(table, columns=features), names[kept].repeat(2))


def save_model(model: Any, path: PathLike) -> None:
    """Write a model as plain JSON numbers, which need no particular scikit-learn to read.

    Parameters
    ----------
    model : RegimeClassifier
        A fitted one, alone or after a `FeatureExtractor` in a pipeline or a search.
    path : path
        The file to write.

    Examples
    --------
    >>> from patchwave import classify
    >>> classify.save_model(classify.load_model("builtin-60b4491b"), "first.json")
    >>> classify.load_model("first.json").id_
    'builtin-60b4491b'
    """
    if model is None or isinstance(model, str) or hasattr(model, "__fspath__"):
        model = load_model(model)
    fitted = over_features(model)
    if not isinstance(fitted, RegimeClassifier):
        raise InputError(
            f"only a RegimeClassifier can be saved, not a {type(fitted).__name__}; "
            "pass that one itself as model="
        )
    if not fitted._model.features:
        raise InputError("the model must be fitted on the whole DataFrame from FeatureExtractor")
    storage.write(
        storage.Stored(fitted._model, fitted.classes_.tolist(), fitted.get_params()), path
    )


def load_model(path: PathLike | None = None) -> RegimeClassifier:
    """Open a saved or built-in model. Nothing in the file is run, and nothing is fitted.

    Parameters
    ----------
    path : path or str, optional
        A file from `save_model`, or the id of a built-in model. The default is the newest of those.

    Returns
    -------
    RegimeClassifier
        The fitted model.

    Examples
    --------
    >>> from patchwave import classify
    >>> classify.load_model("builtin-60b4491b").classes_.size
    6
    """
    stored = models.stored(path)
    model = RegimeClassifier(**stored.settings)
    model._model, model.classes_ = stored.model, np.array(stored.labels)
    model.feature_names_in_ = np.array(stored.model.features, dtype=object)
    model.n_features_in_ = len(model.feature_names_in_)
    return model
