"""A table as an agent reads it: a row at a time, while others may be writing to it."""

from dataclasses import replace
from pathlib import Path

from adjourn.errors import InputError
from adjourn.files import file_error
from adjourn.series.header import Layout, find_header, lay_out
from adjourn.series.lines import Lines, RewrittenError
from adjourn.series.names import Names
from adjourn.series.reader import Reader
from adjourn.series.rows import Row
from adjourn.wording import counted


class TableFeed:
    """A row's number is its place in the file, so a file that is saved again is read from its
    top, and the rows that have been taken are passed over."""

    def __init__(self, path: Path, names: Names, total: int | None) -> None:
        """Without a `total` of rows it follows the file. Raises InputError for a bad header."""
        self.ignored: tuple[str, ...] = ()
        """The columns that are other agents'."""
        self.waiting = ""
        """Why `take` gave no row, if there is more to say than that none has been added."""
        self.total = total
        self._path, self._names = path, names
        self._taken = 0
        self._version: tuple[int, ...] | None = None
        self._idle = False
        self._rewind()
        if path.exists():
            self._open()
        if self._refusal:
            raise InputError(self._refusal)

    @property
    def ended(self) -> bool:
        return self._taken == self.total

    def take(self) -> Row | None:
        if self.ended:
            return None
        try:
            row = self._next()
        except InputError as error:
            row, self.waiting = None, str(error)
        if row is None and self.total is not None:
            fault = f"{self._path} has lost row {self._taken + 1} since it was opened"
            row = Row(self._taken + 1, "", {}, fault)
        if row is not None:
            self._taken, self.waiting = row.number, ""
        return row

    def _next(self) -> Row | None:
        try:
            found = self._path.stat()
        except OSError as error:
            self._version = None
            raise file_error(self._path, error) from None
        version = (found.st_ino, found.st_size, found.st_mtime_ns, found.st_ctime_ns)
        if version != self._version:
            self._version, self._idle = version, False
            if self._reader:
                self._reader.refresh()
        if self._idle:
            return None
        try:
            row = self._read()
        except RewrittenError:
            self._rewind()
            row = self._read()
        self._idle = row is None
        return row

    def _read(self) -> Row | None:
        if (reader := self._reader or self._open()) is None:
            self.waiting = f"{self._path} has no header yet"
            return None
        while (row := reader.read()) is not None:
            if row.number > self._taken:
                return replace(row, fault=self._refusal) if self._refusal else row
        self.waiting = f"{self._path}: the last row has no line end yet" * self._lines.unfinished
        if reader.count < self._taken:
            self.waiting = (
                f"{self._path} now has {counted(reader.count, 'row')}, "
                f"and the next interval is row {self._taken + 1}"
            )
        return None

    def _rewind(self) -> None:
        self._lines = Lines(self._path, follow=self.total is None)
        self._reader: Reader | None = None
        self._refusal = ""

    def _open(self) -> Reader | None:
        self._rewind()
        if (header := find_header(self._lines, self._names)) is None:
            return None
        try:
            layout = lay_out(header, self._names, whole=False)
        except InputError as error:
            # The rows are still counted, so that the neighbors are not kept waiting.
            layout, self._refusal = Layout((), {}, ()), str(error)
        self.ignored = layout.ignored
        self._reader = Reader(self._lines, header, layout)
        return self._reader
