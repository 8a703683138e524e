import pytest

from adjourn.jobs.load import load_job
from tests.conftest import ROOT
from tests.results.made_up import MadeUp
from tests.toys import line_job


@pytest.fixture(scope="session")
def line():
    return MadeUp(line_job(3))


@pytest.fixture(scope="session")
def grid():
    return MadeUp(load_job(ROOT / "examples" / "three_areas.m"))
