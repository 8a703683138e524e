import json

import pytest

from adjourn.node.result import AgentResult
from tests.conftest import ROOT

RELEASED = sorted((ROOT / "tests" / "fixtures").glob("*/finished/1/result.json"))


@pytest.mark.parametrize("path", RELEASED, ids=lambda path: path.parts[-4])
def test_a_result_of_an_earlier_release_is_vouched_for_only_if_it_converged(path):
    written = json.loads(path.read_text())
    result = AgentResult.model_validate(written)
    assert (result.vouched, result.iterate_round) == (True, written["solution_round"])
    cut_short = written | {"status": "round-limit", "solution_round": None, "vouched": True}
    result = AgentResult.model_validate(cut_short)
    assert (result.vouched, result.iterate_round) == (False, written["stop_round"])
