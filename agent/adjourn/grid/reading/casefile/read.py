"""A case file of any supported kind, told by its content, read into checked tables."""

from pathlib import Path

from adjourn.files import decode, name_of
from adjourn.grid.case import Case
from adjourn.grid.reading.casefile.mat import is_mat, read_mat
from adjourn.grid.reading.casefile.octave import is_octave_text, read_octave_text
from adjourn.grid.reading.casefile.script import read_script
from adjourn.grid.reading.casefile.tables import build_case
from adjourn.grid.reading.casefile.values import CaseError, Struct, faults_in

_SAVE_AGAIN = "load it in MATLAB or Octave and write it with save('case.mat', 'mpc', '-v7')"
_OTHER_FORMATS = {
    b"MATLAB 7.3": f"a version 7.3 (HDF5) MAT-file: {_SAVE_AGAIN}",
    b"\x89HDF": f"an HDF5 file: {_SAVE_AGAIN}",
    b"Octave-1-": f"in Octave's binary format: {_SAVE_AGAIN}",
    b"MATLAB 5.0": "a MAT-file that is damaged or cut short",
    b"\x1f\x8b": "compressed with gzip: unpack it first",
    b"PK\x03\x04": "a zip archive or a workbook, not a MATPOWER case",
    b"version https://git-lfs": "a Git LFS pointer: fetch the file with git lfs pull",
}


def read_case(path: Path, data: bytes, *, whole: bool = True) -> Case:
    with faults_in(path):
        return build_case(name_of(path), _variables(data), whole=whole)


def _variables(data: bytes) -> Struct:
    if is_mat(data):
        return read_mat(data)
    for start, what in _OTHER_FORMATS.items():
        if data.startswith(start):
            raise CaseError(f"this is {what}")
    text = decode(data)
    if "\0" in text[:1000]:
        raise CaseError(f"this is neither text nor a MAT-file of version 5 to 7: {_SAVE_AGAIN}")
    if text.lstrip().startswith("<"):
        raise CaseError("this is a web page or XML, not a MATPOWER case: download the raw file")
    return read_octave_text(text) if is_octave_text(text) else read_script(text)
