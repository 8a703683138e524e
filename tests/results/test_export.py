import pytest

from adjourn.errors import InputError
from adjourn.launching.runs import run
from tests.toys import layout_of, line_job


def test_an_earlier_result_is_replaced_but_a_users_table_beside_it_is_kept(tmp_path):
    job = line_job()
    for _ in range(2):
        run(job, layout_of(job), daemons=False, out=tmp_path)
    assert {path.name for path in tmp_path.iterdir()} == {"result.json", "values.csv"}

    (tmp_path / "buses.csv").write_text("mine")
    with pytest.raises(InputError, match=r"buses\.csv is not from an earlier run"):
        run(job, layout_of(job), daemons=False, out=tmp_path)
    assert (tmp_path / "buses.csv").read_text() == "mine"
