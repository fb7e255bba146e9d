"""Packages that import each public name on first use, so that a command loads only its own job."""

import ast
import sys
from collections.abc import Callable
from importlib import import_module
from importlib.util import find_spec
from typing import Any


def on_first_use(package: str) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """A package's `__getattr__` and `__dir__`, from its imports under `if TYPE_CHECKING`."""
    module: Any = sys.modules[package]
    blocks = ast.parse(module.__spec__.loader.get_source(package)).body
    homes = {
        alias.name: line.module
        for block in blocks
        if isinstance(block, ast.If)
        for line in block.body
        if isinstance(line, ast.ImportFrom) and line.module
        for alias in line.names
    }

    def find(name: str) -> Any:
        if name in homes:
            return vars(module).setdefault(name, getattr(import_module(homes[name]), name))
        if name.isidentifier() and find_spec(f"{package}.{name}"):
            return import_module(f"{package}.{name}")
        raise AttributeError(f"module {package!r} has no attribute {name!r}", name=name, obj=module)

    return find, lambda: sorted({*homes, *(name for name in vars(module) if name.startswith("__"))})
