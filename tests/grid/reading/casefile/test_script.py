import re

import numpy as np
import pytest

from adjourn.errors import InputError
from adjourn.grid.reading.casefile import values
from adjourn.grid.reading.casefile.script import read_script
from tests.grid.reading.casefile.samples import TEXT, assert_same, load

PROGRAMS = {
    "x = [1 -2]": [[1, -2]],
    "x = [1 - 2]": [[-1]],
    "x = [1-2, 3 +4, 5+ 6]": [[-1, 3, 4, 11]],
    "x = [1 ...  the rest\n - 2 ...\n -3]": [[-1, -3]],
    "x = [1 2 ...\n 3; 4, 5, 6,\n\n% 0 0 0\n7 8 9 % ]\n]": [[1, 2, 3], [4, 5, 6], [7, 8, 9]],
    "x = [1\n%{\n2\n  %{\n3\n%}\n4\n%}\n5 %{\n6]": [[1], [5], [6]],
    "x = [1. .5 1e2 1D1 +2E-1 -Inf]": [[1, 0.5, 100, 10, 0.2, -np.inf]],
    "a = 3; x = [a (1) a(1) a' -a (a - 1)]": [[3, 1, 3, 3, -3, 2]],
    "x = [-2^2, 2^-1, 2^3^2, 1+2*3, 8/2/2, ~0 + 1]": [[-4, 0.5, 64, 7, 2, 2]],
    "x = 1./[2 4].^2": [[0.25, 0.0625]],
    "x = [1 2; 3 4] * [1 1]'": [[3], [7]],
    "x = [1:3 9:-2:6 5:1]": [[1, 2, 3, 9, 7]],
    "x = numel(0:0.1:0.3)": [[4]],
    "x = [round(-2.5) 12/sqrt(9) max([1 5 2]) min(3, 2) sum([1; 2])]": [[-3, 4, 5, 2, 3]],
    "a = [1 2; 3 4]; x = [a(end) a(end, 1) a(2) a(min(end, 9))]": [[4, 3, 3, 4]],
    "a = [1 2; 3 4]; x = a(:)": [[1], [3], [2], [4]],
    "a = [1; 2; 3]; x = a([3 1])": [[3], [1]],
    "x = [1 2; 3 4]; x(x(:, 1) > 2, 2) = 0": [[1, 2], [3, 0]],
    "x = [1 2; 3 4]; x(:) = 1:4": [[1, 3], [2, 4]],
    "x = [1 2]; x(end + 1, :) = [3; 4]; x(1, 3) = 5": [[1, 2, 5], [3, 4, 0]],
    "x = []; x(:, 2) = [1; 2]": [[0, 1], [0, 2]],
    "x(3) = 1": [[0, 0, 1]],
    "x = [1 2; 3 4; 5 6]; x([1 3], :) = []; x(:, 1) = []": [[4]],
    "x = [1 2]; x = [x; x * 2; []]; x = [x zeros(size(x, 1), 1)]": [[1, 2, 0], [2, 4, 0]],
    "x = repmat([1 2], 2, 1); x(find(isinf(x))) = 0": [[1, 2], [1, 2]],
    "x = [1 2]; y = x; y(1) = 9": [[1, 2]],
    "s.a.b = [1 2]; t = s; t.a.b(1) = 9; x = s.a.b": [[1, 2]],
    "[r, c] = size(ones(2, 3)); x = [r c]": [[2, 3]],
    "n = {'it''s 5%; ]', \"b\"; 1, {2}}; x = 1 # done": [[1]],
    "if 0, x = 1; elseif 2 > 1, x = 2; else, x = 3; end": [[2]],
    "x = 1; if 0\n for k = 1:2\n x(end) = unknown(k);\n end\nelse\n x = 4;\nend": [[4]],
    "x = 1; if 1, return; end\nx = 2": [[1]],
}


@pytest.mark.parametrize(("program", "expected"), PROGRAMS.items())
def test_statements_mean_what_they_do_in_matlab(program, expected):
    np.testing.assert_array_equal(
        read_script(program).get("x").numbers, np.array(expected, float), strict=True
    )


SPELLINGS = {
    "capitals": TEXT.upper(),
    "small letters": TEXT.lower(),
    "mixed case": TEXT.replace("mpc.gen ", "MPC.Gen "),
    "commas": re.sub(r"(?<=[\df]) (?=[-\dI])", ", ", TEXT),
    "no semicolons": TEXT.replace(";", ""),
    "rows on one line": TEXT.replace(";\n  ", "; "),
    "another variable": TEXT.replace("mpc", "grid"),
    "a helper beside mpc": TEXT + "other = mpc; other.bus(2, 3) = 1;",
    "a script": TEXT.partition("\n")[2],
    "a closed function, then another": TEXT + "end\nfunction f()\ndisp(1)\nend",
    "a name that is no identifier": TEXT.replace("triangle", "3-bus case()"),
    "pasted": TEXT.replace(" -", "\xa0\u2212"),
    **{name: TEXT.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp850")},
    "windows": TEXT.replace("\n", "\r\n") + "\x1a",
    "classic mac": TEXT.replace("\n", "\r"),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_any_usual_spelling_gives_the_same_case(tmp_path, spelling):
    assert_same(load(tmp_path, SPELLINGS[spelling], "OTHER.M"), load(tmp_path, TEXT))


def test_rescaling_statements_use_matpowers_column_names(tmp_path):
    case = load(
        tmp_path,
        TEXT
        + """define_constants; c = idx_dcline;
        [~, ~, ~, ~, ~, ~, LOAD] = idx_bus; pf = 0.8;
        mpc.bus(:, [LOAD, QD]) = mpc.bus(:, [PD QD]) / 1e1;
        mpc.branch(:, ANGMAX) = pf * PF + c.PMIN;""",
    )
    assert case.bus[:, 2:4].tolist() == [[0, 0], [4, 0.5], [11, 2]]
    assert case.branch[:, 12] == pytest.approx(0.8 * 14 + 10)


@pytest.mark.parametrize(
    ("statement", "message"),
    [
        ("system('touch ran')", "cannot evaluate this system statement"),
        ("mpc = scale_load(2, mpc);", "scale_load is not a variable or a function"),
        ("for k = 1:3, mpc.bus(k, 3) = 0; end", "cannot evaluate this for statement"),
        ("mpc.bus(:, 3) *= 2;", "cannot evaluate this mpc statement"),
        ("[a, b] = deal(1, 2);", "several names"),
        ("!ls", "expected an assignment"),
        ("mpc.bus(:, PD) = 0;", "PD is not a variable"),
        ("PF = 1; x = pf;", "pf is not a variable"),
        ("mpc.bus(:, 3) = [1 2];", "does not fit into 3 by 1"),
        ("x = mpc.bus(4, 1);", "index 4 is past the end"),
        ("x = mpc.bus(0, 1);", "whole number from 1"),
        ("x = mpc.load;", "load has not been set"),
        ("x = [1 2] / [3 4];", "element by element is ./"),
        ("x = [1 2] + [1 2 3];", "do not agree"),
        ("x = sqrt(-1);", "not a real number"),
        ("x = [1 2i];", "cannot read '2i];'"),
        ("x = [1,,2];", "expected a value"),
        ("x = [1 2; 3];", "this row has 1 numbers"),
        ("x = [1 2\n3 4\nmpc.y = 1;", "closing ] is missing"),
        ("x = 'open", "closing quote"),
        ("x = 1 2", "expected the end of the statement"),
        ("%{\nx = 1", "never closed"),
        ("if 1\nx = 1;", "has no end"),
        ("x = " + "(" * 100_000, "limit of 32 levels"),
        ("x = " + "-" * 100_000, "limit of 32 levels"),
        ("if 1, " * 1000, "limit of 32 levels"),
        ("s.a = 1; " + "s.s = s; " * 99, "limit of 32 levels"),
        ("x = zeros(1e6);", "larger than the limit"),
        ("x = 1:Inf;", "larger than the limit"),
        ("mpc.bus(1e9, 1) = 1;", "larger than the limit"),
        ("x = (1:1e5)' + (1:1e5);", "larger than the limit"),
        ("x = ones(1000) * ones(1000);", "numbers to compute"),
    ],
    ids=lambda text: text[:30],
)
def test_what_cannot_be_evaluated_is_refused_with_its_line(tmp_path, statement, message):
    with pytest.raises(InputError, match=rf"triangle.m, line 23: .*{re.escape(message)}"):
        load(tmp_path, TEXT + statement)


def test_a_struct_that_doubles_itself_runs_into_the_limit(monkeypatch):
    monkeypatch.setattr(values, "MAX_ITEMS", 5000)
    with pytest.raises(InputError, match="rows, words and symbols"):
        read_script("s.a = 'x';" + "".join(f"s.f{n} = s;" for n in range(30)))


def test_endless_arithmetic_runs_into_the_limit(monkeypatch):
    monkeypatch.setattr(values, "MAX_TERMS", 50)
    with pytest.raises(InputError, match="terms in expressions"):
        read_script("x = " + "1 + " * 50 + "1")


def test_work_grows_in_step_with_the_file(monkeypatch):
    """A plain row counts as one item, and changing an entry does not copy its table."""
    rows = 2000
    monkeypatch.setattr(values, "MAX_ITEMS", 12 * rows + rows + 50)
    monkeypatch.setattr(values, "MAX_TOTAL_NUMBERS", 40 * rows)
    text = "x = [\n" + "1, 2 3 4 5 ...\n 6 7 8 9 10; % note\n" * rows + "];\n"
    assert read_script(text + "x(5) = 0\n" * rows).get("x").numbers.sum() == 55 * rows - 1
