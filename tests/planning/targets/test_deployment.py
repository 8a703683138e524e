"""The files for one owner, whose neighbors are elsewhere."""

import os

import pytest
import yaml
from kubernetes_validate import utils as schemas

from adjourn.daemon.config import load_config
from adjourn.errors import InputError
from adjourn.planning.targets.deployment import write_for_owner
from tests.planning.plans import files_in, plan_of
from tests.planning.targets.test_kubernetes import mounted_files, objects_in

FILES = {
    "compose": "docker-compose.yml",
    "systemd": "adjourn-a.service",
    "kubernetes": "kubernetes.yaml",
}


@pytest.fixture
def folder(tmp_path):
    plan, _ = plan_of(tmp_path, "ab", hosts=["north:9000", "south"])
    return (plan / "a").rename(tmp_path / "my site")


def write(target, folder, **changes):
    return write_for_owner(target, folder, load_config(folder).model_copy(update=changes))


@pytest.mark.parametrize(("target", "file"), FILES.items())
def test_a_later_run_replaces_the_file_and_has_a_state_folder_of_its_own(folder, target, file):
    write(target, folder, run_id="monday")
    steps = write(target, folder, run_id="tuesday")
    text = (folder / file).read_text()
    assert ("/tuesday" in text, "monday" in text) == (True, False)
    assert f"'{folder}'" in steps[0][1]


@pytest.mark.parametrize(("target", "file"), FILES.items())
def test_a_run_id_cannot_steer_the_engine(folder, target, file):
    write(target, folder, run_id="../$HOME %n\nUser=root")
    text = (folder / file).read_text()
    assert not [part for part in ("../", "$HOME", "%n", "User=root") if part in text]


def test_a_flag_of_another_target_is_refused(folder):
    with pytest.raises(InputError, match="--image goes with"):
        write_for_owner("systemd", folder, load_config(folder), image="mine")


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can give files away")
@pytest.mark.parametrize(("before", "after"), [(0, 10001), (1000, 1000)])
def test_root_gives_a_private_folder_to_the_containers_user_but_nothing_outside(
    folder, tmp_path, before, after
):
    (folder / "link").symlink_to(tmp_path / "hosts.csv")
    os.chown(folder, before, before)
    write("compose", folder)
    service = yaml.safe_load((folder / FILES["compose"]).read_text())["services"]["agent-a"]
    assert service["user"] == f"${{ADJOURN_USER:-{after}:{after}}}"
    assert [(folder / name).stat().st_uid for name in (".", "key.pem", "link")] == [after, after, 0]


def test_a_secret_holds_the_bundle_and_nothing_that_earlier_runs_left(folder):
    (folder / "data" / "result.json").write_text("the factory's own")
    bundle = files_in(folder)
    (folder / "old").mkdir()
    for left in ("journal.db", "journal.db-wal", "old/journal.db", "old/result.json"):
        (folder / left).write_bytes(b"old")
    for target in (*FILES, "kubernetes"):
        write(target, folder)
    objects = objects_in(folder)
    assert mounted_files(objects, objects["StatefulSet", "agent-a"]) == bundle
    service = objects["Service", "agent-a"]["spec"]
    assert (service["type"], service["ports"][0]["port"]) == ("LoadBalancer", 9000)


def test_a_renewed_key_brings_a_new_pod(folder):
    def pod():
        write("kubernetes", folder)
        return objects_in(folder)["StatefulSet", "agent-a"]["spec"]["template"]

    first, again = pod(), pod()
    (folder / "key.pem").write_text("renewed")
    assert first == again != pod()


def test_an_agent_that_only_dials_gets_no_service(folder):
    write("kubernetes", folder, listen="127.0.0.1:9000")
    objects = objects_in(folder)
    assert {kind for kind, _ in objects} == {"Secret", "StatefulSet"}
    schemas.validate(objects["StatefulSet", "agent-a"], "1.25", strict=True)


def test_an_address_that_no_pod_has_is_refused(folder):
    with pytest.raises(InputError, match=r"listen: .* write 0\.0\.0\.0:9000"):
        write("kubernetes", folder, listen="north:9000")
