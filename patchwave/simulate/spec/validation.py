"""From settings to a checked spec, or to one message that names the key and the cause."""

import difflib
from typing import Any

from pydantic import ValidationError

from patchwave._errors import InputError
from patchwave.simulate.spec.checks import check
from patchwave.simulate.spec.sections import SPEC_FORMAT, Spec
from patchwave.simulate.spec.settings import flatten, tree_of


def validate(tree: dict[str, Any]) -> Spec:
    version = tree.get("format_version")
    if isinstance(version, int) and version > SPEC_FORMAT:
        raise InputError(
            f"is in spec format {version}, but this patchwave reads up to {SPEC_FORMAT}; upgrade it"
        )
    try:
        spec = Spec.model_validate(tree)
    except ValidationError as error:
        raise InputError("; ".join(map(_describe, error.errors()[:4]))) from None
    check(spec)
    return spec


def _describe(problem: Any) -> str:
    path = [str(name) for name in problem["loc"] if isinstance(name, str) and name[:1] != "<"]
    key = ".".join(path)
    if problem["type"] == "extra_forbidden":
        given = problem["input"]
        while isinstance(given, dict) and given:
            name, given = next(iter(given.items()))
            key += f".{name}"
        known = [name for name, _ in flatten(tree_of(Spec()))]
        return f"{key}: unknown key{did_you_mean(key, known)}"
    if problem["type"] == "missing":
        return f"{key}: a value is missing"
    message = problem["msg"].replace("Input should be", "must be").removeprefix("Value error, ")
    if problem["type"] == "model_type":
        message = "must be a table of keys"
    return f"{key}: {message} (got {str(problem['input'])[:40]!r})"


def did_you_mean(given: str, known: list[str]) -> str:
    same_ending = [name for name in known if name.endswith("." + given.rpartition(".")[2])]
    close = difflib.get_close_matches(given.lower(), known, n=1, cutoff=0.75) or same_ending
    return f"; did you mean {close[0]}?" if close else ""
