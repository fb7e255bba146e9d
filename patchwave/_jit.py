"""Compiling numba kernels, with a disk cache wherever one can be written."""

import logging
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

_log = logging.getLogger("patchwave")


def kernel(function: Function) -> Function:
    """Compile `function` on first use. It releases the GIL, and `fastmath` stays off."""
    compiled = numba.njit(nogil=True, error_model="numpy")(function)
    # numba raises where neither the package's folder nor the home folder can be written.
    with suppress(RuntimeError):
        compiled.enable_caching()
    return cast(Function, compiled)


class _CompileNotice(event.Listener):
    """Says once in a process why there is a pause. Loading from the cache raises no event."""

    said = False

    def on_start(self, started: event.Event) -> None:
        # This hears every compilation in the process, and a user's function may have no module.
        module = started.data["dispatcher"].py_func.__module__ or ""
        if not self.said and module.startswith("patchwave"):
            self.said = True
            _log.warning("Compiling patchwave's kernels for this machine (first use only)...")

    def on_end(self, ended: event.Event) -> None:
        """Nothing is said when compiling ends."""


event.register("numba:compile", _CompileNotice())
