"""The time to read PGLib cases of growing size: python -m benchmarks.reading"""

import time

from adjourn.grid.reading.load import load_case, pglib_files

CASES = ("case2869_pegase", "case10000_goc", "case30000_goc", "case78484_epigrids")


def main() -> None:
    files = pglib_files()
    if not files:
        raise SystemExit("install the `cases` extra first: pip install -e '.[cases]'")
    print(f"{'case':<20}{'MiB':>6}{'CPU s':>7}  time a byte, against the first")
    first_pace = None
    for name in CASES:
        path = files[f"pglib_opf_{name}"]
        start = time.process_time()
        load_case(path)
        seconds, size = time.process_time() - start, path.stat().st_size
        first_pace = first_pace or seconds / size
        print(f"{name:<20}{size / 2**20:>6.1f}{seconds:>7.2f}  {seconds / size / first_pace:.2f}")


if __name__ == "__main__":
    main()
