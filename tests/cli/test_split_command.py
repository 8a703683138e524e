import json
from dataclasses import replace

import numpy as np
import pytest

from adjourn.errors import InputError
from adjourn.grid.case import COLUMNS, Branch, Bus, DcLine, Gen
from adjourn.grid.formulation import Formulation
from adjourn.grid.reading.load import load_case
from adjourn.grid.writing import case_text
from adjourn.jobs.from_grid import area_part
from tests.commands import invoke
from tests.grid.grids import changed, meshed
from tests.grid.restating import restate_area


def split(folder, case, *flags):
    folder.mkdir(exist_ok=True)
    (folder / "grid.m").write_text(case_text(case))
    return invoke("split", folder / "grid.m", "--out", folder / "areas", *flags)


def test_a_written_case_reads_back_to_the_same_bits(tmp_path):
    case = changed(changed(meshed(), "gen", 1, Gen.PMIN, -np.inf), "bus", 1, Bus.ZONE, np.nan)
    case = replace(case, base_mva=100 / 3, agents={2: "South"})
    case.branch[:, Branch.R] = [-0.0, 5e-324, 1e22, 1 / 3, 0.1 + 0.2, 1e-7, 123456789.0, 1e16]
    (file := tmp_path / "grid.m").write_text(case_text(case))
    read = load_case(file)
    assert (read.base_mva, read.agents) == (case.base_mva, case.agents)
    for table in COLUMNS:
        assert getattr(read, table).tobytes() == getattr(case, table).tobytes(), table


def test_each_file_holds_its_owners_rows_and_its_ties(tmp_path):
    case = replace(meshed(), gencost=np.vstack([meshed().gencost, meshed().gencost[::-1]]))
    shown = split(tmp_path, case, "--json")
    assert json.loads(shown.stdout)["agents"]["2"] == {
        "file": str(tmp_path / "areas" / "2.m"),
        "buses": 2,
        "generators": 2,
        "ties": 4,
        "neighbors": ["1", "3"],
    }
    assert "Isolated buses (type 4) are in no area and in no file: 6." in shown.stderr
    area = load_case(tmp_path / "areas" / "2.m")
    np.testing.assert_equal(area.bus[:2], case.bus[2:4])
    assert area.bus[2:, [Bus.ID, Bus.AREA]].tolist() == [[1, 1], [5, 3], [7, 1]]
    np.testing.assert_equal(area.gen, case.gen[1:3])
    np.testing.assert_equal(area.gencost, case.gencost[[1, 2, 6, 7]])
    np.testing.assert_equal(area.branch, case.branch[1:7])


def test_no_private_datum_of_one_owner_shows_in_the_file_of_another(tmp_path):
    other = meshed()
    public = [Bus.ID, Bus.AREA, Bus.BASE_KV, Bus.VMAX, Bus.VMIN]
    other.bus[:2, np.setdiff1d(list(Bus), public)] = 2
    other.gen[[0, 3], 1:] += 1
    other.branch[0, Branch.X] = other.dclinecost[0, -1] = 9
    other.dcline[0, [DcLine.QF, DcLine.VF, DcLine.QMINF, DcLine.QMAXF]] = 9
    other = replace(other, gencost=np.hstack([other.gencost, np.zeros((5, 2))]))
    other.gencost[0] = [1, 0, 0, 4, 0, 0, 1, 1, 2, 3, 3, 9]
    files = []
    for name, case in (("before", meshed()), ("after", other)):
        assert split(tmp_path / name, case).exit_code == 0
        files.append([(tmp_path / name / "areas" / f"{agent}.m").read_text() for agent in "123"])
    assert [one == two for one, two in zip(*files, strict=True)] == [False, True, True]


def test_areas_keep_the_names_of_a_partition(tmp_path):
    (table := tmp_path / "areas.csv").write_text("7,North\n1,North\n3,1\n4,1\n5,far-east\n")
    assert split(tmp_path, meshed(), "--partition", table).exit_code == 0
    restate_area(tmp_path / "areas" / "far-east.m", own := tmp_path / "own.m", "far-east", 0)
    assert area_part(own, "far-east", Formulation.DC).shares == {
        "1": ("tie 4-5 angle", "tie 4-5 flow"),
        "North": ("dcline 7-5 flow",),
    }


@pytest.mark.parametrize(
    ("value", "said"),
    [
        ("{'North'}", "must be text such as"),
        ("'1=../x'", "found '1=../x'"),
        ("'1=a 1=b'", "gives area 1 two names"),
        ("'1=North, 2 = north'", "areas 1 and 2 with one name"),
        ("'1=3'", "areas 1 and 3 with one name"),
    ],
)
def test_bad_names_of_areas_are_refused(tmp_path, value, said):
    (file := tmp_path / "grid.m").write_text(f"{case_text(meshed())}mpc.area_agents = {value};")
    with pytest.raises(InputError, match=said):
        load_case(file)


def test_generators_need_their_costs_in_an_area_file_too(tmp_path):
    (file := tmp_path / "grid.m").write_text(f"{case_text(meshed())}mpc.gencost = [];")
    with pytest.raises(InputError, match="needs the generators' costs"):
        area_part(file, "1", Formulation.DC)


def test_nothing_is_written_if_one_file_exists(tmp_path):
    (tmp_path / "areas").mkdir()
    (mine := tmp_path / "areas" / "2.m").write_text("mine")
    refused = split(tmp_path, meshed())
    assert (refused.exit_code, f"{mine} exists" in refused.stderr) == (2, True)
    assert (list(mine.parent.iterdir()), mine.read_text()) == ([mine], "mine")
