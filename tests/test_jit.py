import errno
import os
import runpy

import numba
import pytest

from patchwave import _jit


def test_only_our_first_compilation_is_announced(caplog):
    def compile_in(module):
        function = eval("lambda: 1", {"__name__": module})
        assert numba.njit(function)() == 1
        return caplog.text.count("Compiling")

    _jit.say_compiling.cache_clear()
    assert compile_in(None) == compile_in("theirs") == 0
    assert compile_in("patchwave") == compile_in("patchwave") == 1


@pytest.fixture
def fresh(tmp_path, monkeypatch):
    """Gives a kernel as a new process would see it, with its cache under `tmp_path`."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    (tmp_path / "source.py").write_text("def double(x):\n    return 2 * x\n")
    function = runpy.run_path(str(tmp_path / "source.py"), run_name=__name__)["double"]
    return lambda: _jit.kernel(function)


def test_a_kernel_is_compiled_again_when_what_it_borrows_changes(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    (tmp_path / "source.py").write_text("def scaled(x):\n    return FACTOR * helper(x)\n")

    def found(factor, offset):
        (tmp_path / "helper.py").write_text(f"def helper(x):\n    return x + {offset}\n")
        _jit._checksum.cache_clear()
        helper = _jit.inner(
            runpy.run_path(str(tmp_path / "helper.py"), run_name=__name__)["helper"]
        )
        given = {"FACTOR": factor, "helper": helper}
        function = runpy.run_path(str(tmp_path / "source.py"), run_name=__name__)["scaled"]
        function.__globals__.update(given)
        compiled = _jit.kernel(function)
        return compiled(1), bool(compiled.stats.cache_hits)

    assert [found(2, 0), found(2, 0)] == [(2, False), (2, True)]
    assert [found(3, 0), found(3, 10)] == [(3, False), (33, False)]


def flipped(content):
    at = content.index(b"double") if b"ELF" not in content else content.index(b"ELF") + 100
    return content[:at] + bytes(255 - byte for byte in content[at : at + 4]) + content[at + 4 :]


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_cache_costs_one_compilation(fresh, tmp_path, suffix):
    assert fresh()(2) == 4
    for damage in (lambda _: b"", lambda content: content[:50], flipped):
        for file in tmp_path.rglob(f"*.{suffix}"):
            file.write_bytes(damage(file.read_bytes()))
        first, second = fresh(), fresh()
        assert first(2) == second(2) == 4
        assert first.stats.cache_misses and second.stats.cache_hits


def test_another_signatures_code_is_never_loaded(fresh, tmp_path):
    assert (fresh()(2), fresh()(0.25)) == (4, 0.5)
    for_whole_numbers, for_fractions = sorted(tmp_path.rglob("*.nbc"))
    for_fractions.write_bytes(for_whole_numbers.read_bytes())
    assert fresh()(0.25) == 0.5


def test_a_cache_over_quota_is_mentioned_once(fresh, monkeypatch, caplog):
    def over_quota(*_):
        raise OSError(errno.EDQUOT, os.strerror(errno.EDQUOT))

    monkeypatch.setattr(_jit._Cache, "_has_warned", False)
    monkeypatch.setattr(os, "replace", over_quota)
    assert fresh()(2) == fresh()(2) == 4
    assert caplog.text.count("cannot be kept") == 1
