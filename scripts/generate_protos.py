"""Generate agent/adjourn/v1 from protos/. With --check, fail if the committed code is stale."""

import argparse
import sys
import tempfile
from pathlib import Path

from grpc_tools import protoc

ROOT = Path(__file__).resolve().parent.parent
PROTOS = ROOT / "protos"
PACKAGE = Path("adjourn/v1")


def generated_files(folder: Path) -> dict[str, str]:
    return {path.name: path.read_text() for path in folder.glob("*_pb2*.py*")}


def generate() -> dict[str, str]:
    sources = sorted((PROTOS / PACKAGE).glob("*.proto"))
    services = [source for source in sources if "\nservice " in source.read_text()]
    with tempfile.TemporaryDirectory() as out:
        for kinds, files in ((("python", "pyi"), sources), (("grpc_python",), services)):
            options = [f"--{kind}_out={out}" for kind in kinds]
            if protoc.main(["protoc", f"-I{PROTOS}", *options, *map(str, files)]):
                sys.exit("protoc failed")
        return generated_files(Path(out) / PACKAGE)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--check", action="store_true")
    check = parser.parse_args().check
    target = ROOT / "agent" / PACKAGE
    fresh, present = generate(), generated_files(target)
    stale = sorted(name for name in fresh | present if fresh.get(name) != present.get(name))
    if check and stale:
        sys.exit(f"generated code is stale; run `make protos`: {', '.join(stale)}")
    for name in stale:
        if name in fresh:
            (target / name).write_text(fresh[name])
        else:
            (target / name).unlink()


if __name__ == "__main__":
    main()
