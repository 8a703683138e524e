"""`make bench`: each benchmark in turn, or those named, each in a process of its own."""

import argparse
import os
import subprocess
import sys

QUICKEST_FIRST = (
    "startup",
    "solves",
    "termination",
    "reading",
    "rounds",
    "textbook",
    "absent",
    "fleet",
    "cores",
    "scaling",
    "series",
    "daemons",
    "delay",
    "disropt_round",
    "ac",
    "pglib",
    "formats",
    "formats.twins",
    "sweep",
    "loads",
    "known",
    "grid_units",
    "large",
    "central",
    "known.changes",
    "audit.cost",
    "audit.attacks",
    "audit.honest",
)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(QUICKEST_FIRST))
    names = parser.parse_args().names or QUICKEST_FIRST
    if unknown := set(names) - set(QUICKEST_FIRST):
        parser.error(f"no benchmark {min(unknown)!r}; there are {', '.join(QUICKEST_FIRST)}")
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
    failed = []
    for name in names:
        print(f"\n## {name}\n", flush=True)
        command = [sys.executable, "-m", f"benchmarks.{name}"]
        if subprocess.run(command, env=environment, check=False).returncode:
            failed.append(name)
    if failed:
        sys.exit(f"failed: {', '.join(failed)}")


main()
