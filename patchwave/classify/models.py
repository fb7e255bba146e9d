"""Finding the model that a `model` argument stands for, without scikit-learn where possible."""

import os
from functools import cache
from importlib.resources import files
from typing import Any

from patchwave._errors import InputError
from patchwave._files import PathLike
from patchwave.classify import storage
from patchwave.classify.foreign import Foreign
from patchwave.classify.format1.verdicts import Ruled
from patchwave.classify.learnt import Learnt
from patchwave.classify.prediction import Judge

# The first is the default. A sweep goes on with the model that it began with, so none is removed.
_BUILT_IN = {
    "builtin-d51ca422": "builtin.json",
    "builtin-60b4491b": "format1/builtin-60b4491b.json",
}
BUILT_IN_IDS = tuple(_BUILT_IN)


@cache
def _built_in(name: str) -> storage.Stored:
    file = files("patchwave.classify").joinpath(_BUILT_IN[name])
    return storage.parsed(file.read_text(encoding="utf-8"))


def stored(source: PathLike | None) -> storage.Stored:
    """The default model, a built-in one by its id, or the one in a file."""
    name = BUILT_IN_IDS[0] if source is None else os.fspath(source)
    if name in _BUILT_IN:
        return _built_in(name)
    if name.startswith("builtin-") and not os.path.exists(name):  # noqa: PTH110
        raise InputError(f"{name}: is no file, nor a built-in model ({', '.join(BUILT_IN_IDS)})")
    return storage.read(name)


def resolve(model: Any) -> Judge:
    """What gives the verdicts of `model`. It can be pickled, and passed as `model` in its turn."""
    if model is None or isinstance(model, str | os.PathLike):
        return stored(model).model
    if isinstance(model, Learnt | Ruled | Foreign):
        return model
    from patchwave.classify.estimators import RegimeClassifier, over_features

    estimator = over_features(model)
    if isinstance(estimator, RegimeClassifier) and estimator._model.features:
        return estimator._model
    return Foreign.of(estimator)
