"""YAML that every parser reads alike."""

import re
from collections.abc import Iterable
from typing import Any

import yaml

Table = dict[Any, Any]


class _Merge:
    """The key `<<`, which brings in another table's entries."""


MERGE = _Merge()


class _Dumper(yaml.SafeDumper):
    def ignore_aliases(self, data: Any) -> bool:
        return not isinstance(data, dict)

    def generate_anchor(self, node: yaml.Node) -> str:
        self.last_anchor_id += 1
        return f"shared{self.last_anchor_id}"

    def represent_words(self, items: list[Any]) -> yaml.Node:
        words = all(isinstance(item, str) for item in items)
        return self.represent_sequence("tag:yaml.org,2002:seq", items, flow_style=words)

    def represent_merge(self, _: _Merge) -> yaml.Node:
        return self.represent_scalar("tag:yaml.org,2002:merge", "<<")


_Dumper.add_representer(list, _Dumper.represent_words)
_Dumper.add_representer(_Merge, _Dumper.represent_merge)
# Go's parsers take 1e3 and 0o7 for numbers and y for true, so such text needs quotes as well.
_Dumper.add_implicit_resolver("!ambiguous", re.compile(r"[-+.]?[0-9]|[yYnN]$"), None)


def to_yaml(comment: str, documents: Iterable[Table]) -> str:
    heading = "".join(f"# {line}".rstrip() + "\n" for line in comment.splitlines())
    return heading + yaml.dump_all(documents, Dumper=_Dumper, sort_keys=False, width=100)
