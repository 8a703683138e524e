"""Seeded damage to case files.

A long run: python -m tests.grid.reading.casefile.fuzz FIRST_SEED COUNT
"""

import random
import re
import sys
import tempfile
import warnings
from collections import Counter
from pathlib import Path

from adjourn.errors import InputError
from adjourn.grid.reading.casefile.arithmetic import FUNCTIONS
from tests.grid.reading.casefile.samples import OCTAVE, TEXT, load, mat_bytes, tables

PIECES = [*"[](){};,:'\"%\n=+-*/^.~&<\\\0é", "...", "%{\n", "end", "if ", "else", "Inf", "NaN"]
PIECES += ["0", "-1", "1e308", "99999999999", "mpc", "function ", "return", "[]", "cell"]
ATOMS = ["0", "1", "2", "-1", "0.5", "1e300", "Inf", "NaN", "[]", "[1 2]", "[2; 1]", "end", "'a'"]
ATOMS += ["{}", "true", "x", "mpc", "mpc.bus", "mpc.gen", "zeros(0, 3)", "zeros(2, 0)"]
OPERATORS = ["+", "-", "*", "/", "^", ".*", ".^", ":", ">", "==", "&"]


def expression(rng, depth):
    if depth == 0 or rng.random() < 0.3:
        return rng.choice(ATOMS)
    a, b, c = (expression(rng, depth - 1) for _ in range(3))
    function = rng.choice(sorted(FUNCTIONS))
    return rng.choice(
        [
            f"({a} {rng.choice(OPERATORS)} {b})",
            f"{function}({', '.join([a, b, c][: rng.randint(1, 3)])})",
            *(f"[{a} {b}]", f"[{a}; {b}]", f"({a})'", f"~{a}"),
            *(f"x({a})", f"mpc.bus({a}, {b})", f"x(:, {a})"),
        ]
    )


def statement(rng):
    name = rng.choice(["x", "x", "mpc.bus", "mpc.gencost", "mpc.version", "mpc.baseMVA"])
    a, b = expression(rng, 1), expression(rng, 1)
    place = rng.choice(["", "", "(:)", f"({a})", f"({a}, {b})", f"(:, {a})", f"({a}, :)"])
    return f"{name}{place} = {expression(rng, 2)};\n"


def damaged(rng, texts, binaries):
    kind = rng.randrange(3)
    if kind == 0:
        start = f"x = {rng.choice(ATOMS[:11])};\n"
        return TEXT + start + "".join(statement(rng) for _ in range(rng.randint(1, 2)))
    if kind == 1:
        pieces = re.findall(r"\w+|\W", rng.choice(texts))
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(pieces))
            pieces[at : at + rng.randrange(3)] = rng.choices(PIECES, k=rng.randrange(3))
        return "".join(pieces)
    data = bytearray(rng.choice(binaries))
    for _ in range(rng.randint(1, 3)):
        data[rng.randrange(120, len(data))] = rng.choice([0, 1, 2, 14, 255, rng.randrange(256)])
    return bytes(data[: rng.choice([None, None, None, rng.randrange(len(data))])])


def fuzz(seeds, folder):
    variables = {"mpc": tables(load(folder, TEXT)) | {"version": "2", "more": {"a": [[]]}}}
    binaries = [mat_bytes(variables), mat_bytes(variables, do_compression=True)]
    texts = [TEXT, OCTAVE, TEXT + "n = {'a'};\nif 0\nx = 1;\nelse\n[a, b] = idx_bus;\nend"]
    outcomes = Counter()
    for seed in seeds:
        content = damaged(random.Random(seed), texts, binaries)
        try:
            with warnings.catch_warnings(action="error"):
                load(folder, content)
            outcomes["read"] += 1
        except InputError:
            outcomes["refused"] += 1
        except Exception as error:
            raise AssertionError(f"seed {seed} crashes the reader: {content[-200:]!r}") from error
    return outcomes


if __name__ == "__main__":
    first, count = map(int, sys.argv[1:])
    with tempfile.TemporaryDirectory() as scratch:
        print(dict(fuzz(range(first, first + count), Path(scratch))))
