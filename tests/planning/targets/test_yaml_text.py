import pytest

from adjourn.planning.targets.yaml_text import to_yaml


@pytest.mark.parametrize("text", ["10", "1e3", "0o7", "09", "y", "N", "no", "null", "<<"])
def test_text_that_any_parser_would_take_for_something_else_is_quoted(text):
    assert to_yaml("", [{"id": text, "port": 1}]) == f"id: '{text}'\nport: 1\n"
