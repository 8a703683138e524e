import re

import pytest

from adjourn.errors import InputError
from tests.grid.reading.casefile.samples import TEXT, load


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("mpc.bus(3, 1) = 2", "line 8: bus row 3: bus 2 is already in row 2"),
        ("mpc.bus(2, 1) = Inf", "line 7: bus row 2: column 1 (ID) must be a whole number"),
        ("mpc.bus(2, 7) = 1.5", "column 7 (AREA) must be a whole number, 0 or more, not 1.5"),
        ("mpc.bus(1, 2) = 5", "line 6: bus row 1: column 2 (TYPE) must be 1, 2, 3 or 4"),
        ("mpc.bus(:, 2) = 4", "every bus is isolated"),
        ("mpc.bus(3, 3) = NaN", "line 8: bus row 3: column 3 (PD) must be a finite number"),
        ("mpc.bus(:, 13) = []", "line 6: bus row 1: 12 columns, where 13 are needed"),
        ("mpc.gen(2, 1) = 3", "line 12: gen row 2: column 1 (BUS) must be a bus of the case"),
        ("mpc.gen(1, 10) = Inf", "(PMIN) must be a number or -Inf, not Inf"),
        ("mpc.gen = {1}", "gen must be a matrix of numbers, not a cell array"),
        ("mpc.branch(1, :) = []; mpc.branch(2, 2) = 9", "line 17: branch row 2: column 2 (TO)"),
        ("mpc.branch(4, 1) = 1", "line 23: branch row 4: column 2 (TO)"),
        ("mpc.branch(1, 11) = 2", "(STATUS) must be 0 or 1"),
        ("mpc.dcline = [1 9 ones(1, 15)]", "line 23: dcline row 1: column 2 (TO)"),
        ("mpc.dclinecost = [2 0 0 1 0]", "dclinecost has 1 rows, but dcline has 0"),
        ("mpc.gencost(2, :) = []", "line 20: gencost has 1 rows, but gen has 2"),
        ("mpc.branch_g = [1 2]", "branch_g must be a vector with a number for each of 3 branches"),
        ("mpc.gencost(1, 1) = 3", "line 20: gencost row 1: column 1 (MODEL) must be 1 or 2"),
        ("mpc.gencost(2, 4) = 3", "line 21: gencost row 2: column 4 (COUNT) must be a count that"),
        ("mpc.gencost(2, 4) = 1", "2 or more for a piecewise-linear cost"),
        ("mpc.gencost(1, 7) = Inf", "gencost row 1: column 7 must be a finite number"),
        ("mpc.baseMVA = 0", "baseMVA must be one number above 0"),
        ("mpc.version = '3'", "version must be '1' or '2', not '3'"),
        ("mpc.A = [1 2]", "extra linear constraints, which Adjourn does not model"),
    ],
)
def test_a_fault_is_named_by_table_row_and_line(tmp_path, change, message):
    with pytest.raises(InputError, match=re.escape(message)):
        load(tmp_path, TEXT + change)


def test_columns_that_no_model_reads_may_hold_anything(tmp_path):
    changes = "mpc.bus(:, 10) = 0; mpc.gen(:, 7) = NaN; mpc.gen(:, 25) = Inf; mpc.A = [];"
    assert load(tmp_path, TEXT + changes).gen.shape == (2, 16)


@pytest.mark.parametrize("outputs", ["baseMVA, bus, gen, branch, areas, gencost", "s b g l a c"])
def test_version_1_has_results_where_version_2_has_angle_limits(tmp_path, outputs):
    base, bus, gen, branch, _, cost = outputs.replace(",", "").split()
    text = TEXT.replace("mpc =", f"[{outputs}] =") + (
        f"{base} = 100; {bus} = mpc.bus; {gen} = mpc.gen; {cost} = mpc.gencost;"
        f"{branch} = [mpc.branch ones(3, 2)];"
    )
    assert load(tmp_path, text).branch[:, 11:13].tolist() == [[-360, 360]] * 3


def test_thirteen_branch_columns_are_version_2_if_no_version_is_given(tmp_path):
    case = load(tmp_path, TEXT.replace("mpc.version = '2';", ""))
    assert case.branch[:, 11:13].tolist() == [[-30, 30]] * 3
