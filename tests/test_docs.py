"""The manual's examples run, and its links lead somewhere."""

import os
import re
import shutil
import sys
from pathlib import Path

import pytest

from tests.commands import run_command
from tests.conftest import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLE = re.compile(r"^```(python|console)\n(.*?)^```", re.MULTILINE | re.DOTALL)
LINK = re.compile(r"\]\((?!https?:)([^)#]*)(?:#([^)]+))?\)")
WITH_EXAMPLES = [
    pytest.param(page, id=page.name, marks=() if page.parent == ROOT else pytest.mark.full_size)
    for page in PAGES
    if EXAMPLE.search(page.read_text())
]


@pytest.mark.parametrize("page", WITH_EXAMPLES)
def test_examples_run(page, tmp_path):
    """A page's Python blocks are one program; its `$` lines are run in order."""
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    options = {"cwd": tmp_path, "env": os.environ | {"PATH": path}}
    blocks = EXAMPLE.findall(page.read_text())
    if program := "\n".join(code for language, code in blocks if language == "python"):
        run_command([sys.executable, "-c", program], **options)
    session = "\n".join(code for language, code in blocks if language == "console")
    if commands := re.findall(r"^\$ ((?:.*\\\n)*.*)", session, re.MULTILINE):
        run_command(["bash", "-e", "-o", "pipefail", "-c", "\n".join(commands)], **options)
    assert program or commands


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in LINK.findall(page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
            slugs = [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
            assert anchor in slugs, f"{target}#{anchor}"
