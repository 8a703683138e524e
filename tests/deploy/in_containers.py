"""The real image in real containers: `make test-compose` runs this, and `make test` does not."""

import json
import os
import re
import shutil
import uuid
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import replace

import pytest

from adjourn.launching.ports import reserve_ports
from tests.commands import SMALL_GRID_COST, invoke_json, run_command
from tests.conftest import ROOT
from tests.deploy import base_image
from tests.deploy.guide import REFERENCE_COST, blocks_under, path_with_adjourn
from tests.deploy.projects import (
    PATIENCE_SECONDS,
    compose_command,
    docker,
    log_of,
    new_project,
    succeeds,
    wait_until,
    watch,
)

AGENTS = 22
SLOWED = {"ROUND_INTERVAL": "0.05"}


@pytest.fixture(scope="module")
def checkout(tmp_path_factory):
    """The files of a fresh clone, and the variables with which it builds offline."""
    if not (compose_command() and succeeds("docker", "info")):
        pytest.skip("no Docker engine answers, or there is no Compose")
    if os.geteuid() != 0 or not shutil.which("debootstrap") or not base_image.debian_mirror():
        pytest.skip("making a base image needs root, debootstrap, and Debian with a mirror")
    folder = tmp_path_factory.mktemp("containers")
    clone = folder / "clone"
    files = run_command(["git", "ls-files", "-z", "-co", "--exclude-standard"], cwd=ROOT)
    for name in files.split("\0"):
        if (ROOT / name).is_file():
            (clone / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, clone / name)
    name = f"adjourn-test-{uuid.uuid4().hex[:8]}"
    label = f"adjourn.test={name}"
    try:
        with ThreadPoolExecutor() as pool:
            wheels = pool.submit(base_image.download_wheels, clone / "build" / "wheels")
            base_image.import_base(folder / "root", f"{name}-base", label)
            wheels.result()
        # BuildKit's cache could not be removed without other people's.
        settings = {"ADJOURN_IMAGE": name, "DOCKER_BUILDKIT": "0"}
        yield clone, settings | {"BASE_IMAGE": f"{name}-base", "WHEELS": "build/wheels"}
    finally:
        # All that is built on the base inherits its label, even what a failed build leaves.
        docker("container", "prune", "--force", "--filter", f"label={label}")
        docker("image", "prune", "--all", "--force", "--filter", f"label={label}")
        shutil.rmtree(folder)


@pytest.fixture(scope="module")
def undisturbed(checkout):
    """The result of a plain `up`, which also builds the image."""
    with new_project(*checkout) as demo:
        demo.compose("up", "-d")
        result = finish(demo)
        output = demo.shell(
            blocks_under("The demo in 22 containers")[1].replace("exec a", "exec -T a")
        )
        assert len(re.findall(r"^\d+ +converged", output, re.MULTILINE)) == AGENTS
        assert json.loads((demo.folder / "result.json").read_text()) == result
        yield demo, result


@pytest.fixture(scope="module")
def image(checkout):
    clone, settings = checkout
    if not succeeds("docker", "image", "inspect", settings["ADJOURN_IMAGE"]):
        with new_project(clone, settings) as demo:
            demo.compose("build")
    return settings["ADJOURN_IMAGE"]


def finish(demo):
    """Wait for the run's end, and check what every run of the demo must show."""
    containers = demo.containers()
    assert len(containers) == AGENTS
    wait_until(lambda: "stop round" in log_of(containers["agent-10"]), "the end of the run")
    collect = ["adjourn", "collect", "plan", "--json", "--wait", PATIENCE_SECONDS / 2]
    result = json.loads(docker("exec", containers["agent-10"]["Id"], *collect))
    assert result["status"] == "converged"
    assert result["objective"] == pytest.approx(REFERENCE_COST, rel=1e-4)
    (stop_round,) = {agent["stop_round"] for agent in result["agents"].values()}
    for agent in result["agents"]:
        line = f"agent {agent}: converged: stop round {stop_round},"
        wait_until(lambda: line in log_of(containers[f"agent-{agent}"]), line)  # noqa: B023
    assert all(each["State"]["Running"] for each in demo.containers().values())
    print(f"cost {result['objective']:.2f} $/h, all {AGENTS} stop in round {stop_round}")
    return result


def wait_for_midrun(container):
    wait_until(lambda: "listening on" in log_of(container), "the plan")
    return watch(container, lambda status: status.round >= 20)


def kill_and_restart(demo):
    victim = demo.containers()["agent-31"]
    before = wait_for_midrun(victim)
    docker("kill", victim["Id"])
    assert "stop round" not in log_of(victim)
    docker("start", victim["Id"])
    resumed = wait_until(lambda: re.search(r"is at round (\d+)", log_of(victim)), "a restart")
    assert int(resumed[1]) >= before.round


def cut_off_and_reconnect(demo):
    containers = demo.containers()
    victim = containers["agent-60"]
    (network,) = victim["NetworkSettings"]["Networks"]
    neighbor = wait_for_midrun(victim).neighbors[0]

    def has_given_up_the_link(status):
        return any(link.neighbor == "60" and not link.connected for link in status.links)

    docker("network", "disconnect", network, victim["Id"])
    watch(containers[f"agent-{neighbor}"], has_given_up_the_link)
    docker("network", "connect", "--alias", "agent-60", network, victim["Id"])


def outcome(result):
    return result["objective"], result["solution_round"], result["agents"]["10"]["stop_round"]


def test_one_run_survives_both(checkout):
    """The quickest way to see all 22 through a crash and an outage."""
    clone, settings = checkout
    with new_project(clone, settings | SLOWED) as demo:
        demo.compose("up", "-d")
        kill_and_restart(demo)
        cut_off_and_reconnect(demo)
        finish(demo)


def test_up_leaves_healthy_containers_that_are_not_root(undisturbed):
    demo, _ = undisturbed

    def all_healthy():
        return {each["State"]["Health"]["Status"] for each in demo.containers().values()} == {
            "healthy"
        }

    wait_until(all_healthy, "the health checks")
    assert demo.compose("exec", "-T", "agent-90", "id", "-u").strip() == "10001"
    assert sum("writing the plan" in log_of(each) for each in demo.containers().values()) == 1


def test_up_again_keeps_the_run(undisturbed):
    demo, result = undisturbed
    before = {each["Id"] for each in demo.containers().values()}
    demo.compose("up", "-d")
    assert {each["Id"] for each in demo.containers().values()} == before

    demo.compose("stop")
    assert {each["State"]["ExitCode"] for each in demo.containers().values()} == {0}
    demo.compose("down")
    demo.compose("up", "-d")
    again = finish(demo)
    assert (again["run_id"], outcome(again)) == (result["run_id"], outcome(result))


@pytest.mark.parametrize("disturb", [kill_and_restart, cut_off_and_reconnect])
def test_a_disturbed_run_ends_in_the_same_answer_and_round(undisturbed, disturb):
    demo, expected = undisturbed
    demo.compose("down", "-v")
    replace(demo, environment=demo.environment | SLOWED).compose("up", "-d")
    disturb(demo)
    result = finish(demo)
    assert result["run_id"] != expected["run_id"]
    assert outcome(result) == outcome(expected)


def test_the_compose_target_works_as_documented(image, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    script = blocks_under("Your own plan under Compose")[0]
    with new_project(tmp_path, {"PATH": path_with_adjourn()}) as project:
        output = project.shell(script.replace("--out plan", f"--out plan --image {image}"))
        assert not project.containers()
    cost = re.search(r"^cost +([\d,.]+)", output, re.MULTILINE)[1]
    assert float(cost.replace(",", "")) == pytest.approx(SMALL_GRID_COST, rel=1e-3)
    assert len(re.findall(r"^\d +converged", output, re.MULTILINE)) == 3


def test_bundles_run_apart_as_whoever_owns_them(image, tmp_path):
    plan, hosts = tmp_path / "plan", tmp_path / "hosts.csv"
    with reserve_ports(3) as ports, ExitStack() as stack:
        hosts.write_text("".join(f"{a},127.0.0.1:{port}\n" for a, port in enumerate(ports, 1)))
        flags = ["--target", "compose", "--image", image, "--hosts", hosts, "--out", plan]
        for agent in invoke_json("plan", ROOT / "examples" / "three_areas.m", *flags)["agents"]:
            run_command(["chown", "-R", f"200{agent}:200{agent}", plan / agent])
            machine = stack.enter_context(new_project(plan / agent, {}))
            machine.shell(blocks_under("Your own plan under Compose")[1])
        result = invoke_json("collect", plan, "--wait", PATIENCE_SECONDS)
    assert result["objective"] == pytest.approx(SMALL_GRID_COST, rel=1e-3)
