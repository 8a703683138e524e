"""What the Dockerfile needs on a machine that can reach no image registry."""

import os
import platform
import re
import shutil
import subprocess
import sys
import tomllib
import uuid
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest

from tests.commands import run_command
from tests.conftest import ROOT
from tests.deploy.projects import docker, succeeds

# Every step of a build walks the whole base, so it leaves out what a container never uses.
_UNUSED_PACKAGES = (
    "apt,base-passwd,bash,bsdutils,debconf,diffutils,dpkg,e2fsprogs,gzip,hostname,"
    "init-system-helpers,libpam-modules,libpam-modules-bin,libpam-runtime,login,mawk,mount,"
    "ncurses-base,ncurses-bin,passwd,perl-base,sed,sysvinit-utils,tar,tzdata"
)
_UNUSED_FOLDERS = (
    "debootstrap",
    "proc",
    "var",
    *(f"usr/share/{n}" for n in ("doc", "locale", "man")),
)


WHEELS = "build/wheels"


@contextmanager
def checkout_and_base(folder, packages=()):
    """The files of a fresh clone with its wheels, and the name of a base image for it."""
    if not (shutil.which("docker") and succeeds("docker", "info")):
        pytest.skip("no Docker engine answers")
    if os.geteuid() != 0 or not shutil.which("debootstrap") or not debian_mirror():
        pytest.skip("making a base image needs root, debootstrap, and Debian with a mirror")
    clone = folder / "clone"
    files = run_command(["git", "ls-files", "-z", "-co", "--exclude-standard"], cwd=ROOT)
    for name in files.split("\0"):
        if (ROOT / name).is_file():
            (clone / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, clone / name)
    base = f"adjourn-test-{uuid.uuid4().hex[:8]}"
    label = f"adjourn.test={base}"
    try:
        with ThreadPoolExecutor() as pool:
            wheels = pool.submit(download_wheels, clone / WHEELS)
            import_base(folder / "root", base, label, packages)
            wheels.result()
        yield clone, base
    finally:
        # All that is built on the base inherits its label, even what a failed build leaves.
        docker("container", "prune", "--force", "--filter", f"label={label}")
        docker("image", "prune", "--all", "--force", "--filter", f"label={label}")
        shutil.rmtree(folder)


def debian_mirror():
    """This machine's release and the mirror that apt gets it from; None if it is not Debian."""
    system = platform.freedesktop_os_release()
    if system["ID"] != "debian":
        return None
    release = system["VERSION_CODENAME"]
    query = ["apt-get", "indextargets", "--no-release-info", "--format", "$(REPO_URI)"]
    mirrors = run_command([*query, f"Release: {release}", "Component: main"]).split()
    return (release, mirrors[0]) if mirrors else None


def import_base(root, image, label, wanted):
    """Packages are unpacked and not configured: Python runs without, and it halves the time."""
    release, mirror = debian_mirror()
    included = ",".join(["python3-venv", "libstdc++6", *wanted])
    excluded = ",".join(name for name in _UNUSED_PACKAGES.split(",") if name not in wanted)
    packages = [f"--include={included}", f"--exclude={excluded}"]
    first_stage = ["debootstrap", "--foreign", "--variant=minbase", *packages]
    run_command([*first_stage, release, root, mirror], timeout=600)
    # The first stage unpacks only the essential packages.
    unpack = """
        for package in $(cat debootstrap/base); do
            dpkg-deb --fsys-tarfile var/cache/apt/archives/"$package"_*.deb |
                tar -x --keep-directory-symlink
        done
    """
    run_command(["bash", "-e", "-o", "pipefail", "-c", unpack], cwd=root)
    archive = ["tar", "-c", *(f"--exclude=./{folder}" for folder in _UNUSED_FOLDERS), "."]
    with subprocess.Popen(archive, cwd=root, stdout=subprocess.PIPE) as tar:
        run_command(["docker", "import", f"--change=LABEL {label}", "-", image], stdin=tar.stdout)
    assert tar.returncode == 0


def download_wheels(folder):
    """For Debian's Python, which need not be this one."""
    package = run_command(["apt-cache", "show", "--no-all-versions", "python3"])
    version = re.search(r"^Version: (\d+\.\d+)", package, re.MULTILINE)[1]
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    needs = [*project["build-system"]["requires"], *project["project"]["dependencies"]]
    pip = [sys.executable, "-m", "pip", "download", "--only-binary=:all:"]
    run_command([*pip, f"--python-version={version}", "--dest", folder, *needs], timeout=600)
