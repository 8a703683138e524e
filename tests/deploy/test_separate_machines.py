import json
import re
import time

import pytest

from adjourn.daemon.config import load_config
from tests.deploy.guide import REFERENCE_COST, blocks_under
from tests.deploy.namespaces import lossy_machines

DESK = "10.77.0.2"


@pytest.mark.long
def test_the_guide_works_word_for_word_with_packet_loss(tmp_path):
    steps = blocks_under("Separate machines")
    script = "".join(steps)
    hosts = dict(re.findall(r"^(\d+),([\d.]+)$", script, re.MULTILINE))
    assert len(set(hosts.values())) >= 3

    with lossy_machines([DESK, *hosts.values()], tmp_path, loss_percent=2) as machines:
        output = machines.run(DESK, script, timeout=400)

        assert all(machines.dropped_packets(host) > 0 for host in hosts.values())
        deadline = time.monotonic() + 30
        while any(map(machines.processes, hosts.values())):
            assert time.monotonic() < deadline, "the last step leaves an agent running"
            time.sleep(0.1)
        machines.run(DESK, "".join(["mv plan first\n", *steps[1:3]]), timeout=100)

    result = json.loads((machines.home(DESK) / "result" / "result.json").read_text())
    assert result["status"] == "converged"
    assert result["objective"] == pytest.approx(REFERENCE_COST, rel=1e-4)
    (stop_round,) = {agent["stop_round"] for agent in result["agents"].values()}
    second = json.loads((machines.home(DESK) / "plan" / "plan.json").read_text())
    for agent, host in hosts.items():
        home = machines.home(host)
        assert re.search(rf"^{agent} +converged +{stop_round} ", output, re.MULTILINE)
        assert (
            f"agent {agent}: converged: stop round {stop_round}" in (home / "agent.log").read_text()
        )
        assert load_config(home / "bundle").run_id == second["run_id"] != result["run_id"]
        assert [each.parent.name for each in home.rglob("journal.db")] == ["bundle.~1~"]
        (key,) = (home / "bundle").rglob("key.pem")
        assert (key.stat().st_mode & 0o777, key.parent.stat().st_mode & 0o777) == (0o600, 0o700)
