"""Whole commands by the wall clock, against the imports that they could not do without."""

import statistics
import subprocess
import sys
import time
from pathlib import Path

ADJOURN = str(Path(sys.executable).with_name("adjourn"))
ROWS = (
    ("--help", "import typer", 9),
    ("demo", "import cvxpy, grpc", 3),
    ("demo --in-process", "import cvxpy, grpc", 3),
)


def median_seconds(command: list[str], repeats: int) -> float:
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        subprocess.run(command, check=True, capture_output=True)
        times.append(time.perf_counter() - started)
    return statistics.median(times)


def main() -> None:
    print("| Command | Start to exit | Baseline | | Ratio |\n|---|---|---|---|---|")
    for arguments, imports, repeats in ROWS:
        ours = median_seconds([ADJOURN, *arguments.split()], repeats)
        baseline = median_seconds([sys.executable, "-c", imports], repeats)
        print(
            f"| `adjourn {arguments}` | {ours:.2f} s | `{imports}` | {baseline:.2f} s"
            f" | {ours / baseline:.1f} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
