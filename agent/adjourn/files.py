"""Reading the files that a user names, and writing files that are whole or absent."""

import codecs
import errno
import os
import uuid
from contextlib import suppress
from pathlib import Path

from adjourn.errors import InputError, PassingError
from adjourn.systems import user_id

MAX_TEXT_BYTES = 16 << 20
"""For tables and TOML files."""

# The machine lacks room, memory or descriptors, or its storage falters.
_PASSING = {
    *(errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.ENOMEM, errno.EMFILE, errno.ENFILE),
    *(errno.EIO, errno.ESTALE, errno.ETIMEDOUT),
}

# UTF-32's little-endian mark starts with UTF-16's, so it is tried first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
# Windows and classic Mac line ends, and what pasting from a PDF or a web page leaves behind.
_PLAIN = {
    "\r\n": "\n",
    "\r": "\n",
    "\ufeff": "",
    "\u200b": "",
    "\xa0": " ",
    "\u202f": " ",
    "\u2212": "-",
}


def file_error(place: object, error: OSError) -> InputError:
    """The system's refusal for a person to read: a PassingError if it may pass."""
    kind = PassingError if error.errno in _PASSING else InputError
    cause = error.strerror or str(error)
    return kind(f"{place}: {cause}" if place else cause)


def read_bytes(path: Path, limit: int | None = None) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(-1 if limit is None else limit + 1)
    except OSError as error:
        if isinstance(error, PermissionError) and (mismatch := _other_owner(path)):
            raise InputError(f"{path}: {error.strerror}: {mismatch}") from None
        raise file_error(path, error) from None
    if limit is not None and len(data) > limit:
        raise InputError(f"{path} is larger than the limit of {limit >> 20} MiB")
    return data


def _other_owner(path: Path) -> str | None:
    """A key that root has put in place is the usual case."""
    with suppress(OSError):
        if (user := user_id()) not in (None, owner := path.stat().st_uid):
            return f"it belongs to user {owner}; give it to user {user}, who runs this"
    return None


def wide_encoding(head: bytes) -> str | None:
    """UTF-16 or UTF-32 with its byte order, if a file that begins so is in one of them."""
    head = head[:4096]
    encoding = next((name for mark, name in _MARKS.items() if head.startswith(mark)), None)
    if encoding is None and head.count(0) > len(head) / 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return encoding


def decode(data: bytes) -> str:
    """Text with `\\n` line ends, from any Unicode encoding or 8-bit code page.

    A code page cannot be told from another, so it is taken for the Western European one. All
    that has a meaning in our input files is ASCII, apart from names.
    """
    marked = data.startswith(codecs.BOM_UTF8)
    return decode_as(data, "utf-8" if marked else wide_encoding(data))


def decode_as(data: bytes, encoding: str | None) -> str:
    """Likewise for a part of a file. None stands for UTF-8, or else a code page."""
    try:
        text = data.decode(encoding or "utf-8", errors="replace" if encoding else "strict")
    except UnicodeDecodeError:
        text = data.decode("cp1252", errors="replace")
    for odd, plain in _PLAIN.items():
        text = text.replace(odd, plain)
    return text.rstrip("\x1a")


def name_of(path: Path) -> str:
    """The file's stem as text that JSON can hold, which a name in a legacy encoding is not."""
    return os.fsencode(path.stem).decode(errors="replace")


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise file_error(f"{folder}: cannot be made a folder", error) from None


def write_whole(path: Path, content: bytes, *, private: bool = False, sync: bool = False) -> None:
    """Replace a file in one step. A private file is 0600 from its creation."""
    draft = path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        descriptor = os.open(
            draft, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600 if private else 0o666
        )
        try:
            with os.fdopen(descriptor, "wb") as file:
                _keep_owner(path, descriptor)
                file.write(content)
                if sync:
                    file.flush()
                    os.fsync(descriptor)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise file_error(f"{path}: cannot be written", error) from None


def _keep_owner(path: Path, descriptor: int) -> None:
    """A key that root renews in an agent's folder must stay readable by that agent.

    The owner must be the folder's too, or anyone could lay a file in wait in /tmp.
    """
    with suppress(OSError):
        old = path.lstat()
        if user_id() == 0 and old.st_uid == path.parent.stat().st_uid != 0:
            os.fchown(descriptor, old.st_uid, old.st_gid)
