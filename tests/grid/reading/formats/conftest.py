import copy

import pytest


@pytest.fixture(scope="session")
def pp():
    return pytest.importorskip("pandapower", reason="needs the formats extra")


@pytest.fixture(scope="session")
def _net(pp):
    from tests.grid.reading.formats.town import make_town

    return make_town()


@pytest.fixture
def net(_net):
    return copy.deepcopy(_net)


@pytest.fixture(scope="session")
def net_json(pp, _net):
    return pp.to_json(_net)
