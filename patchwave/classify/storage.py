"""Models as JSON: plain numbers, which run nothing and need no particular scikit-learn."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import lru_cache
from typing import Any

import numpy as np

from patchwave._errors import InputError
from patchwave._files import PathLike, replacing
from patchwave.analyze.pattern.glossary import FEATURES
from patchwave.classify.confidence import Familiar
from patchwave.classify.features import Array
from patchwave.classify.format1 import storage as format1
from patchwave.classify.format1.verdicts import Ruled
from patchwave.classify.learnt import Learnt
from patchwave.classify.network import Encoding, Layer, Network
from patchwave.classify.reasons import USUAL
from patchwave.classify.trees import Trees
from patchwave.datasets.text.decoding import read_text

_KIND = "patchwave regime model"
# The definitions of the features, and how a verdict follows from them, are part of the format.
_FORMAT = 2


@dataclass(frozen=True)
class Stored:
    """A model, its classes as they were given, and the `settings` of its estimator."""

    model: Learnt | Ruled
    labels: list[Any]
    settings: dict[str, Any]


def write(stored: Stored, path: PathLike) -> None:
    model = stored.model
    numbers = format1.content(model) if isinstance(model, Ruled) else _content(model)
    settings = {key: np.asarray(value).tolist() for key, value in stored.settings.items()}
    content = {
        "kind": _KIND,
        "format_version": 1 if isinstance(model, Ruled) else _FORMAT,
        "id": model.id_,
        **{key: settings[key] for key in _settings(isinstance(model, Ruled))},
        "features": model.features,
        "classes": stored.labels,
        "usual": np.where(np.isnan(model.usual), np.array(None), model.usual).tolist(),
        **numbers,
    }
    text = json.dumps(content, allow_nan=False, separators=(",", ":"))
    with replacing(path) as temporary:
        temporary.write_text(text + "\n", encoding="utf-8")


def _settings(first_format: bool) -> tuple[str, ...]:
    return ("C", "segments") if first_format else ("C", "segments", "hidden", "members", "rounds")


def _content(model: Learnt) -> dict[str, Any]:
    network, familiar = model.network, model.familiar
    return {
        "others": list(model.others),
        "calibration": None if model.calibration is None else model.calibration.tolist(),
        "needed": model.needed,
        "settled": model.settled,
        "reach": familiar.reach,
        "spans": familiar.spans.tolist(),
        "typical": familiar.typical.tolist(),
        "knots": network.encoding.knots.tolist(),
        "flagged": network.encoding.flagged.tolist(),
        "trees": network.trees and {key: each.tolist() for key, each in _columns(network.trees)},
        "layers": [
            [
                {"weights": weights.tolist(), "offsets": offsets.tolist()}
                for weights, offsets in each
            ]
            for each in network.members
        ],
    }


def _columns(trees: Trees) -> list[tuple[str, Any]]:
    return [(field.name, getattr(trees, field.name) * 1) for field in fields(trees)]


def read(path: PathLike) -> Stored:
    text = read_text(path)
    try:
        return parsed(text)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (KeyError, TypeError, ValueError, OverflowError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else error
        raise InputError(f"{path}: is a damaged model: {cause}") from None


@lru_cache(maxsize=2)
def parsed(text: str) -> Stored:
    try:
        content = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"is not a whole model from classify.save_model: {error}") from None
    if not isinstance(content, dict) or content.get("kind") != _KIND:
        raise InputError("is not a model from classify.save_model")
    if content["format_version"] > _FORMAT:
        raise InputError(
            f"has model format {content['format_version']}, and this patchwave reads up to "
            f"{_FORMAT}; upgrade patchwave"
        )
    labels, first_format = content["classes"], content["format_version"] < _FORMAT
    if not isinstance(labels, list) or not 2 <= len(set(labels)) == len(labels):
        raise ValueError("its classes are wrong")
    settings = {
        key: (float if key == "C" else int)(content[key]) for key in _settings(first_format)
    }
    model = format1.model(content, _numbers) if first_format else _model(content)
    return Stored(model, labels, settings)


def _model(content: dict[str, Any]) -> Learnt:
    classes, features = [str(name) for name in content["classes"]], list(content["features"])
    if not features or not set(features) <= set(FEATURES):
        raise ValueError("its features are wrong")
    if not set(content["others"]) < set(classes):
        raise ValueError("its other classes are wrong")
    count = len(features)
    flagged = _numbers(content, "flagged", (None,)).astype(np.int64)
    if not all(0 <= column < count for column in flagged):
        raise ValueError("'flagged' should hold columns of its features")
    encoding = Encoding(_numbers(content, "knots", (count, content["segments"] + 1)), flagged)
    members = [_layers(each, encoding.width, len(classes)) for each in content["layers"]]
    reach = float(_numbers(content, "reach", ()))
    shapes = {tuple(weights.shape for weights, _ in member) for member in members}
    if len(shapes) != 1 or reach <= 0:
        raise ValueError("its layers or reach are wrong")
    spans, typical = (
        _numbers(content, "spans", (count, 2)),
        _numbers(content, "typical", (None, count)),
    )
    return Learnt(
        str(content["id"]),
        classes,
        features,
        Network(
            encoding, members, content["trees"] and _trees(content["trees"], count, len(classes))
        ),
        np.array(content["usual"], dtype=np.float64).reshape(len(classes), len(USUAL), count),
        Familiar(spans, typical, reach),
        tuple(content["others"]),
        None if content["calibration"] is None else _numbers(content, "calibration", (2, 4)),
        *(float(_numbers(content, key, ())) for key in ("needed", "settled")),
    )


def _layers(member: list[dict[str, Any]], inputs: int, outputs: int) -> list[Layer]:
    layers = []
    for layer in member:
        weights = _numbers(layer, "weights", (inputs, None))
        inputs = weights.shape[1]
        layers.append((weights, _numbers(layer, "offsets", (inputs,))))
    if not layers or inputs != outputs:
        raise ValueError("its layers do not end in its classes")
    return layers


def _trees(content: dict[str, Any], features: int, classes: int) -> Trees:
    value, baseline = _numbers(content, "value", (None,)), _numbers(content, "baseline", (classes,))
    roots = _numbers(content, "roots", (None, classes)).astype(np.int64)
    feature, left, missing_left = (
        _numbers(content, key, value.shape).astype(np.int64)
        for key in ("feature", "left", "missing_left")
    )
    # Children come after their parents, so every path ends.
    places = np.arange(len(value))
    onward = (left == places) | (places < left) & (left < len(value) - 1)
    known = np.isin(feature, range(features)).all() and 0 <= roots.min() <= roots.max() < len(value)
    if not (known and onward.all()):
        raise ValueError("its trees are wrong")
    return Trees(baseline, roots, feature, value, left, missing_left > 0)


def _numbers(content: dict[str, Any], key: str, shape: Sequence[int | None]) -> Array:
    """An array of this shape, in which None stands for any length."""
    values = np.array(content[key], dtype=np.float64)
    fits = values.ndim == len(shape) and all(
        wanted in (None, length) for wanted, length in zip(shape, values.shape, strict=True)
    )
    if not fits or not np.isfinite(values).all():
        raise ValueError(f"'{key}' should hold finite numbers of shape {tuple(shape)}")
    return values
