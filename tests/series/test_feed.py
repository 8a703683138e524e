import tracemalloc

import pytest

from adjourn.errors import InputError
from adjourn.series.table import open_feed

OWN = ["a", "b"]


def drain(feed):
    return list(iter(feed.take, None))


def append(path, data):
    with path.open("ab") as file:
        file.write(data)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32"])
@pytest.mark.parametrize("end", ["\n", "\r\n"])
def test_a_row_is_read_once_its_last_byte_is_written_and_not_before(tmp_path, encoding, end):
    # In UTF-16, the bytes of a line feed stand across the two letters of the second label.
    lines = ["time,a,note", f'été,12.5,"two{end}lines"', "\u0a05\u0100,345,", "c,x,"]
    path = tmp_path / "t.csv"
    feed, rows = open_feed(path, OWN, follow=True), []
    assert feed.take() is None
    for byte in "".join(line + end for line in lines).encode(encoding):
        append(path, bytes([byte]))
        rows += drain(feed)
    assert [(row.label, row.values["a"]) for row in rows[:2]] == [
        ("été", 12.5),
        ("\u0a05\u0100", 345),
    ]
    assert len(rows) == 3
    assert "line 5, column 2" in rows[2].fault
    assert not feed.ended


def test_a_bad_cell_spoils_the_rows_that_inherit_it(tmp_path):
    path = tmp_path / "t.csv"
    path.write_text("time,a,b\n1,1,1\n2,#N/A,2\n3,,3\n4,4,\n5,5,5,5\n6,6,\n7,,7\n")
    rows = drain(open_feed(path, OWN, follow=True))
    assert [bool(row.fault) for row in rows] == [False, True, True, False, True, True, False]
    assert "t.csv, line 3, column 2 ('a')" in rows[2].fault
    assert [rows[3].values, rows[6].values] == [{"a": 4, "b": 3}, {"a": 6, "b": 7}]


@pytest.mark.parametrize("renamed", [False, True])
def test_a_file_that_is_saved_again_goes_on_after_the_rows_taken(tmp_path, renamed):
    path = tmp_path / "t.csv"
    path.write_text("time,a,b\n1,1.5,1\n2,2.5,\n")
    feed = open_feed(path, OWN, follow=True)
    assert len(drain(feed)) == 2
    draft = tmp_path / "draft" if renamed else path
    draft.write_bytes("time;b;a\r\n1;1;1,5\r\n2;;2,5\r\n3;;3,5\r\n".encode("utf-16"))
    draft.replace(path)
    assert [(row.number, row.values) for row in drain(feed)] == [(3, {"a": 3.5, "b": 1})]


def test_a_row_that_is_edited_before_its_turn_counts_as_edited(tmp_path):
    path = tmp_path / "t.csv"
    path.write_text("time,a\n1,1\n2,2\n")
    feed = open_feed(path, OWN, follow=True)
    feed.take()
    path.write_text("time,a\n1,1\n2,20\n")
    assert feed.take().values == {"a": 20}


def test_a_file_that_is_cut_short_or_gone_is_waited_for(tmp_path):
    path = tmp_path / "t.csv"
    path.write_text("time,a\n1,1\n2,2\n")
    feed = open_feed(path, OWN, follow=True)
    drain(feed)
    path.write_text("time,a\n1,1\n")
    assert feed.take() is None
    assert "now has 1 row, and the next interval is row 3" in feed.waiting
    path.unlink()
    assert feed.take() is None
    path.write_text("time,a\n1,1\n2,2\n3,3\n")
    assert [row.number for row in drain(feed)] == [3]


def test_a_bad_header_is_refused_at_the_start_and_spoils_the_rows_later(tmp_path):
    path = tmp_path / "t.csv"
    feed = open_feed(path, ["demand"], follow=True)
    path.write_text("time,demnd\n1,1\n")
    assert "the nearest is 'demand'" in feed.take().fault
    with pytest.raises(InputError, match="the nearest is 'demand'"):
        open_feed(path, ["demand"], follow=True)
    path.write_text("time,demand\n1,1\n2,2\n")
    assert [(row.number, row.fault) for row in drain(feed)] == [(2, "")]


def test_a_table_that_is_not_followed_ends_even_if_it_is_lost(tmp_path):
    path = tmp_path / "t.csv"
    path.write_text("time,a\n1,1\n2,2")
    feed = open_feed(path, OWN, follow=False)
    path.unlink()
    assert ["has lost row" in row.fault for row in drain(feed)] == [True, True]
    assert feed.ended


def test_memory_does_not_grow_with_the_file(tmp_path):
    def peak(count):
        path = tmp_path / f"{count}.csv"
        path.write_text("time,a,note\n" + f"1,2,{'x' * 2000}\n" * count)
        tracemalloc.start()
        feed = open_feed(path, OWN, follow=False)
        taken = sum(1 for _ in iter(feed.take, None))
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        assert taken == count
        return most

    assert peak(1500) < 1.5 * peak(150)
