"""Compiling numba kernels, with a disk cache wherever one can be written."""

import logging
import pickle
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from numbers import Number
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba.core import event
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.runtime import rtsys
from numba.extending import lower_builtin, type_callable

Function = TypeVar("Function", bound=Callable[..., Any])

_log = logging.getLogger("patchwave")
# A way in from C is not used, and is slow to compile.
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}
# Plain loops compile sooner with no counts of references to arrays, and no array expressions.
_PLAIN_LOOPS = {"_nrt": False, "no_rewrites": True}


def kernel(function: Function) -> Function:
    """Compile `function` on first use. It releases the GIL, and `fastmath` stays off.

    It makes no arrays, so its caller brings any room that it needs.
    """
    return _compiled(function, **_PLAIN_LOOPS)


def allocating_kernel(function: Function) -> Function:
    """A `kernel` that may make arrays, and is slower to compile."""
    return _compiled(function)


def summing_kernel(function: Function) -> Function:
    """A `kernel` whose sums may be taken in any order, and so in vectors.

    Their last bits depend on the processor, as those of BLAS do, so this is not for simulations.
    """
    return _compiled(function, fastmath={"reassoc", "contract", "nsz"}, **_PLAIN_LOOPS)


def inner(function: Function) -> Function:
    """A part of a kernel that Python never calls, which is quicker to compile and is not cached.

    It takes its liberties with sums from the kernel that first calls it.
    """
    return cast(Function, numba.njit(no_cpython_wrapper=True, **_OPTIONS, **_PLAIN_LOOPS)(function))


def _compiled(function: Function, fastmath: Any = False, **options: Any) -> Function:
    compiled = numba.njit(nogil=True, fastmath=fastmath, **_OPTIONS, **options)(function)
    # numba raises where neither the package's folder nor the home folder can be written.
    with suppress(RuntimeError, OSError):
        compiled._cache = _Cache(function)
    return cast(Function, compiled)


def awaits_caching(compiled: Any) -> bool:
    """Whether a kernel has a cache on disk, with nothing in it yet."""
    stored = getattr(compiled, "_cache", None)
    return isinstance(stored, _Cache) and not stored._cache_file._load_index()


def vectorise_fully() -> None:
    """Called in a kernel, lets its loops fill AVX-512's registers, of which LLVM uses half.

    It also promises that an array that the kernel writes shares no memory with another argument.
    LLVM would test for that, and sum in another order if two arrays merely lay side by side.

    It does nothing in Python, so kernels still run under NUMBA_DISABLE_JIT.
    """


type_callable(vectorise_fully)(lambda _: lambda: numba.types.none)


@lower_builtin(vectorise_fully)
def _vectorise(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    # llvmlite's own `add` knows no attribute that has a value.
    set.add(builder.function.attributes, '"prefer-vector-width"="512"')
    for argument in builder.function.args:
        if isinstance(argument.type, ir.PointerType):
            argument.add_attribute("noalias")
    return context.get_dummy_value()


class _CheckedFiles(IndexDataCacheFile):
    """Each entry has a checksum and says what it is for, since wrong machine code would crash.

    numba writes its index first. After a failed write, or a race between two processes, the index
    may therefore name a file that holds another kernel.
    """

    def save(self, key: Any, data: Any) -> None:
        entry = self._dump((self._source_stamp, self._version, key, data))
        super().save(key, (zlib.crc32(entry), entry))

    def load(self, key: Any) -> Any:
        match super().load(key):
            case (checksum, bytes(entry)) if zlib.crc32(entry) == checksum:
                *purpose, data = pickle.loads(entry)
                return data if purpose == [self._source_stamp, self._version, key] else None
        return None

    def _load_index(self) -> Any:
        # A damaged index is an empty one, and the next entry replaces it.
        with suppress(Exception):
            index = super()._load_index()
            return {key: name for key, name in index.items() if name.endswith(".nbc")}
        return {}


class _Cache(FunctionCache):
    """Whatever goes wrong with the cache costs a compilation, and never the run."""

    _has_warned = False

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _CheckedFiles(self.cache_path, self._impl.filename_base, stamp)

    def _index_key(self, signature: Any, codegen: Any) -> Any:
        return *super()._index_key(signature, codegen), _borrowed(self._py_func)

    def load_overload(self, signature: Any, context: Any) -> Any:
        with suppress(Exception):
            # numba would first import all that it can compile, and SciPy's BLAS with that, which
            # takes longer than importing numba itself. Stored code needs only the runtime.
            rtsys.initialize(context)
            return self._load_overload(signature, context)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            super().save_overload(signature, compiled)
        except Exception as error:
            if not _Cache._has_warned:
                _Cache._has_warned = True
                _log.warning(
                    "The compiled kernels cannot be kept in %s (%s), so every process compiles "
                    "its own. Set NUMBA_CACHE_DIR to a folder that has room.",
                    *(self.cache_path, getattr(error, "strerror", None) or error),
                )


def _borrowed(function: Callable[..., Any]) -> str:
    """The numbers and functions that a kernel compiles in. numba watches only its own file."""
    used = map(function.__globals__.get, function.__code__.co_names)
    return repr(
        [
            _checksum(each.__code__.co_filename) if isinstance(each, FunctionType) else each
            for each in (getattr(each, "py_func", each) for each in used)
            if isinstance(each, FunctionType | Number)
        ]
    )


@cache
def _checksum(file: str) -> int:
    return zlib.crc32(Path(file).read_bytes())


@cache
def say_compiling() -> None:
    """Say once in a process why there is a pause."""
    _log.warning("Compiling patchwave's kernels for this machine (first use only)...")


class _CompileNotice(event.Listener):
    """Loading from the cache raises no event."""

    def on_start(self, started: event.Event) -> None:
        # This hears every compilation in the process, and a user's function may have no module.
        if (started.data["dispatcher"].py_func.__module__ or "").startswith("patchwave"):
            say_compiling()

    def on_end(self, ended: event.Event) -> None:
        """Nothing is said when compiling ends."""


event.register("numba:compile", _CompileNotice())
