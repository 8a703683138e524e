import os
from pathlib import Path

import pytest

from adjourn.errors import InputError
from adjourn.series.rows import Row
from adjourn.series.shape import demo_series
from adjourn.series.table import (
    Series,
    append_row,
    open_feed,
    read_series,
    write_own,
)

GRID = ["area 1 load", "area 2 load", "gen 7 pmax", "branch 12 status"]
PLAIN = """time,area 1 load,gen 7 pmax,branch 12 status
2020-07-17 12:00,2510.2,1200,1
2020-07-17 12:05,,71.125,0
"""
EXPECTED = (
    Row(1, "2020-07-17 12:00", {"area 1 load": 2510.2, "gen 7 pmax": 1200, "branch 12 status": 1}),
    Row(
        2, "2020-07-17 12:05", {"area 1 load": 2510.2, "gen 7 pmax": 71.125, "branch 12 status": 0}
    ),
)
GERMAN = PLAIN.replace(",", ";").replace(".", ",")


def table(folder: Path, content: str | bytes, name: str = "t.csv") -> Path:
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        PLAIN.rstrip(),
        PLAIN.encode("utf-8-sig"),
        PLAIN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        PLAIN.encode("utf-16-be"),
        PLAIN.replace("\n", "\r"),
        ("Prévision d'été\n\n" + PLAIN).encode("cp1252"),
        GERMAN,
        "sep=;\r\n" + GERMAN.replace("1200", "1.200").replace("2510", "2.510"),
        PLAIN.replace("2510.2,1200", '"2,510.2","1,200"'),
        PLAIN.replace("\n", ",,\n") + ",,,,,\n\n",
        PLAIN.replace("time,area 1 load,gen 7 pmax", 'Time, Area_1  LOAD (MW),"Gen 7\nPmax [MW]"'),
        PLAIN.replace(",1\n", ",TRUE\n").replace(",0\n", ",false\n"),
        PLAIN.replace("2020-07-17 12:00", "2020/7/17 12:00 PM").replace(" 12:05", "T12:05:00"),
        '# a 5" comment\n' + PLAIN + PLAIN.splitlines()[0],
    ],
)
def test_a_table_reads_alike_however_it_was_saved(tmp_path, content):
    assert read_series(table(tmp_path, content), GRID).rows == EXPECTED


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (PLAIN.replace("71.125", "NaN"), r"line 3, column 3 \('gen 7 pmax'\): 'NaN' is not a num"),
        (PLAIN.replace("71.125", "#N/A"), "line 3, column 3"),
        (PLAIN.replace("71.125", "1e999"), "too large"),
        (PLAIN.replace(",0\n", ",2\n"), "a status is 0 or 1"),
        (PLAIN.replace("2510.2", "2,510.2"), "line 2, column 5: '1' is under no heading"),
        (PLAIN + "2020-07-17 12:10,2,510.2,,\n", "line 4: more cells"),
        (PLAIN + "2020-07-17 12:10;1;2;1\n", "line 4: the cells are not parted by ','"),
        (PLAIN + '2020-07-17 12:10,"1,2,1\n', "line 4: a quotation mark"),
        (PLAIN + "Total,5020,1271,1\n", "line 4, column 1.*not a time"),
        (PLAIN + ",5020,1271,1\n", "the time is missing"),
        ('time,gen 7 pmax\n1,"1,200"\n', "write 1,2000 or 1200"),
        ("time;gen 7 pmax\n1;1.200\n", "thousands separator"),
        ("gen 7 pmax\n1\n\n2\n", "line 3: an empty row"),
        ("time,area 1 laod\n1,2\n", "column 2.*the nearest is 'area 1 load'"),
        ("time,area 1 load (kW)\n1,2\n", "powers in MW"),
        ("time,area 1 load,Area 1 Load\n1,2,3\n", "column 3.*column 2 is 'area 1 load' too"),
        ("1,2\n3,4\n", "no header"),
        ("", "no header"),
        ("time,area 1 load\n", "no rows"),
        (b"PK\x03\x04", "save the sheet as CSV"),
    ],
)
def test_what_cannot_be_read_for_certain_is_refused_with_its_place(tmp_path, content, message):
    path = table(tmp_path, content)
    with pytest.raises(InputError, match=f"t.csv.*{message}"):
        read_series(path, GRID)
    with pytest.raises(InputError, match=f"t.csv.*{message}"):
        open_feed(path, GRID, follow=False)


def test_a_pipe_is_refused_and_not_waited_for(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(InputError, match="not a regular file"):
        open_feed(tmp_path / "pipe", GRID, follow=True)


def test_a_later_number_settles_the_decimal_mark(tmp_path):
    path = table(tmp_path, "time\tgen 7 pmax\n1\t1.200\n2\t7\n3\t0,5\n")
    assert [row.values["gen 7 pmax"] for row in read_series(path, GRID).rows] == [1200, 7, 0.5]


def test_an_agent_passes_over_the_columns_of_others_but_the_whole_has_none_to_spare(tmp_path):
    path = table(tmp_path, PLAIN.replace("71.125", "oops"))
    feed = open_feed(path, ["area 1 load"], follow=False)
    assert [feed.take().values, feed.take().values] == [{"area 1 load": 2510.2}] * 2
    assert (feed.ended, feed.take()) == (True, None)
    assert feed.ignored == ("gen 7 pmax", "branch 12 status")
    with pytest.raises(InputError, match=r"column 3.*no such input; the nearest is 'gen 8 pmax'"):
        read_series(path, ["area 1 load", "gen 8 pmax", "branch 12 status"])


@pytest.mark.parametrize(
    ("heading", "refused"),
    [("price", False), ("demand_2", False), ("demnd_1", True), ("cap[2]", True), ("cap", True)],
)
def test_a_slip_is_not_taken_for_a_neighbors_parameter(tmp_path, heading, refused):
    path, inputs = table(tmp_path, f"time,{heading}\n1,2\n"), ["demand_1", "cap[0]", "cap[1]"]
    if refused:
        with pytest.raises(InputError, match="no such input"):
            open_feed(path, inputs, follow=False)
    else:
        assert open_feed(path, inputs, follow=False).ignored == (heading,)


def test_columns_are_named_from_the_header_alone(tmp_path):
    path = table(tmp_path, "Demand (kW),cost[1, 2],Bus 5 Load\n1,2,3\n")
    assert read_series(path, None).columns == ("Demand", "cost[1,2]", "bus 5 load")


def rts(days: list[range]) -> str:
    rows = [f"2020,7,{17 + day},{it},10,20" for day, some in enumerate(days) for it in some]
    return "\n".join(["Year,Month,Day,Period,1,2", *rows])


@pytest.mark.parametrize(
    ("days", "name", "thirteenth"),
    [
        ([range(1, 25), range(1, 2)], "t.csv", "2020-07-17 12:00"),
        ([range(1, 26)], "t.csv", "2020-07-17 01:00"),
        ([range(133, 289), range(1, 9)], "t.csv", "2020-07-17 12:00"),
        ([range(1, 25)], "t.csv", "2020-07-17 period 13"),
        ([range(1, 25)], "DAY_AHEAD_regional_Load.csv", "2020-07-17 12:00"),
    ],
)
def test_a_period_becomes_a_time_where_its_length_can_be_told(tmp_path, days, name, thirteenth):
    series = read_series(table(tmp_path, rts(days), name), GRID)
    assert series.rows[12] == Row(13, thirteenth, {"area 1 load": 10, "area 2 load": 20})


@pytest.mark.parametrize("labels", [["=1+1", '#2, "é"', "-3"], ["", "", ""]])
@pytest.mark.parametrize("own", [["time", "m[1,2]"], []])
def test_an_agents_own_table_reads_back_equal(tmp_path, labels, own):
    values = [{"x": 1.0}, {"x": 1.0, "time": 1.125}, {"x": 2.0, "time": 1 / 3, "m[1,2]": -1e-30}]
    rows = tuple(Row(at + 1, labels[at], values[at]) for at in range(3))
    write_own(Series(("x", "time", "m[1,2]"), rows), own, tmp_path / "own.csv")
    assert read_series(tmp_path / "own.csv", own).rows == tuple(
        Row(it.number, it.label, {name: it.values[name] for name in own if name in it.values})
        for it in rows
    )
    assert "\n=" not in (tmp_path / "own.csv").read_text()


@pytest.mark.parametrize("values", [{"row": 7.0}, {}])
def test_the_counter_of_an_own_table_is_not_taken_for_an_input_of_that_name(tmp_path, values):
    series = Series(tuple(values), (Row(1, "", values), Row(2, "", values)))
    write_own(series, ["row"], tmp_path / "own.csv")
    assert read_series(tmp_path / "own.csv", ["row"]) == series


@pytest.mark.parametrize("start", [None, GERMAN.encode("utf-16")])
def test_a_row_is_appended_in_the_files_own_form(tmp_path, start):
    path = table(tmp_path, start) if start else tmp_path / "t.csv"
    append_row(path, GRID, "2020-07-17T12:10", {"gen 7 pmax": 3.0, "area 1 load": 1.0})
    append_row(path, GRID, "2020-07-17T12:15", {"area 1 load": 1.125})
    last = read_series(path, GRID).rows[-1]
    assert last.label == "2020-07-17 12:15"
    assert (last.values["area 1 load"], last.values["gen 7 pmax"]) == (1.125, 3)
    with pytest.raises(InputError, match="no column 'area 2 load'"):
        append_row(path, GRID, "2020-07-17 12:20", {"area 2 load": 1.0})


def test_a_half_written_row_is_not_completed_by_the_next(tmp_path):
    with pytest.raises(InputError, match="half written"):
        append_row(table(tmp_path, PLAIN + "2020-07-17 12:10,25"), GRID, "2020-07-17 12:15", {})


def test_the_demos_load_moves_from_the_start_and_stays_under_the_cases():
    series = demo_series({f"area {area} load": 100.0 for area in range(1, 23)}, 288)
    loads = [value for row in series.rows for value in row.values.values()]
    assert 75 <= min(loads) < 78
    assert 97 < max(loads) <= 100
    first, later = series.rows[0].values, series.rows[12].values
    assert len(set(first.values())) == 22
    assert all(later[name] > first[name] + 2 for name in series.columns)
