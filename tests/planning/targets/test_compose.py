import os

import pytest
import yaml

from adjourn.planning.targets.names import service_name
from tests.commands import run_command
from tests.deploy.projects import compose_command
from tests.planning.plans import ODD_IDS, plan_of


def services_in(folder):
    return yaml.safe_load((folder / "docker-compose.yml").read_text())["services"]


def test_each_container_has_its_agents_name_and_mounts_only_what_is_its_own(tmp_path):
    folder, manifest = plan_of(tmp_path, target="compose")
    services = services_in(folder)
    assert services.pop("operator")["profiles"]
    assert [f"{name}:7400" for name in services] == list(manifest.addresses.values())
    for agent, (name, service) in zip(ODD_IDS, services.items(), strict=True):
        assert service["volumes"] == [f"./{agent}:/bundle:ro,z", f"{name}:/state"]


def test_containers_run_as_the_owner_of_the_keys_who_is_never_root(tmp_path):
    folder, _ = plan_of(tmp_path, target="compose")
    ((user, group),) = {(key.stat().st_uid, key.stat().st_gid) for key in folder.rglob("key.pem")}
    assert user == (os.geteuid() or 10001)
    users = {service["user"] for service in services_in(folder).values()}
    assert users == {f"${{ADJOURN_USER:-{user}:{group}}}"}


def test_an_insecure_plan_mounts_no_credentials_that_it_lacks(tmp_path):
    folder, _ = plan_of(tmp_path, target="compose", insecure=True)
    assert services_in(folder)["operator"]["volumes"] == ["./plan.json:/plan/plan.json:ro,z"]


def test_with_hosts_each_bundle_runs_alone(tmp_path):
    folder, _ = plan_of(tmp_path, "ab", target="compose", hosts=["north", "south"])
    (service,) = services_in(folder / "b").values()
    assert (service["network_mode"], service["volumes"][0]) == ("host", ".:/bundle:ro,z")
    assert not (folder / "docker-compose.yml").exists()


def test_compose_accepts_odd_ids_and_expands_no_text(tmp_path):
    if not compose_command():
        pytest.skip("Compose is not installed")
    folder, _ = plan_of(tmp_path, target="compose", image="mine:$HOME")
    seen = yaml.safe_load(run_command([*compose_command(), "config"], cwd=folder))["services"]
    for agent in ODD_IDS:
        assert seen[service_name(agent)]["image"].replace("$$", "$") == "mine:$HOME"
