import random

import pytest

from adjourn.errors import InputError
from adjourn.grid.formulation import Formulation
from adjourn.grid.models.central import solve_central
from adjourn.grid.reading.load import load_case


def read(tmp_path, text, name="grid.json"):
    path = tmp_path / name
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return load_case(path)


def cost_of(source, model="dc"):
    if model == "ac":
        pytest.importorskip("casadi")
    case = source if hasattr(source, "gencost") else load_case(source)
    return solve_central(case, Formulation(model))[0]


def has_note(case, *parts):
    return any(all(part in note for part in parts) for note in case.notes)


def damaged(text, seed):
    """Cut short, or with a piece dropped, doubled or replaced."""
    rng = random.Random(seed)
    at = rng.randrange(len(text))
    end = at + rng.choice((1, 1, 3, 40))
    odd = rng.choice(("0", "-", "1e999", "9" * 25, "null", "'", '"', ",", "\n", "[", "x", "\0"))
    return text[:at] + rng.choice(("", text[end:], text[at:end] + text[at:], odd + text[end:]))


def count_refusals(tmp_path, texts, name):
    """Anything but a case or a short message that names the file fails the test."""
    refused = 0
    for text in texts:
        try:
            read(tmp_path, text, name)
        except InputError as error:
            refused, message = refused + 1, str(error)
        else:
            continue
        assert message.removeprefix(f"{tmp_path}/").startswith("grid")
        assert len(message) < 500
        assert message.isprintable()
    return refused
