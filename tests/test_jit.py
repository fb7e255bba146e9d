import numba

from patchwave import _jit


def test_only_our_first_compilation_is_announced(caplog):
    def compile_in(module):
        function = eval("lambda: 1", {"__name__": module})
        assert numba.njit(function)() == 1
        return caplog.text.count("Compiling")

    with numba.core.event.install_listener("numba:compile", _jit._CompileNotice()):
        assert compile_in(None) == compile_in("theirs") == 0
        first = compile_in("patchwave")
        assert first > 0
        assert compile_in("patchwave") == first
