"""Write docker-compose.yml from the demo's plan: one service for each of its agents."""

from pathlib import Path

from adjourn.grid.reading.load import DEMO_CASE
from adjourn.jobs.from_grid import grid_job
from adjourn.planning.targets import compose, containers
from adjourn.planning.targets.names import service_name
from adjourn.planning.targets.yaml_text import MERGE, Table, to_yaml

PATH = Path(__file__).resolve().parent.parent / compose.COMPOSE_FILE

_SETTINGS = ["ROUND_INTERVAL", "INTERVALS", "DEADLINE"]
_COMMENT = """\
The 240-bus case, one container for each area. `make compose` writes this file.

  docker compose up
  docker compose exec {first} adjourn status plan
  docker compose exec {first} adjourn collect plan
  docker compose down -v

With INTERVALS=12 before `docker compose up`, the agents follow a day's load and have deputies.

The containers share one volume, and so can read each other's keys and data.
`adjourn plan --target compose` keeps agents apart: see docs/deployment.md."""


def demo_compose() -> str:
    common = {
        "image": f"${{ADJOURN_IMAGE:-{containers.IMAGE}}}",
        "pull_policy": "never",
        "entrypoint": ["adjourn-demo"],
        "environment": _SETTINGS,
        "volumes": [f"demo:{containers.STATE}"],
        "restart": compose.RESTART,
        **compose.CONFINEMENT,
    }
    services: Table = {
        service_name(agent): {MERGE: common, "command": [agent, DEMO_CASE]}
        for agent in grid_job(DEMO_CASE).problems
    }
    # Compose v2 would build once for each service that can, all at the same time. Version 1
    # looks for images in the order of the file, and pulls one that it has not built by then.
    first = next(iter(services))
    services[first]["build"] = {"context": ".", "args": ["BASE_IMAGE", "WHEELS"]}
    services[first]["environment"] = [*_SETTINGS, "SHOW_ANSWER=yes"]
    project = {"x-agent": common, "services": services, "volumes": {"demo": {}}}
    return to_yaml(_COMMENT.format(first=first), [project])


if __name__ == "__main__":
    PATH.write_text(demo_compose())
