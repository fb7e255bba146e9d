"""The fingerprint of a function in memory, which may have no file, or differ from its file."""

import dis
import hashlib
import inspect
import sys
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import PurePath
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from patchwave.sweep.sources.digests import Imports, file_digest, is_installed, own_folders
from patchwave.sweep.sources.source import Fingerprint

_CONSTANTS = (bool, int, float, complex, str, bytes, type(None), range, np.generic, PurePath)
_ARRAYS = (np.ndarray, pd.DataFrame, pd.Series, xr.DataArray, xr.Dataset)
# Linked objects, such as cells that hold their neighbours, would exhaust the stack.
_DEEPEST = 40


class Survey:
    """Walks from a callable through all of the user's own that it refers to.

    Instructions, arguments and constants are its code. Lists, arrays and attributes are inputs,
    since a function may as well write to them as read them. `modules` are those that define it.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self._code: list[str] = []
        self._inputs: list[str] = []
        # The objects are held, so that no id is used twice.
        self._seen: dict[int, Any] = {}
        self._depth = 0
        self._imports = Imports(own_folders())
        self._package = str(getattr(function, "__module__", "")).partition(".")[0]
        self.modules: set[str] = set()
        self._visit(function, self._code)

    def fingerprint(self, name: str) -> Fingerprint:
        files = {file: file_digest(path) for file, path in self._imports.by_file_name().items()}
        return Fingerprint(
            {name: _digest(self._code), **files},
            {f"the data that {name} refers to": _digest(self._inputs)},
            tuple(sorted(self._imports.libraries)),
        )

    def _visit(self, value: Any, into: list[str]) -> None:
        if isinstance(value, _CONSTANTS):
            into.append(repr(value))
        elif isinstance(value, tuple | frozenset):
            for item in value if isinstance(value, tuple) else sorted(value, key=repr):
                self._visit(item, into)
        elif id(value) not in self._seen and self._depth < _DEEPEST:
            self._seen[id(value)] = value
            self._depth += 1
            self._visit_object(value, into)
            self._depth -= 1

    def _visit_object(self, value: Any, into: list[str]) -> None:
        if isinstance(value, partial):
            self._visit((value.func, value.args, tuple(sorted(value.keywords.items()))), into)
        elif inspect.ismethod(value):
            self._visit((value.__func__, value.__self__), into)
        elif isinstance(value, _ARRAYS):
            import joblib

            self._inputs.append(joblib.hash(value))
        elif isinstance(value, dict):
            self._visit(tuple(value.items()), self._inputs)
        elif isinstance(value, list | set):
            self._visit(tuple(value) if isinstance(value, list) else frozenset(value), self._inputs)
        elif isinstance(value, property):
            self._visit(value.fget, into)
        elif isinstance(value, FunctionType) and self._is_own(value.__globals__.get("__name__")):
            self._visit_function(value)
        elif isinstance(value, type) and self._is_own(value.__module__):
            members = {k: v for k, v in vars(value).items() if callable(v) or k[:2] != "__"}
            self._visit(value.__bases__, self._code)
            self._visit(tuple(members.items()), self._inputs)
        elif isinstance(value, ModuleType):
            self._is_own(value.__name__)
        elif not isinstance(value, type) and self._is_own(type(value).__module__):
            self._visit((type(value), getattr(value, "__dict__", None)), into)
        else:
            into.append(str(getattr(value, "__qualname__", type(value).__qualname__)))
            # numba, functools and staticmethod all keep the user's function under this name.
            self._visit(getattr(value, "__wrapped__", None), into)

    def _visit_function(self, function: FunctionType) -> None:
        codes = list(_nested(function.__code__))
        steps = [step for code in codes for step in dis.get_instructions(code)]
        for code in codes:
            constants = tuple(each for each in code.co_consts if not isinstance(each, CodeType))
            self._visit((code.co_code, code.co_names, code.co_varnames, constants), self._code)
        keywords = tuple((function.__kwdefaults__ or {}).items())
        self._visit((function.__defaults__, keywords), self._code)
        for step in steps:
            if step.opname == "IMPORT_NAME" and step.argval:
                self._imports.add_module(step.argval)
        names = dict.fromkeys(name for code in codes for name in code.co_names)
        read = [step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")]
        outside = {name: function.__globals__.get(name) for name in read}
        for name, cell in zip(
            function.__code__.co_freevars, function.__closure__ or (), strict=True
        ):
            outside[name] = _content(cell)
        # What a function assigns to, such as a count of its calls, is state and not a setting.
        assigned = {step.argval for step in steps if step.opname in ("STORE_GLOBAL", "STORE_DEREF")}
        for name, value in outside.items():
            if name not in assigned:
                self._visit_named(value, list(names))

    def _visit_named(self, value: Any, names: list[str]) -> None:
        """Of a module, only the attributes that the function names are followed."""
        if isinstance(value, ModuleType) and self._is_own(value.__name__):
            for name in names:
                if name in vars(value):
                    self._visit_named(vars(value)[name], [each for each in names if each != name])
        else:
            self._visit(value, self._code)

    def _is_own(self, module: object) -> bool:
        """Whether the module is the user's. It is noted, as that or as a library."""
        name = str(module)
        package = name.partition(".")[0]
        if package in sys.stdlib_module_names or package == "patchwave":
            return False
        file = getattr(sys.modules.get(name), "__file__", None)
        if file and is_installed(file):
            self._imports.libraries.add(package)
            return package == self._package
        self.modules.add(name)
        return True


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


def _content(cell: Any) -> Any:
    try:
        return cell.cell_contents
    except ValueError:  # not assigned yet
        return None


def _digest(parts: list[str]) -> str:
    return hashlib.sha256("\n".join(parts).encode(errors="replace")).hexdigest()
