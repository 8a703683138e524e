"""The three-area grid as three owners on loopback, of whom the last only dials."""

import re

from tests.commands import invoke, invoke_json
from tests.conftest import ROOT


def three_owners(folder, ports):
    invoke_json("split", ROOT / "examples" / "three_areas.m", "--out", folder / "areas")
    reach = [["--address", f"127.0.0.1:{port}"] for port in ports[:2]]
    reach.append(["--dial-only", "--listen", f"127.0.0.1:{ports[2]}"])
    sites = [folder / f"site-{agent}" for agent in "123"]
    for agent, site, flags in zip("123", sites, reach, strict=True):
        invoke_json(
            "init", folder / "areas" / f"{agent}.m", "--agent", agent, "--out", site, *flags
        )
    return sites


def join(site, sites, *flags):
    """The commands that it prints for starting the agent."""
    done = invoke("join", site, *(each / "card.toml" for each in sites), *flags)
    assert done.exit_code == 0, done.output
    return "\n".join(re.findall(r"^(?:start with|as root|and) +(.*)", done.stdout, re.MULTILINE))
