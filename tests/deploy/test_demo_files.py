import json

import yaml

from adjourn.planning.targets import containers
from scripts.generate_compose import PATH, demo_compose
from tests.conftest import ROOT


def test_the_compose_file_is_current():
    assert PATH.read_text() == demo_compose(), "run `make compose`"


def test_the_first_of_22_services_builds_the_image_and_none_pulls_it():
    services = yaml.safe_load(PATH.read_text())["services"].values()
    assert ["build" in service for service in services] == [True] + 21 * [False]
    assert {service["pull_policy"] for service in services} == {"never"}


def test_the_targets_describe_the_image_that_the_dockerfile_builds():
    dockerfile = (ROOT / "Dockerfile").read_text()
    assert f"\nUSER {containers.USER_ID}:{containers.USER_ID}\n" in dockerfile
    assert f" CMD {containers.HEALTH_CHECK}\n" in dockerfile
    assert f"\nCMD {json.dumps(containers.agent_arguments(None))}\n" in dockerfile
