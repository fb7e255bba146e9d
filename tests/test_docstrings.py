"""Every public function, class and method has a whole numpydoc docstring, with a true example."""

import dataclasses
import doctest
import importlib
import inspect
import re

import matplotlib.pyplot as plt
import pytest

from tests.interface import PACKAGES

HEADING = re.compile(r"^(\w[\w ]*)\n-{3,}$", flags=re.MULTILINE)
ENTRY = re.compile(r"^(\S.*?)(?: : .*)?$(\n +\S)?", flags=re.MULTILINE)


def is_ours(value):
    return getattr(value, "__module__", "").startswith("patchwave")


def public():
    """Each public function, class and method by name. Inherited methods count if they are ours."""
    for package in ["patchwave", *(f"patchwave.{name}" for name in PACKAGES)]:
        module = importlib.import_module(package)
        for name in module.__all__:
            if callable(value := getattr(module, name)):
                yield (dotted := f"{package}.{name}".removeprefix("patchwave.")), value
                for method in dir(value) if inspect.isclass(value) else ():
                    member = inspect.getattr_static(value, method)
                    member = getattr(member, "__func__", member)
                    if method[0] != "_" and inspect.isfunction(member) and is_ours(member):
                        yield f"{dotted}.{method}", member


PUBLIC = dict(public())


def sections(value):
    _, *parts = HEADING.split(inspect.cleandoc(value.__doc__ or ""))
    return dict(zip(parts[::2], parts[1::2], strict=True))


def described(section):
    """The names in a section's entries that have a description under them."""
    entries = (names for names, text in ENTRY.findall(section) if text)
    return {name.strip(" *\\") for names in entries for name in names.split(",")}


def names_to_describe(value):
    if dataclasses.is_dataclass(value):
        names = [field.name for field in dataclasses.fields(value)]
    elif hasattr(value, "model_fields"):
        names = value.model_fields
    elif inspect.isclass(value) and not is_ours(value.__init__):
        names = []
    else:
        names = inspect.signature(value).parameters
    return {name for name in names if name not in ("self", "cls") and name[0] != "_"}


def faults(value):
    found, wanted = sections(value), names_to_describe(value)
    parameters = described(found.get("Parameters", ""))
    attributes = described(found.get("Attributes", "")) if inspect.isclass(value) else set()
    yield from (f"{name} is not described" for name in sorted(wanted - parameters - attributes))
    yield from (f"there is no parameter {name}" for name in sorted(parameters - wanted))
    returns = inspect.isfunction(value) and value.__annotations__.get("return", "None")
    if returns not in (False, None, "None") and not described(
        found.get("Returns") or found.get("Yields", "")
    ):
        yield "what it returns is not described"
    if ">>>" not in found.get("Examples", ""):
        yield "there is no example"


@pytest.mark.parametrize("name", PUBLIC)
def test_the_docstring_is_whole(name):
    assert list(faults(PUBLIC[name])) == []


def test_a_thin_docstring_is_noticed():
    def thin(bare, unlisted, fine) -> int:
        """Thin.

        Parameters
        ----------
        bare : int
        fine, gone : int
            Described.

        Returns
        -------
        int
        """

    assert list(faults(thin)) == [
        "bare is not described",
        "unlisted is not described",
        "there is no parameter gone",
        "what it returns is not described",
        "there is no example",
    ]


@pytest.mark.parametrize("name", PUBLIC)
def test_the_example_is_true(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__ or "", {}, name, None, 0)
    report = []
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    failed, _ = runner.run(example, out=report.append)
    plt.close("all")
    assert not failed, "".join(report)
