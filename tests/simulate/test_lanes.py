from contextlib import closing

import pytest
from llvmlite import ir

from patchwave._messages import WITHOUT_FMA
from patchwave.simulate.kernel import loop
from patchwave.simulate.kernel.lanes import DOUBLES, Lanes
from patchwave.sweep.notices import Notices


@pytest.mark.parametrize(
    "branch",
    [
        lambda host: 1 if host > 0.5 else 0,
        lambda host: 1 if host == 0 else 0,
        lambda host: host >= 0.5 and host,
        lambda host: not host,
        lambda host: max(host, 0.5),
    ],
)
def test_python_cannot_branch_on_a_density(branch):
    function = ir.Function(ir.Module(), ir.FunctionType(ir.VoidType(), [DOUBLES]), "map")
    host = Lanes(ir.IRBuilder(function.append_basic_block()), function.args[0])
    with pytest.raises(TypeError, match="use where"):
        branch(host)


@pytest.mark.parametrize(
    ("triple", "name", "features", "warnings"),
    [
        ("x86_64-unknown-linux-gnu", "generic", "", 1),
        ("x86_64-unknown-linux-gnu", "skylake", "+avx,-fma,-fma4", 1),
        ("x86_64-unknown-linux-gnu", "skylake", "+avx,+fma,-fma4", 0),
        ("arm64-apple-darwin", "generic", "", 0),
    ],
)
def test_a_processor_without_fused_multiply_add_is_pointed_out_once(
    triple, name, features, warnings, monkeypatch, caplog
):
    codegen = loop.cpu_target.target_context.codegen()
    monkeypatch.setattr(codegen, "magic_tuple", lambda: (triple, name, features))
    loop._warn_unless_multiply_adds_fuse.cache_clear()
    for _ in range(2):
        loop._warn_unless_multiply_adds_fuse()
    assert caplog.text.count("without fused multiply-add") == warnings


def test_a_sweep_does_not_repeat_that_for_each_worker(caplog):
    with closing(Notices()) as notices:
        for _ in range(2):
            notices.add([f"{WITHOUT_FMA} is slow."])
    assert caplog.text.count("without fused multiply-add") == 1
