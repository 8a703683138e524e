"""The commands in docs/deployment.md, for tests that run them as they stand."""

import os
import re
import sys
import textwrap
from pathlib import Path

from tests.conftest import ROOT

REFERENCE_COST = 3270857.34
"""Of the 240-bus case, in $/h."""


def blocks_under(heading):
    """The shell blocks between this heading and the next."""
    page = (ROOT / "docs" / "deployment.md").read_text()
    section = page.split(f"\n## {heading}\n")[1].split("\n##")[0]
    return [textwrap.dedent(code) for code in re.findall(r"```sh\n(.*?) *```", section, re.DOTALL)]


def path_with_adjourn():
    return f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
