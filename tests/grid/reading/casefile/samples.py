"""A small case of our own, and ways to write it."""

import io
from dataclasses import fields

import numpy as np
import scipy.io

from adjourn.grid.reading.load import load_case

TEXT = """function mpc = triangle
% Three buses, Zürich to Genève
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [
  1 3 0 0 0 0 1 1 0 230 1 1.1 0.9;
  2 2 40 5 0 0 1 1 0 230 1 1.1 0.9;
  7 1 1.1e2 20 0 0 2 1 0 230 1 1.1 0.9;
];
mpc.gen = [
  1 0 0 Inf -Inf 1 100 1 200 0;
  2 0 0 50 -50 1 100 1 80 10;
];
mpc.branch = [
  1 2 0.01 0.1 0 90 0 0 0 0 1 -30 30;
  2 7 0.01 0.2 0 90 0 0 0 0 1 -30 30;
  1 7 0.01 0.3 0 90 0 0 0 0 1 -30 30;
];
mpc.gencost = [
  2 0 0 3 0.01 20 0 0;
  1 0 0 2 0 0 80 2400;
];
"""

OCTAVE = """# Created by Octave
# name: mpc
# type: scalar struct
# ndims: 2
 1 1
# length: 7
# name: names
# type: cell
# rows: 1
# columns: 1
# name: <cell-element>
# type: sq_string
# elements: 1
# length: 3
one

# name: version
# type: sq_string
# elements: 1
# length: 1
2

# name: baseMVA
# type: scalar
100

# name: bus
# type: matrix
# rows: 1
# columns: 13
 1 3 5 0 0 0 1 1 0 230 1 1.1 0.9

# name: gen
# type: int32 matrix
# ndims: 2
 1 10
  1\n  0\n  0\n  9\n  -9\n  1\n  100\n  1\n  20\n  0

# name: branch
# type: null_matrix
# rows: 0
# columns: 0

# name: gencost
# type: matrix
# rows: 1
# columns: 6
 2 NA 0 2 30 0
"""


def load(folder, content, name="triangle.m"):
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return load_case(path)


def tables(case):
    names = ("bus", "gen", "branch", "gencost")
    return {"baseMVA": case.base_mva} | {name: getattr(case, name) for name in names}


def mat_bytes(variables, **options):
    buffer = io.BytesIO()
    scipy.io.savemat(buffer, variables, **options)
    return buffer.getvalue()


def assert_same(case, other):
    for field in fields(case)[1:]:
        np.testing.assert_array_equal(
            getattr(case, field.name), getattr(other, field.name), field.name, strict=True
        )
