import numpy as np
import pytest

from patchwave.datasets.runs import assemble
from patchwave.lattice import Lattice


@pytest.fixture
def make_run():
    """A run with every kind of variable and attribute that the simulator writes."""

    def make(grid="hex", generations=12, shape=(6, 4)):
        random = np.random.default_rng(1)
        field = (generations, *shape)
        variables = {
            "host": random.random(field),
            "parasitoid": random.random(field),
            "state": random.integers(0, 256, field),
            "habitat": random.integers(0, 4, shape),
            "start_host": random.random(shape),
            "start_parasitoid": random.random(shape),
            "start_state": np.full(shape, 255),
            "cell_dynamics_growth": random.random(shape),
            "link_source": np.array([0, 1, 2]),
            "link_target": np.array([3, 2, 1]),
        }
        attrs = {"spec": '{"name": "Zürich"}', "seed": str(2**100), "floor_count": 3, "rate": 0.1}
        numbers = 100 + 2 * np.arange(generations)
        return assemble(Lattice(shape, grid, "periodic"), numbers, variables, attrs)

    return make


@pytest.fixture
def write(tmp_path):
    """Save text or bytes under a name with a space and an accent."""

    def save(content, name="mes données.csv", encoding="utf-8"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return save
