"""The real image in real containers: `make test-compose` runs this, and `make test` does not."""

import json
import re
import shutil
import socket
import time
from contextlib import ExitStack
from dataclasses import replace

import pytest
import yaml

from adjourn.daemon.config import TimeoutsConfig
from adjourn.grid.reading.load import DEMO_CASE
from adjourn.launching.ports import reserve_ports
from tests.commands import SMALL_GRID_COST, invoke_json, run_command
from tests.conftest import ROOT
from tests.deploy.base_image import WHEELS, checkout_and_base
from tests.deploy.guide import REFERENCE_COST, blocks_under, path_with_adjourn
from tests.deploy.projects import (
    PATIENCE_SECONDS,
    compose_command,
    docker,
    health_of,
    log_of,
    new_project,
    succeeds,
    wait_until,
    watch,
)
from tests.deploy.sites import join, three_owners

AGENTS = 22
SLOWED = {"ROUND_INTERVAL": "0.05"}


@pytest.fixture(scope="module")
def checkout(tmp_path_factory):
    """The files of a fresh clone, and the variables with which it builds offline."""
    if not compose_command():
        pytest.skip("there is no Compose")
    with checkout_and_base(tmp_path_factory.mktemp("containers")) as (clone, base):
        # BuildKit's cache could not be removed without other people's.
        settings = {"ADJOURN_IMAGE": f"{base}-agent", "DOCKER_BUILDKIT": "0"}
        yield clone, settings | {"BASE_IMAGE": base, "WHEELS": WHEELS}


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


def finish(demo, witness="10"):
    """Wait for the run's end, and check what every run of the demo must show."""
    containers = demo.containers()
    assert set(containers) == demo.services()
    watched = containers[f"agent-{witness}"]
    wait_until(lambda: "stop round" in log_of(watched), "the end of the run")
    collect = ["adjourn", "collect", "plan", "--json", "--wait", PATIENCE_SECONDS / 2]
    result = json.loads(docker("exec", watched["Id"], *collect))
    assert result["status"] == "converged"
    assert result["objective"] == pytest.approx(REFERENCE_COST, rel=1e-4)
    *_, stop_round = outcome(result)
    for agent in result["agents"]:
        line = f"agent {agent}: converged: stop round {stop_round},"
        wait_until(lambda: line in log_of(containers[f"agent-{agent}"]), line)  # noqa: B023
    assert all(each["State"]["Running"] for each in demo.containers().values())
    print(f"cost {result['objective']:.2f} $/h, all {len(containers)} stop in round {stop_round}")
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
    (stop_round,) = {agent["stop_round"] for agent in result["agents"].values()}
    return result["objective"], result["solution_round"], stop_round


def assert_ends_with_the_answer(output, expected, witness):
    wait_until(lambda: "To leave" in output(), "the answer")
    # Time for a line that should not come.
    time.sleep(3)
    _, ending = output().split("The agents agree.\n")
    lines = [line.split("|", 1) for line in ending.splitlines()]
    assert all(f"agent-{witness}" in container for container, _ in lines), ending
    assert "Ctrl-C" in lines[-1][1]
    cost, solution_round, stop_round = outcome(expected)
    for field in (f"cost +{cost:,.2f}", f"round +{solution_round}\n", f"round +{stop_round}, all"):
        assert re.search(field, ending), ending
    print(ending)


def outlast_an_outage(demo, image, victim_name, witness, timeout_seconds, *flags):
    """`witness` is the agent whose container shows the answer, and `flags` are the plan's."""

    def others():
        return [each for name, each in demo.containers().items() if name != victim_name]

    count = len(demo.services())
    with demo.attached() as output:
        wait_until(lambda: output().count("listening on") == count, "the agents")
        victim = demo.containers()[victim_name]
        wait_for_midrun(victim)
        docker("kill", victim["Id"])
        back_at = time.monotonic() + 2 * timeout_seconds
        starts = [each["State"]["StartedAt"] for each in others()]
        alone = ["run", "--rm", "--network=none", image, "solve", DEMO_CASE, *flags]
        expected = json.loads(docker(*alone, "--in-process", "--json"))

        suspended = {("unhealthy", "neighbor-lost")}
        wait_until(lambda: set(map(health_of, others())) == suspended, "the health checks")
        check = ["docker", "exec", demo.containers()[f"agent-{witness}"]["Id"], "adjourn", "status"]
        assert not succeeds(*check, f"plan/{witness}", "--check")
        time.sleep(max(0, back_at - time.monotonic()))
        assert "To leave" not in output()
        docker("start", victim["Id"])

        assert_ends_with_the_answer(output, expected, witness)
        assert outcome(finish(demo, witness)) == outcome(expected)
        assert succeeds(*check, "plan", "--check")
        wait_until(lambda: {health_of(each)[0] for each in others()} == {"healthy"}, "health")
        assert [each["State"]["StartedAt"] for each in others()] == starts
    assert {each["State"]["ExitCode"] for each in demo.containers().values()} == {0}

    with demo.attached() as output:
        assert_ends_with_the_answer(output, expected, witness)


def test_up_shows_the_undisturbed_answer_after_an_outage_of_twice_the_timeout(checkout, image):
    clone, settings = checkout
    with new_project(clone, settings | SLOWED) as demo:
        outlast_an_outage(demo, image, "agent-31", "10", TimeoutsConfig().neighbor_seconds)


def test_so_does_up_in_three_areas_with_a_short_timeout(checkout, image, tmp_path):
    clone, settings = checkout
    flags, timeout_seconds = ("--areas", "3"), 10
    project = yaml.safe_load((clone / "docker-compose.yml").read_text())
    services = dict(zip("123", project["services"].values(), strict=False))
    del services["1"]["build"]
    often = {"healthcheck": {"interval": "1s", "start_period": "1s"}}
    project["services"] = {
        f"agent-{agent}": service | often | {"command": [agent, DEMO_CASE, *flags]}
        for agent, service in services.items()
    }
    (tmp_path / "docker-compose.yml").write_text(yaml.safe_dump(project))
    with new_project(tmp_path, settings | {"ROUND_INTERVAL": "0.25"}) as demo:
        # One agent alone writes the plan, and cannot get past round 1.
        demo.compose("up", "-d", "agent-2")
        planner = demo.containers()["agent-2"]
        wait_until(lambda: "listening on" in log_of(planner), "the plan")
        setting = f"[timeouts]\nneighbor_seconds = {timeout_seconds}"
        shorten = 'for each in plan/*/agent.toml; do echo "$0" >> $each; done'
        docker("exec", planner["Id"], "sh", "-c", shorten, setting)
        demo.compose("down")
        outlast_an_outage(demo, image, "agent-2", "1", timeout_seconds, *flags)


def test_a_series_goes_on_without_a_killed_container_and_takes_it_back(checkout, image):
    clone, settings = checkout
    with new_project(clone, settings | {"INTERVALS": "7"}) as demo:
        demo.compose("up", "-d")
        containers = demo.containers()
        victim, witness = containers["agent-31"], containers["agent-10"]
        wait_until(lambda: "interval 1 (" in log_of(victim), "the first interval")
        watch(victim, lambda status: status.round >= 20)
        docker("kill", victim["Id"])
        for times in (1, 2, 3):
            wait_until(lambda: log_of(witness).count("stand-in for") >= times, "an interval")  # noqa: B023
        docker("start", victim["Id"])
        for number in (6, 7):
            wait_until(lambda: f"interval {number} (" in log_of(witness), "an interval")  # noqa: B023
        wait_until(lambda: "To leave" in log_of(witness), "the answer")
        print(log_of(witness)[-2500:])
        script = "adjourn collect plan --json || true"
        intervals = json.loads(docker("exec", witness["Id"], "sh", "-c", script))["intervals"]
    assert [each["stand_ins"] for each in intervals].count(["31"]) >= 3
    assert [each["number"] for each in intervals if each["status"] != "converged"] in ([], [2])
    assert intervals[-1]["stand_ins"] == []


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


def plan_apart(image, folder, ports):
    plan, hosts = folder / "plan", folder / "hosts.csv"
    hosts.write_text("".join(f"{a},127.0.0.1:{port}\n" for a, port in enumerate(ports, 1)))
    flags = ["--target", "compose", "--image", image, "--hosts", hosts, "--out", plan]
    invoke_json("plan", ROOT / "examples" / "three_areas.m", *flags)
    return plan


def test_the_compose_target_runs_bundles_apart_as_whoever_owns_them(image, tmp_path):
    with reserve_ports(3) as ports, ExitStack() as stack:
        plan = plan_apart(image, tmp_path, ports)
        for agent in "123":
            run_command(["chown", "-R", f"200{agent}:200{agent}", plan / agent])
            machine = stack.enter_context(new_project(plan / agent, {}))
            machine.shell(blocks_under("Your own plan under Compose")[1])
        result = invoke_json("collect", plan, "--wait", PATIENCE_SECONDS)
    assert result["objective"] == pytest.approx(SMALL_GRID_COST, rel=1e-3)


def test_the_compose_target_restarts_on_all_but_bad_input(image, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as squatter, ExitStack() as stack:
        ports = [squatter.getsockname()[1], *stack.enter_context(reserve_ports(2))]
        bundle = plan_apart(image, tmp_path, ports) / "1"
        machine = stack.enter_context(new_project(bundle, {}))

        def container():
            return machine.containers()["agent-1"]

        def await_start(number):
            wait_until(lambda: log_of(container()).count("listening on") == number, "a start")

        machine.compose("up", "-d")
        wait_until(lambda: log_of(container()).count("the port is taken") > 1, "a restart")
        squatter.close()
        await_start(1)
        (bundle / "key.pem").write_text("spoiled")
        restarts = container()["RestartCount"]
        # From inside: Docker takes `docker kill` for a wish that the container stay down.
        succeeds("docker", "exec", container()["Id"], "sh", "-c", "kill -9 -1")
        wait_until(lambda: health_of(container())[1] == "bad-input", "the refusal")
        assert container()["RestartCount"] == restarts + 1
        assert log_of(container()).count("key.pem") == 1


def test_the_compose_target_serves_owners_through_two_runs(image, tmp_path):
    with reserve_ports(3) as ports, ExitStack() as stack:
        sites = three_owners(tmp_path, ports)
        machines = [stack.enter_context(new_project(site, {})) for site in sites]
        runs = set()
        for name in ("monday", "tuesday"):
            flags = ["--run", name, "--target", "compose", "--image", image]
            for site, machine in zip(sites, machines, strict=True):
                machine.shell(join(site, sites, *flags))
            result = invoke_json("collect", *sites, "--wait", PATIENCE_SECONDS)
            assert result["objective"] == pytest.approx(SMALL_GRID_COST, rel=1e-3)
            runs.add(result["run_id"])
    assert len(runs) == 2
