import sys
from pathlib import Path

import pytest

from adjourn.errors import InputError
from adjourn.problems.factory import load_factory, source_files

MODEL = """\
import cvxpy as cp
from adjourn import Agent

def build(data):
    print("building")
    with open(data) as file:
        return Agent(cp.Problem(cp.Minimize(0)), {{file.read() + {suffix}: cp.Variable()}})
"""


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


def shared_name(reference, folder):
    return load_factory(reference, {"data": "name.txt"}, folder, "north").variables[0].name


@pytest.mark.parametrize("reference", ["models.plant:build", "models/plant.py:build"])
def test_a_factory_runs_in_its_folder_and_leaves_no_trace(reference, tmp_path, capsys):
    write(tmp_path, {"models/plant.py": MODEL.format(suffix="''"), "name.txt": "x"})
    before = Path.cwd(), list(sys.path)
    assert shared_name(reference, tmp_path) == "x"
    assert (Path.cwd(), sys.path) == before
    assert not {"models", "plant"} & set(sys.modules)
    assert capsys.readouterr() == ("", "building\n")


def test_folders_may_use_the_same_module_names(tmp_path):
    for name in ("one", "two"):
        model = "import helper\n" + MODEL.format(suffix="helper.NAME")
        write(tmp_path / name, {"model.py": model, "helper.py": f"NAME = {name!r}", "name.txt": ""})
        assert shared_name("model:build", tmp_path / name) == name


def test_the_folder_comes_before_the_path(tmp_path, monkeypatch):
    write(tmp_path / "installed", {"far_model.py": MODEL.format(suffix="'installed'")})
    write(tmp_path, {"name.txt": ""})
    monkeypatch.syspath_prepend(tmp_path / "installed")
    assert shared_name("far_model:build", tmp_path) == "installed"
    write(tmp_path, {"far_model.py": MODEL.format(suffix="'local'")})
    assert shared_name("far_model:build", tmp_path) == "local"
    del sys.modules["far_model"]


@pytest.mark.parametrize(
    ("reference", "source", "message"),
    [
        ("model", "", "is not module:function"),
        ("absent.inner:build", "", "no module absent.inner in"),
        ("model:build", "", "has no attribute 'build'"),
        ("model:build", "\nimport absent", r"model.py, line 2: ModuleNotFoundError.*'absent'"),
        ("model:build", "\n\ndef build(:", r"model.py, line 3: invalid syntax"),
        ("model:build", "def build(): pass", "unexpected keyword argument 'data'"),
        ("model:build", "def build(data): pass", "returned a NoneType, not an adjourn.Agent"),
        ("model:build", "raise SystemExit(3)", "model.py, line 1: SystemExit: 3"),
        (
            "model:build",
            "import numpy\ndef build(data):\n    numpy.loadtxt(data)",
            r"model.py, line 3: FileNotFoundError: name.txt",
        ),
    ],
)
def test_a_mistake_is_reported_with_its_place(reference, source, message, tmp_path):
    write(tmp_path, {"model.py": source})
    with pytest.raises(InputError, match=f"^agent north: .*{message}"):
        shared_name(reference, tmp_path)


def test_the_sources_are_the_local_modules_that_it_imports(tmp_path):
    used = {
        "plant/__init__.py": "",
        "plant/model.py": "import numpy, units\nfrom . import costs\nraise SystemExit",
        "plant/costs.py": "def later():\n    from .tables.fuel import PRICE",
        "plant/tables/fuel.py": "import plant.model",
        "units.py": "",
    }
    write(tmp_path, used | {"rival.py": "", "plant/secret.py": ""})
    assert source_files("plant.model:build", tmp_path, "a") == {tmp_path / name for name in used}
