import struct
import zlib
from dataclasses import replace

import numpy as np
import pytest
import scipy.io
import scipy.sparse

from adjourn.errors import InputError
from adjourn.grid.reading.casefile import read
from adjourn.grid.reading.load import load_case
from tests.grid.reading.casefile.fuzz import fuzz
from tests.grid.reading.casefile.samples import OCTAVE, TEXT, assert_same, load, mat_bytes, tables

MAT_HEADER = mat_bytes({})


@pytest.fixture
def triangle(tmp_path):
    return load(tmp_path, TEXT)


@pytest.mark.parametrize("compressed", [False, True])
@pytest.mark.parametrize("holder", ["mpc", "results", None])
def test_a_mat_file_gives_the_same_case(tmp_path, triangle, holder, compressed):
    others = {
        "version": "2",
        "baseMVA": np.uint8(100),
        "bus_name": np.array(["a", "b"], object),
        "Ybus": scipy.sparse.eye(3, format="csc") * 1j,
        "order": {"state": "e", "cube": np.ones((2, 2, 2))},
    }
    fields = tables(triangle) | others
    data = mat_bytes({holder: fields, "x": 1} if holder else fields, do_compression=compressed)
    assert_same(replace(load(tmp_path, data, "case.mat"), notes=()), triangle)


def test_a_big_endian_mat_file_is_read():
    array = struct.pack(">4I 2I2i 2H4s 2I2d", 6, 8, 6, 0, 5, 8, 1, 2, 1, 1, b"x", 9, 16, 1.5, -2)
    data = MAT_HEADER[:124] + b"\x01\x00MI" + struct.pack(">II", 14, len(array)) + array
    assert read.read_mat(data).get("x").numbers.tolist() == [[1.5, -2]]


def test_several_cases_in_one_file_are_not_guessed_between(tmp_path, triangle):
    with pytest.raises(InputError, match=r"several cases \('a', 'b'\)"):
        load(tmp_path, mat_bytes({"a": tables(triangle), "b": tables(triangle)}))


@pytest.mark.parametrize(("claimed", "message"), [(1 << 31, "limit of 256 MiB"), (64, "damaged")])
def test_a_zip_bomb_is_refused_whatever_size_it_claims(tmp_path, claimed, message):
    packed = zlib.compress(struct.pack("<II", 14, claimed) + bytes(1 << 20))
    with pytest.raises(InputError, match=message):
        load(tmp_path, MAT_HEADER + struct.pack("<II", 15, len(packed)) + packed)


def test_a_mat_file_cannot_claim_a_huge_matrix(tmp_path):
    data = mat_bytes({"bus": np.ones((3, 5))})
    data = data.replace(struct.pack("<ii", 3, 5), struct.pack("<ii", 1 << 30, 1 << 30))
    with pytest.raises(InputError, match="larger than the limit"):
        load(tmp_path, data)


def test_octave_text_is_read_past_cell_arrays(tmp_path):
    case = load(tmp_path, OCTAVE, "case.mat")
    assert (case.base_mva, case.bus[0, 2], case.gen[0, 8], len(case.branch)) == (100, 5, 20, 0)
    with pytest.raises(InputError, match=r"line 31: bus row 1: column 2"):
        load(tmp_path, OCTAVE.replace(" 1 3 5", " 1 9 5"))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "no MATPOWER case here"),
        (b"MATLAB 7.3 MAT-file".ljust(600), "version 7.3"),
        (mat_bytes({"bus": np.ones((3, 13))})[:-9], "damaged or cut short"),
        (mat_bytes({"bus": np.ones((3, 13))}, format="4"), "neither text nor a MAT-file"),
        (b"\n<!DOCTYPE html>", "web page"),
        (b"\x1f\x8b\x08", "gzip"),
        (b"%" * 2001, "larger than the limit"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_kinds_of_file_are_named(tmp_path, monkeypatch, content, message):
    monkeypatch.setattr("adjourn.grid.reading.load.MAX_FILE_BYTES", 2000)
    with pytest.raises(InputError, match=message):
        load(tmp_path, content)


def test_real_mat_files_agree_with_scipy_and_with_octaves_text(cases):
    case = load_case(cases / "case30.mat")
    expected = scipy.io.loadmat(cases / "case30.mat", simplify_cells=True)["mpc"]
    for name in ("bus", "branch", "gencost"):
        np.testing.assert_array_equal(getattr(case, name)[:, :13], expected[name][:, :13])
    assert_same(load_case(cases / "case30_octave_text.mat"), case)


def test_a_real_feeder_is_rescaled_from_kw_and_ohms(cases):
    case = load_case(cases / "case33bw.m")
    assert case.bus[:, 2].sum() == pytest.approx(3.715)
    assert case.branch[0, 2] == pytest.approx(0.0922 / (12.66**2 / 10))


def test_a_real_file_with_expressions_is_read_without_costs(cases):
    case = load_case(cases / "case533mt_hi.m")
    assert (len(case.bus), case.gencost.any()) == (533, False)


def test_damaged_files_are_read_or_refused_and_never_crash(tmp_path):
    outcomes = fuzz(range(1200), tmp_path)
    assert outcomes["read"] > 30
    assert outcomes["refused"] > 600
