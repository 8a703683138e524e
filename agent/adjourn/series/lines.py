"""The lines of a CSV file that may still be growing, read a piece at a time."""

import codecs
import os
import re
import stat
from dataclasses import dataclass
from pathlib import Path

from adjourn.errors import InputError
from adjourn.files import decode_as, file_error, wide_encoding
from adjourn.sheets import is_comment, refuse_workbook

_CHUNK = 1 << 16
_MAX_LINE_BYTES = 8 << 20
_MAX_LINES_OF_A_ROW = 20
_REMEMBERED = 4096

_QUOTED = r'(?:^|(?<=[,;\t|])) *+"(?:[^"]|"")*+'
_OPEN_QUOTE = re.compile(rf'(?:{_QUOTED}"|(?!{_QUOTED}).)*+{_QUOTED}', re.DOTALL)


class RewrittenError(InputError):
    """The file no longer holds what has been read of it."""


@dataclass(frozen=True, slots=True)
class Line:
    number: int
    text: str
    """It goes on over the line ends within quotes."""


class Lines:
    """A place in a file. It holds nothing open, so a shallow copy reads ahead on its own."""

    def __init__(self, path: Path, *, follow: bool) -> None:
        self.path = path
        self.encoding: str | None = None
        self._follow = follow
        self._number = 0
        self._inode: int | None = None
        self._head = b""
        # The buffer holds the file from `_start` on, and has been used up to `_used`.
        self._buffer, self._start, self._used = b"", 0, 0
        self._set_encoding(None)

    @property
    def unfinished(self) -> bool:
        """After `read` has found nothing: whether there is the beginning of a line."""
        return self._used < len(self._buffer)

    def refresh(self) -> None:
        """Forget what was read ahead, which may have been edited since."""
        self._buffer = self._buffer[: self._used]

    def read(self) -> Line | None:
        """The next whole line that is no comment. Raises InputError."""
        while (first := self._line_at(0)) is not None:
            text, size = first
            comment = is_comment(text.lstrip(' "')) and not text.startswith("#,")
            count = 1
            while not comment and '"' in text and _OPEN_QUOTE.fullmatch(text):
                more = self._line_at(size)
                if more is None and self._follow:
                    return None
                if more is None or count == _MAX_LINES_OF_A_ROW:
                    # A stray quote spoils its own line, and not all that follow.
                    (text, size), count = first, 1
                    break
                text, size, count = f"{text}\n{more[0]}", more[1], count + 1
            self._used += size
            self._number += count
            if not comment:
                return Line(self._number - count + 1, text)
        return None

    def _line_at(self, skip: int) -> tuple[str, int] | None:
        """The line that begins `skip` bytes ahead, and how far ahead it ends."""
        while True:
            begin = self._used + skip
            # A carriage return ends its line at once, so a line feed after it may come later.
            width = len(self._return)
            if begin and self._buffer.startswith(self._return + self._feed, begin - width):
                begin += width
            found = self._ends.search(self._buffer, begin)
            while found and (found.start() - begin) % width:
                found = self._ends.search(self._buffer, found.start() + 1)
            if found:
                end, after = found.span()
                break
            if len(self._buffer) - begin > _MAX_LINE_BYTES:
                raise InputError(f"{self.path}, line {self._number + 1}: too long for a CSV table")
            if not self._fill():
                if self._follow or begin == len(self._buffer):
                    return None
                end = after = len(self._buffer)
                break
        return decode_as(self._buffer[begin:end], self.encoding), after - self._used

    def _fill(self) -> bool:
        """Read on. What was read last is read again in the same call, to see that it still is."""
        drop = max(self._used - _REMEMBERED, 0)
        known, start = self._buffer[drop:], self._start + drop
        inode, head, data = self._fetch(start, 2 * len(known) + _CHUNK)
        if not (passed := self._start + self._used):
            refuse_workbook(self.path, head)
            self._inode = inode
            self._set_encoding(wide_encoding(head))
        elif (inode, head[:passed], data[: len(known)]) != (
            self._inode,
            self._head[:passed],
            known,
        ):
            raise RewrittenError(f"{self.path} changed while it was being read")
        self._head = head
        if len(data) == len(known):
            return False
        self._buffer, self._start, self._used = data, start, self._used - drop
        return True

    def _fetch(self, start: int, size: int) -> tuple[int, bytes, bytes]:
        try:
            # Asked first, since opening a pipe would wait for its writer.
            if not stat.S_ISREG(self.path.stat().st_mode):
                raise InputError(f"{self.path} is not a regular file")
            with self.path.open("rb", buffering=0) as file:
                file.seek(start)
                data = file.read(size)
                file.seek(0)
                return os.fstat(file.fileno()).st_ino, file.read(_REMEMBERED), data
        except OSError as error:
            raise file_error(self.path, error) from None

    def _set_encoding(self, encoding: str | None) -> None:
        self.encoding = encoding
        self._return, self._feed = (codecs.encode(end, encoding or "ascii") for end in "\r\n")
        self._ends = re.compile(b"|".join((self._return + self._feed, self._return, self._feed)))
