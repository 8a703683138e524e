"""Check that Adjourn installs where users want it. This needs the package index.

wheels   every dependency has a wheel for each supported system and Python
beside   it works beside the newest ortools and Flower, whichever is imported first
floors   the daemons work with the oldest version allowed of each dependency
"""

import argparse
import itertools
import os
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
UV = (sys.executable, "-m", "uv", "--quiet")
PYTHONS = ("3.11", "3.12", "3.13", "3.14")
_MACOS = "14.0"
_GLIBC = ("2014", *(f"_2_{minor}" for minor in range(17, 29)))
SYSTEMS = {
    "x86_64-manylinux_2_28": [f"manylinux{glibc}_x86_64" for glibc in _GLIBC],
    "aarch64-manylinux_2_28": [f"manylinux{glibc}_aarch64" for glibc in _GLIBC],
    "aarch64-apple-darwin": [f"macosx_{_MACOS.replace('.', '_')}_arm64"],
    "x86_64-apple-darwin": [f"macosx_{_MACOS.replace('.', '_')}_x86_64"],
    "x86_64-pc-windows-msvc": ["win_amd64"],
}
"""By uv's name: pip's tags."""

USES = {
    "ortools": """
from ortools.linear_solver import pywraplp
from ortools.sat.python import cp_model
model, solver = cp_model.CpModel(), cp_model.CpSolver()
model.maximize(model.new_int_var(0, 7, "x"))
assert solver.solve(model) == cp_model.OPTIMAL and solver.objective_value == 7
glop = pywraplp.Solver.CreateSolver("GLOP")
glop.Maximize(glop.NumVar(0, 7, "x"))
assert glop.Solve() == glop.OPTIMAL and glop.Objective().Value() == 7
""",
    "flwr": """
import flwr
from flwr.proto.transport_pb2 import Scalar
assert Scalar.FromString(Scalar(double=7).SerializeToString()).double == 7
""",
}
SOLVE_WITH_TLS = """
import adjourn
result = adjourn.solve("examples/three_areas.m", daemons=True)
assert result.status == "converged" and abs(result.objective - 3500) < 3.5, result
"""


def run(*command: str | Path, given: str = "") -> str:
    surroundings = {name: it for name, it in os.environ.items() if name != "PYTHONPATH"}
    surroundings["MACOSX_DEPLOYMENT_TARGET"] = _MACOS
    done = subprocess.run(
        command, input=given, capture_output=True, text=True, cwd=ROOT, env=surroundings
    )
    if done.returncode:
        sys.exit(f"failed: {' '.join(map(str, command))}\n{done.stdout}{done.stderr}")
    return done.stdout


def resolve(*arguments: str, given: str = "") -> list[str]:
    flags = ("--only-binary=:all:", "--no-annotate", "--no-header")
    return run(*UV, "pip", "compile", *flags, *arguments, given=given).split()


def environment(folder: Path, *needs: str) -> Path:
    run(*UV, "venv", "--python", sys.executable, folder)
    python = folder / "bin" / "python"
    run(*UV, "pip", "install", "--python", python, "--reinstall-package=adjourn", ROOT, *needs)
    return python


def versions(python: Path, *names: str) -> str:
    pins = run(*UV, "pip", "freeze", "--python", python).split()
    return " ".join(pin for pin in pins if pin.partition("==")[0] in (*names, "grpcio", "protobuf"))


def wheels(scratch: Path) -> None:
    for (system, tags), python in itertools.product(SYSTEMS.items(), PYTHONS):
        # uv chooses, since pip would evaluate the markers for the machine that it runs on.
        version = f"--python-version={python}"
        pins = resolve("pyproject.toml", "--extra=ac", f"--python-platform={system}", version)
        flags = ("--no-deps", "--only-binary=:all:", version, *(f"--platform={t}" for t in tags))
        run(sys.executable, "-m", "pip", "download", "--dest", scratch, *flags, *pins)
        print(f"{system}, Python {python}: {len(pins)} wheels", flush=True)


def beside(scratch: Path) -> None:
    for names in (("ortools",), ("flwr",), ("ortools", "flwr")):
        newest = resolve("-", "--no-deps", given="\n".join(names))
        python = environment(scratch / "-".join(names), *newest)
        theirs = "".join(USES[name] for name in names)
        for program in (theirs + SOLVE_WITH_TLS, SOLVE_WITH_TLS + theirs):
            run(python, "-c", program)
        print(f"works in either order beside {versions(python, *names)}", flush=True)


def floors(scratch: Path) -> None:
    oldest = resolve("pyproject.toml", "--resolution=lowest-direct")
    python = environment(scratch, *oldest, "hypothesis", "psutil", "pytest")
    tests = ("tests/daemon/test_run.py", "tests/daemon/test_trust.py")
    verdict = run(python, "-m", "pytest", "-q", *tests).splitlines()[-1]
    print(f"{verdict}, with {versions(python)}", flush=True)


def main() -> None:
    checks = {check.__name__: check for check in (wheels, beside, floors)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("names", nargs="*", metavar="CHECK", help="all, if none is named")
    names = parser.parse_args().names or list(checks)
    if unknown := set(names) - set(checks):
        parser.error(f"no check {min(unknown)!r}")
    for name in names:
        with tempfile.TemporaryDirectory() as scratch:
            checks[name](Path(scratch))


if __name__ == "__main__":
    main()
