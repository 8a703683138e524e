import pytest

from adjourn.launching.spreading.shares import divide, processes_worth


@pytest.mark.parametrize(
    ("loads", "movable", "worth"),
    [
        ({"a": 1.0, "b": 1.0, "c": 1.0}, "abc", 3),
        ({"a": 1.0, "b": 0.5}, "ab", 2),
        ({"a": 1.0, "b": 0.05, "c": 0.05}, "abc", 1),
        ({"a": 1.0, "b": 1.0, "c": 0.1}, "c", 1),
        ({"a": 0.001, "b": 0.001}, "ab", 1),
        ({"a": 0.0, "b": 0.0}, "ab", 1),
    ],
)
def test_a_process_is_started_only_for_a_real_share_of_the_work(loads, movable, worth):
    assert processes_worth(loads, movable) == worth


def test_shares_are_even_and_those_who_cannot_move_are_the_callers():
    loads = {"a": 1.0, "b": 4.0, "c": 2.0, "d": 2.0, "prox": 3.0}
    assert divide(loads, "abcd", 3) == [["prox", "a"], ["b"], ["c", "d"]]
