import csv

import pytest

from adjourn.errors import InputError
from adjourn.sheets import read_table, whole_number, write_table


def read(folder, content):
    path = folder / "table.csv"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_table(path, [["bus"], ["area"]], lambda cells: cells[0].isdigit())


@pytest.mark.parametrize(
    "content",
    [
        "1,a\n2,b",
        "\ufeffBus,Area\r\n1,a\r\n2,b\r\n",
        "bus\tarea\r\n1\ta\r\n2\tb\r\n".encode("utf-16"),
        "Übersicht, 2024;\n;\nKnoten;Gebiet\n1;a\n2;b\n;\n".encode("cp1252"),
        "sep=;\rbus;area\r1;a\r2;b\r",
        '"bus","area"\n"1", "a"\n\'2\',="b"',
        ',area,note,bus_i\n0,a,"two\nlines, here",1\n1,b,,2',
        ",,,\n,bus,area,\n,1,a,\n,2,b,",
        "bus   area\n  1   a\n  2\tb  # the rest",
        "```csv\n\uff11\uff0ca\n2,b\n```",
        "1 a;\n2 b;",
        '# area bus\na 1\n# a 5" pipe, and so on\nb 2',
        "# each bus and its area, by hand\n1 , a\n\n2 b",
        "bus,area\n1,a\nbus,area\n2,b",
    ],
)
def test_tables_are_read_as_people_save_and_type_them(tmp_path, content):
    assert [row.cells for row in read(tmp_path, content)] == [("1", "a"), ("2", "b")]


def test_rows_know_their_line_in_the_file(tmp_path):
    rows = read(tmp_path, 'bus,area,note\r\n\r\n1,a,"x\r\ny"\r\n# c\r\n2,b')
    assert [row.line for row in rows] == [3, 6]


@pytest.mark.parametrize(
    ("content", "message"),
    [("", "no rows of the form bus,area"), (b"PK\x03\x04", "save the sheet as CSV")],
)
def test_what_is_no_table_is_refused(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content)


def test_whole_numbers_are_read_in_any_spelling():
    spellings = ["1001", "01001", "1,001", "1.001", "1 001", "1001.0", "1001,00", "1.001e+03"]
    assert set(map(whole_number, spellings)) == {1001}
    assert set(map(whole_number, ["1.5", "-1", "", "1e999", "nan", "1_0", "9" * 5000])) == {None}


def test_written_text_is_never_a_formula_and_numbers_stay_numbers(tmp_path):
    rows = [{"name": "=1+1", "p_mw": -1.5}, {"name": 'Zürich, "A"\n', "@x": None}]
    write_table(tmp_path / "out.csv", rows)
    with (tmp_path / "out.csv").open(encoding="utf-8-sig", newline="") as file:
        assert list(csv.reader(file)) == [
            ["name", "p_mw", "'@x"],
            ["'=1+1", "-1.5", ""],
            ['Zürich, "A"\n', "", ""],
        ]


def test_a_table_that_cannot_be_written_is_an_input_error(tmp_path):
    with pytest.raises(InputError, match="cannot be written"):
        write_table(tmp_path, [])
