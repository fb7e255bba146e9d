import gc
import os
from pathlib import Path

import pytest
from hypothesis import settings

from patchwave import _jit
from patchwave._memory import keep_freed_memory

os.environ.setdefault("MPLBACKEND", "Agg")
# Which test compiles first depends on the cache and the order, and some tests allow no warning.
_jit.say_compiling()

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("quick")


def pytest_collection_finish():
    """The libraries' million objects stay, and would be searched at every full collection."""
    gc.freeze()
    gc.set_threshold(20_000)
    keep_freed_memory()


@pytest.fixture(scope="session")
def shared_data():
    """Field data with other tools' results. Their licence keeps them out of the project."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the reference data in ../shared/data are absent")
    return folder
