"""The numbers of a format-1 model, to and from the content of its file."""

from collections.abc import Callable
from dataclasses import fields
from math import comb
from typing import Any

import numpy as np

from patchwave.analyze.pattern.fixed_scale.glossary import FIXED_SCALE
from patchwave.classify.features import Array
from patchwave.classify.format1 import rules
from patchwave.classify.format1.contest import Contest
from patchwave.classify.format1.curves import Curves
from patchwave.classify.format1.verdicts import Ruled


def content(model: Ruled) -> dict[str, Any]:
    curves = model.contest.curves
    return {
        "rules": model.contest.bound,
        **{field.name: getattr(curves, field.name).tolist() for field in fields(Curves)},
    }


def model(content: dict[str, Any], numbers: Callable[..., Array]) -> Ruled:
    """`numbers` takes the content, a key and a shape, and gives the checked array."""
    classes, segments = [str(name) for name in content["classes"]], int(content["segments"])
    if content["features"] != list(FIXED_SCALE):
        raise ValueError("its features are wrong")
    bound = content["rules"]
    if len(bound) != len(classes) or any(set(keys) - rules.RULES.keys() for keys in bound):
        raise ValueError("its rules are wrong")
    usual = np.array(content["usual"], dtype=np.float64).reshape(len(classes), 2, len(FIXED_SCALE))
    lines = (comb(len(classes), 2), len(FIXED_SCALE))
    curves = Curves(
        knots=numbers(content, "knots", (*lines, segments + 1)),
        rises=numbers(content, "rises", (*lines, segments)),
        start=numbers(content, "start", lines),
        missing=numbers(content, "missing", lines),
        intercept=numbers(content, "intercept", lines[:1]),
    )
    return Ruled(Contest(str(content["id"]), classes, curves, usual, bound))
