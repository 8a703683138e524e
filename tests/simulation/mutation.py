"""Breaking a rule by changing its source text."""

import inspect
import textwrap


def rewrite(monkeypatch, owner, name, old, new):
    """The function's code is replaced, so that whoever has imported it gets the mutant too."""
    function = getattr(owner, name)
    function = getattr(function, "fget", function)
    source = textwrap.dedent(inspect.getsource(function)).removeprefix("@property\n")
    assert source.count(old) == 1, "the rule was rewritten: update this mutant"
    defined = {}
    exec(source.replace(old, new), function.__globals__, defined)
    monkeypatch.setattr(function, "__code__", defined[name].__code__)
