import shutil

import pytest

from patchwave import sweep
from tests.sweep.small import SMALL


@pytest.fixture(scope="session")
def reference(tmp_path_factory):
    """The small sweep, uninterrupted, in one process, with every archive. Not to be changed."""
    folder = tmp_path_factory.mktemp("sweeps") / "relevé d'été #1?"
    sweep.run(SMALL, folder, workers=1, keep="all")
    return folder


@pytest.fixture
def finished(reference, tmp_path):
    """A copy of the reference folder without archives, to change at will."""
    ignore = shutil.ignore_patterns("archives")
    return shutil.copytree(reference, tmp_path / "copy", ignore=ignore)
