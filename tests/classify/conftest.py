from functools import cache

import pytest

from patchwave import simulate


@cache
def _preset_run(name):
    return simulate.run(simulate.load_spec(name), threads=1)


@pytest.fixture(scope="session")
def preset():
    """A preset's run at its default seed, which no training run shares."""
    return _preset_run
