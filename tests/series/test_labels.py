import pytest

from adjourn.series.labels import MAX_LABEL, normalize, same_time


@pytest.mark.parametrize(
    ("text", "label"),
    [
        ("2020-07-17T12:00:00.000", "2020-07-17 12:00"),
        ("2020/7/7 0:05:30", "2020-07-07 00:05:30"),
        ("2020-07-17 12:05 AM", "2020-07-17 00:05"),
        ("2020-07-17T12:00Z", "2020-07-17 12:00+00:00"),
        ("7/8/2020  12:00", "7/8/2020 12:00"),
        ("2020-13-45 12:00", "2020-13-45 12:00"),
        ("peak\x1b[0m\nhour", "peak [0m hour"),
    ],
)
def test_only_a_time_that_can_be_read_one_way_is_rewritten(text, label):
    assert normalize(text) == normalize(label) == label


def test_long_labels_are_cut_and_stay_apart():
    first, second = (normalize("x" * 500 + end) for end in "ab")
    assert len(first) == MAX_LABEL
    assert not same_time(first, second)


@pytest.mark.parametrize(
    ("other", "same"),
    [
        *((it, True) for it in ("7/17/2020 13:00", "17.07.20 13:00:00", "7/17/2020 1:00 PM")),
        *((it, True) for it in ("17-Jul-2020 13:00", "44029.54167", "13:00", "")),
        *((it, True) for it in ("2020-07-17 period 14", "2020-07-17 13:00+02:00")),
        *((it, False) for it in ("7/17/2020 1:00", "7/18/2020 13:00", "2020-07-17 13:05")),
        *((it, False) for it in ("2020-07-17", "2020-07-17 period 13", "peak", "13", "25:61")),
    ],
)
def test_a_time_is_known_in_another_spreadsheets_writing(other, same):
    assert same_time("2020-07-17 13:00", other) == same_time(other, "2020-07-17 13:00") == same


def test_zones_count_where_both_have_one():
    assert same_time("2020-07-17 13:00+02:00", "2020-07-17 11:00+00:00")
    assert not same_time("2020-10-25 02:30+02:00", "2020-10-25 02:30+01:00")
