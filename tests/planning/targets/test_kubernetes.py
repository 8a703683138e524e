import base64
import re

import pytest
import yaml
from kubernetes_validate import utils as schemas

from adjourn.errors import InputError
from adjourn.planning.targets import containers
from tests.planning.plans import ODD_IDS, files_in, plan_of


def objects_in(folder):
    path = folder / "kubernetes.yaml"
    assert path.stat().st_mode & 0o777 == 0o600
    return {(o["kind"], o["metadata"]["name"]): o for o in yaml.safe_load_all(path.read_text())}


def mounted_files(objects, workload):
    source = workload["spec"]["template"]["spec"]["volumes"][0]["secret"]
    data = objects["Secret", source["secretName"]]["data"]
    assert all(re.fullmatch(r"[-._a-zA-Z0-9]{1,253}", key) for key in data)
    return {item["path"]: base64.b64decode(data[item["key"]]) for item in source["items"]}


@pytest.mark.parametrize("version", ["1.25", schemas.latest_version()])
def test_every_kind_of_object_passes_the_strict_schemas(tmp_path, version):
    together, _ = plan_of(tmp_path / "one", "ab", target="kubernetes")
    apart, _ = plan_of(tmp_path / "two", "ab", target="kubernetes", hosts=["north", "south"])
    objects = objects_in(together)
    for each in (*objects.values(), objects_in(apart / "a")["Service", "agent-a"]):
        schemas.validate(each, version, strict=True)

    misspelled = objects["StatefulSet", "agent-a"]
    misspelled["spec"]["template"]["spec"]["containers"][0]["livenesProbe"] = {}
    with pytest.raises(schemas.ValidationError):
        schemas.validate(misspelled, version, strict=True)


def test_each_address_leads_to_the_one_pod_that_mounts_that_bundle(tmp_path):
    folder, manifest = plan_of(tmp_path, target="kubernetes")
    objects = objects_in(folder)
    workloads = [each for each in objects.values() if "template" in each.get("spec", {})]
    for agent in ODD_IDS:
        host, port = manifest.addresses[agent].split(":")
        # The schemas do not check names. A StatefulSet's has 52 characters at most.
        assert re.fullmatch(r"[a-z][a-z0-9-]{0,50}[a-z0-9]", host)
        service = objects["Service", host]["spec"]
        assert service["publishNotReadyAddresses"]
        assert service["ports"][0]["port"] == int(port)
        (workload,) = (
            each
            for each in workloads
            if service["selector"].items() <= each["spec"]["template"]["metadata"]["labels"].items()
        )
        assert mounted_files(objects, workload) == files_in(folder / agent)

    operator = mounted_files(objects, objects["Deployment", "adjourn-operator"])
    assert set(operator) == {"plan.json", *(f"operator/{f}" for f in files_in(folder / "operator"))}


def test_with_hosts_a_bundles_manifest_holds_that_agent_alone(tmp_path):
    folder, _ = plan_of(tmp_path, "ab", target="kubernetes", hosts=["north", "south:9000"])
    objects = objects_in(folder / "b")
    assert {name for _, name in objects} == {"agent-b"}
    service = objects["Service", "agent-b"]["spec"]
    assert (service["type"], service["ports"][0]["port"]) == ("LoadBalancer", 9000)


def test_a_suspended_agent_is_not_ready_but_is_neither_killed_nor_hidden(tmp_path):
    folder, _ = plan_of(tmp_path, "ab", target="kubernetes", hosts=["north", "south"])
    objects = objects_in(folder / "a")
    workload = objects["StatefulSet", "agent-a"]["spec"]
    (container,) = workload["template"]["spec"]["containers"]
    checks = {
        key: value["exec"]["command"][-1] for key, value in container.items() if "Probe" in key
    }
    assert checks == {
        "startupProbe": containers.ALIVE_CHECK,
        "livenessProbe": containers.ALIVE_CHECK,
        "readinessProbe": containers.HEALTH_CHECK,
    }
    assert objects["Service", "agent-a"]["spec"]["publishNotReadyAddresses"]
    assert workload["podManagementPolicy"] == "Parallel"


def test_a_bundle_too_large_for_a_secret_is_refused_and_leaves_no_plan(tmp_path):
    with pytest.raises(InputError, match="Secret takes 1,048,576"):
        plan_of(tmp_path, "ab", target="kubernetes", files={"data": bytes(2**20)})
    assert not files_in(tmp_path / "plan")
