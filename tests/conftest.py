import gc
import os
from pathlib import Path

import pytest
from hypothesis import settings

# Tests run side by side, and small matrices gain nothing from threads.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

ROOT = Path(__file__).resolve().parent.parent


@pytest.hookimpl(wrapper=True, optionalhook=True)
def pytest_xdist_auto_num_workers():
    """One more than there are cores, since tests of daemons spend much of their time waiting."""
    return (yield) + 1


def pytest_collection_modifyitems(items):
    """A long test that started last would keep the other workers idle."""
    items.sort(key=lambda item: item.get_closest_marker("long") is None)


def pytest_collection_finish():
    """The libraries and the collected tests stay, and would slow every garbage collection."""
    gc.freeze()


@pytest.fixture(scope="session")
def cases():
    """The folder of third-party case files with their reference.csv."""
    folder = Path(os.environ.get("ADJOURN_CASES", ROOT.parent / "shared" / "cases"))
    if not folder.is_dir():
        pytest.skip("no reference case files: set ADJOURN_CASES to their folder")
    return folder


@pytest.fixture
def small_grid(tmp_path):
    from tests.commands import SMALL_GRID

    path = tmp_path / "small.m"
    path.write_text(SMALL_GRID)
    return path


@pytest.fixture
def make_cluster(tmp_path):
    """Plans on loopback whose agents a test starts as real processes."""
    from tests.daemon.cluster import clusters_in

    with clusters_in(tmp_path) as make:
        yield make


@pytest.fixture
def cluster(make_cluster):
    return make_cluster()
