"""The manual's systemd commands, under a real systemd: `make test-systemd` runs this."""

import json
import re
import shutil

import pytest

from adjourn.daemon.certificates import Authority
from tests.commands import SMALL_GRID_COST, invoke_json, run_command
from tests.conftest import ROOT
from tests.deploy.base_image import WHEELS, checkout_and_base
from tests.deploy.booted import PACKAGES, booted
from tests.deploy.guide import blocks_under
from tests.deploy.projects import PATIENCE_SECONDS, docker, wait_until
from tests.deploy.sites import join, three_owners

_, SET_UP, INSTALL, LOOK, RENEW, REMOVE = blocks_under("systemd")
ADJOURN = "/opt/adjourn/bin/adjourn"
GRID = ROOT / "examples" / "three_areas.m"
AGENTS = "123"
LATE_ADDRESS = "10.77.0.11"


@pytest.fixture(scope="module")
def machine(tmp_path_factory):
    if not (shutil.which("ip") and shutil.which("nsenter")):
        pytest.skip("giving the container an address needs iproute2 and nsenter")
    with (
        checkout_and_base(tmp_path_factory.mktemp("systemd"), PACKAGES) as (clone, base),
        booted(
            base,
            f"--volume={clone}:/root/adjourn:ro",
            *("--env=PIP_NO_INDEX=1", f"--env=PIP_FIND_LINKS=/root/adjourn/{WHEELS}"),
            # A disk that is soon full, and one that is quicker than Docker's layers.
            *("--tmpfs=/var/lib:size=20m", "--tmpfs=/opt:exec"),
        ) as machine,
    ):
        machine.run(SET_UP)
        yield machine


@pytest.fixture(autouse=True)
def _removed_afterwards(machine):
    yield
    machine.run("rm -f /var/lib/ballast")
    for agent in re.findall(r"adjourn-(\d)", machine.run("ls /etc/systemd/system")):
        machine.run(of_agent(REMOVE, agent))
    assert not machine.run("find /etc /var/lib /run -name key.pem -o -name journal.db")
    machine.forget_logs()


def of_agent(script, agent):
    return re.sub(r"(adjourn[-/])1\b", rf"\g<1>{agent}", script)


def bring(machine, folder, name):
    machine.run(f"rm -rf {name}")
    docker("cp", folder, f"{machine.name}:/root/{name}")


def write_plan(machine, folder, *flags):
    """The agents share the one machine, where the operator is too."""
    plan = invoke_json("plan", GRID, "--target", "systemd", "--out", folder, *flags)
    bring(machine, folder, "plan")
    return plan["run_id"]


def install(machine, agents):
    for agent in agents:
        machine.run(f"rm -rf bundle && cp -r plan/{agent} bundle\n{of_agent(INSTALL, agent)}")


def await_restart(machine, unit, message, code):
    """Until the unit has met this fault, and has been started again after it."""
    pattern = re.compile(rf"{message}.*?status={code}.*?Started", re.DOTALL)
    wait_until(lambda: pattern.search(machine.log(unit)), f"a restart after {message!r}")


def await_first_round(machine):
    def is_waiting():
        return '"round": 1,' in machine.run(f"{ADJOURN} status /etc/adjourn/1 --json || true")

    wait_until(is_waiting, "agent 1")


def collect(machine, *places):
    command = f"{ADJOURN} collect {' '.join(places)} --json --wait {PATIENCE_SECONDS / 2}"
    result = json.loads(machine.run(command))
    assert result["objective"] == pytest.approx(SMALL_GRID_COST, rel=1e-3)
    return result


def test_a_second_plan_takes_the_place_of_the_first(machine, tmp_path):
    runs = []
    for name in ("first", "second"):
        runs.append(write_plan(machine, tmp_path / name))
        install(machine, AGENTS)
        assert collect(machine, "plan")["run_id"] == runs[-1]
    assert "converged" in machine.run(LOOK)
    assert set(machine.run("ls /var/lib/adjourn/1/").split()) == set(runs)

    one, two = (machine.unit(f"adjourn-{agent}")["UID"] for agent in "12")
    assert len({"0", one, two}) == 3
    closed = machine.run("stat -Lc %a:%u /etc/adjourn /run/adjourn/1 /var/lib/adjourn/1")
    assert closed.split() == ["700:0", f"700:{one}", f"700:{one}"]


def test_owners_start_by_the_commands_that_join_prints(machine, tmp_path):
    sites = three_owners(tmp_path, (7400, 7401, 7402))
    for site in sites:
        steps = join(site, sites, "--target", "systemd")
        bring(machine, site, site.name)
        machine.run(steps.replace(str(site), site.name))
    collect(machine, *(site.name for site in sites))


def test_an_agent_outlasts_passing_faults_and_crashes(machine, tmp_path):
    write_plan(machine, tmp_path / "plan")
    config = tmp_path / "plan" / "1" / "agent.toml"
    config.write_text(config.read_text().replace("127.0.0.1:7400", f"{LATE_ADDRESS}:7400"))
    bring(machine, tmp_path / "plan", "plan")
    machine.run("cat /dev/zero > /var/lib/ballast || true")
    install(machine, "1")
    await_restart(machine, "adjourn-1", "full", "75/TEMPFAIL")
    machine.run("rm /var/lib/ballast")
    await_restart(machine, "adjourn-1", "cannot listen", "75/TEMPFAIL")
    machine.add_address(LATE_ADDRESS)
    await_first_round(machine)
    machine.run("systemctl kill --signal=KILL adjourn-1")
    await_restart(machine, "adjourn-1", "listening on", "9/KILL")
    assert machine.unit("adjourn-1")["StartLimitIntervalUSec"] == "0"

    # Nobody has its new address, so it makes every link itself.
    install(machine, "23")
    wait_until(lambda: "converged" in machine.run(f"{LOOK.strip()} || true"), "the end")


def test_bad_input_is_not_tried_again_and_a_renewed_key_and_a_stop_do_no_harm(machine, tmp_path):
    ca, ca_key = tmp_path / "ca.pem", tmp_path / "ca.key"
    request = ["openssl", "req", "-x509", "-newkey", "rsa:2048", "-noenc", "-subj", "/CN=study"]
    run_command([*request, "-keyout", ca_key, "-out", ca])
    write_plan(machine, tmp_path / "plan", "--ca-cert", ca, "--ca-key", ca_key)
    install(machine, "1")
    await_first_round(machine)
    machine.run("systemctl stop adjourn-1")
    stopped = machine.unit("adjourn-1")
    assert (stopped["ActiveState"], stopped["Result"]) == ("inactive", "success")

    machine.run("echo spoiled > /etc/adjourn/1/key.pem && systemctl start adjourn-1")
    wait_until(lambda: machine.unit("adjourn-1")["ActiveState"] == "failed", "the refusal")
    refused = machine.unit("adjourn-1")
    assert (refused["ExecMainStatus"], refused["NRestarts"]) == ("2", "0")

    Authority.load(ca, ca_key).issue_agent("1", tmp_path / "renewed")
    bring(machine, tmp_path / "renewed", "renewed")
    machine.run(f"cd renewed\n{RENEW}")
    install(machine, "23")
    collect(machine, "plan")
    assert "its journal is at round 1" in machine.log("adjourn-1")
