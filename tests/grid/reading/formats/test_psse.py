from pathlib import Path

import numpy as np
import pytest

import adjourn
from adjourn.errors import InputError
from adjourn.grid.case import Branch, Bus, DcLine
from adjourn.grid.reading.formats.psse import sections
from adjourn.grid.reading.load import load_case
from tests.grid.reading.formats.reading import count_refusals, damaged, has_note, read

powerio = pytest.importorskip("powerio", reason="needs the formats extra")

FILE = Path(__file__).with_name("mixed.raw")
TEXT = FILE.read_text(encoding="utf-8")


def edited(*pairs):
    text = TEXT
    for old, new in pairs:
        assert text.count(old) == 1, old
        text = text.replace(old, new)
    return text


def branch(case, name):
    return case.branch[case.names["branch"].index(name)]


def test_sections_that_end_in_a_bare_zero_are_all_read(tmp_path):
    case = read(tmp_path, TEXT.encode("cp1252"), "grid.txt")
    assert case.names["gen"] == ("machine 1-1", "machine 3-G2")
    assert case.names["bus"][1] == "MITTE / A"
    assert (case.area_names, case.zone_names) == (
        {1: "Basel", 2: "Zürich"},
        {1: "Oben", 2: "Unten"},
    )
    assert case.bus[3, [Bus.PD, Bus.QD, Bus.GS, Bus.BS]] == pytest.approx([90, 20, 10, -4 + 6])
    assert branch(case, "branch 1-2-B")[Branch.STATUS] == 0
    assert case.branch[:, Branch.RATE_IS_CURRENT].tolist() == [1, 1, 1, 0, 0, 0, 0]
    assert case.notes == ()


def test_transformers_come_to_the_systems_base():
    case = load_case(FILE)
    two = branch(case, "transformer 2-3-1: TR1")
    assert two[Branch.TAP] == pytest.approx(1.025 / 0.99)
    assert two[Branch.X] == pytest.approx(0.12 * 100 / 150 * 0.99**2)
    star = [branch(case, f"transformer 2-4-5-1 winding {n}: TR3") for n in (1, 2, 3)]
    assert [it[Branch.X] for it in star] == pytest.approx([0.07, 0.03, 0.13])
    assert [it[Branch.RATE_A] for it in star] == [100, 100, 40]


def test_a_run_with_given_costs_fills_the_line_from_the_cheap_machine(tmp_path):
    (costs := tmp_path / "costs.csv").write_text("gen,c1\n1,10\n2,30\n")
    result = adjourn.solve(FILE, costs=costs)
    assert result.objective == pytest.approx(80 * 10 + 40 * 30, rel=1e-5)


@pytest.mark.parametrize("revision", ["psse34", "psse35"])
def test_later_revisions_give_the_same_grid(tmp_path, revision):
    labelled = sections.read_sections(TEXT).text.encode()
    later = powerio.emit(powerio.parse(labelled, format="psse", name="a.raw"), revision).text
    one, other = load_case(FILE), read(tmp_path, later, "grid.raw")
    for table in ("bus", "gen", "branch"):
        np.testing.assert_allclose(getattr(other, table), getattr(one, table), atol=1e-12)


def test_a_short_branch_record_of_revision_35_keeps_its_rating(tmp_path):
    head = "0,100,35\n\n\nGENERAL, THRSHZ=0.0001\n0\n1,'A',230,3\n2,'B',230,1\n0\n0\n0\n1,'1'\n0\n"
    case = read(tmp_path, head + "1,2,'1',0.01,0.1,0,'Ring',75\n0\nQ\n", "grid.raw")
    assert branch(case, "branch 1-2-1: Ring")[Branch.RATE_A] == 75


def test_an_open_winding_and_an_impedance_correction_apply(tmp_path):
    text = edited(
        ("'TR3',1", "'TR3',3"),
        ("207.0,1.1,0.9,33,0", "207.0,1.1,0.9,33,7"),
        ("'Zürich'\n0\n0\n0\n", "'Zürich'\n0\n0\n0\n7,-10,1.0,10,2.0\n"),
    )
    case = read(tmp_path, text, "grid.raw")
    assert branch(case, "transformer 2-4-5-1 winding 3: TR3")[Branch.STATUS] == 0
    assert branch(case, "transformer 2-3-1: TR1")[Branch.X] == pytest.approx(1.6 * 0.08 * 0.99**2)


def test_what_psse_would_adjust_or_model_has_a_note(tmp_path):
    converter = "{},2,30,5,0,0,230,1,1,1.5,0.5,0.006,0,0,0,'1',0\n"
    dc = "'Link',1,10,50,500,0,0,0,'I',0,20,1\n" + converter.format(1) + converter.format(4)
    text = edited(
        ("150.0,0.0,0.0,0,0,253", "150.0,0.0,0.0,1,3,253"),
        ("4,0,0,1,1.05", "4,1,0,1,1.05"),
        ("20.0,5.0,0.0", "20.0,5.0,3.0"),
        ("1,1,0.0,10.0", "1,1,25.0,10.0"),
        ("'Zürich'\n0\n", f"'Zürich'\n0\n{dc}"),
        ("'Unten'\n0\n0\n0\n", "'Unten'\n0\n0\n0\n'UPFC',3,4,1,10,0,1\n"),
    )
    case = read(tmp_path, text, "grid.raw")
    assert case.dcline[0, [DcLine.PMIN, DcLine.PMAX, DcLine.LOSS0]] == pytest.approx([50, 50, 0.1])
    for parts in (
        ("Taps", "transformer 2-3-1"),
        ("BINIT", "bus 4"),
        ("Constant-current", "bus 5"),
        ("interchange", "area 1"),
        ("scheduled power", "dcline 1"),
        ("FACTS",),
    ):
        assert has_note(case, *parts), parts


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TEXT[: TEXT.index("3,4,'1'")], "cut short: it ends in its branch data"),
        (edited(("100.0, 33", "100.0, 30")), "line 1: .* revision 30, and 32 to 35 are read"),
        (edited(("0, 100.0, 33", "1, 100.0, 33")), "changes to another case"),
        (edited(("0.02,0.1,", "0.02,O.1,")), "line 22: .*O.1"),
        (edited(("3,4,'1'", "3,44,'1'")), "44"),
        ("Title: a circuit\n", "starts with IC, SBASE, REV"),
        (TEXT + "\n" * 101, "more than the limit of 100 lines"),
    ],
    ids=lambda value: value if len(value) < 60 else "",
)
def test_a_fault_is_named(tmp_path, monkeypatch, text, message):
    monkeypatch.setattr(sections, "MAX_LINES", 100)
    with pytest.raises(InputError, match=message):
        read(tmp_path, text, "grid.raw")


def test_damaged_files_are_read_or_refused(tmp_path):
    assert count_refusals(tmp_path, (damaged(TEXT, seed) for seed in range(200)), "grid.raw") > 70
