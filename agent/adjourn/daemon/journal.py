"""The journal: a node's last checkpoint and the rounds since, in SQLite.

A write reaches the operating system before `append` returns, so it survives the process.
Only with `sync` has it reached the disk, which a power cut requires.
"""

import sqlite3
import tempfile
import zlib
from pathlib import Path

from adjourn.errors import InputError, PassingError, refuse_newer
from adjourn.files import file_error
from adjourn.node.records import RECORD_FORMAT, Record

_APPLICATION_ID = int.from_bytes(b"ADJN")
# Writing over a short log costs less than growing a long one.
_WAL_PAGES = 100
_WAL_LIMIT_BYTES = 8 * 2**20

_SCHEMA = f"""
BEGIN;
PRAGMA application_id = {_APPLICATION_ID};
PRAGMA user_version = {RECORD_FORMAT};
CREATE TABLE records (
    position INTEGER PRIMARY KEY,  -- 0 is the checkpoint
    checksum INTEGER NOT NULL,     -- CRC-32 of data, seeded with the checksum before it
    data BLOB NOT NULL
);
COMMIT;
"""
_INSERT = "INSERT INTO records VALUES (?, ?, ?)"


class Journal:
    """Holds the file's lock until closed, so two processes can never be one agent."""

    def __init__(self, path: Path, *, sync: bool = False) -> None:
        self.path = path
        self._length = 0
        self._checksum = 0
        self._outdated = False
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            self._database = sqlite3.connect(path, timeout=1.0, isolation_level=None)
        except OSError as error:
            raise file_error(f"{path}: the journal cannot be made", error) from None
        except sqlite3.Error as error:
            raise self._failure(error) from None
        try:
            self._prepare(sync)
        except BaseException as error:
            self.close()
            if isinstance(error, sqlite3.Error):
                raise self._failure(error) from None
            raise

    def read(self) -> list[Record]:
        """Every record, checked. Call it once, before the first `append`."""
        try:
            query = "SELECT position, checksum, data FROM records ORDER BY position"
            rows = self._database.execute(query).fetchall()
        except sqlite3.Error as error:
            raise self._failure(error) from None
        for position, checksum, data in rows:
            whole = isinstance(data, bytes) and checksum == zlib.crc32(data, self._checksum)
            if position != self._length or not whole:
                raise self.damaged(f"record {self._length} fails its checksum")
            self._length, self._checksum = position + 1, checksum
        return [Record(position == 0, data) for position, _, data in rows]

    def append(self, record: Record) -> None:
        position, seed = (0, 0) if record.checkpoint else (self._length, self._checksum)
        checksum = zlib.crc32(record.data, seed)
        try:
            if record.checkpoint:
                with self._database:
                    self._database.execute("BEGIN")
                    if self._outdated:
                        self._database.execute(f"PRAGMA user_version = {RECORD_FORMAT}")
                    self._database.execute("DELETE FROM records")
                    self._database.execute(_INSERT, (position, checksum, record.data))
                self._outdated = False
            else:
                self._database.execute(_INSERT, (position, checksum, record.data))
        except sqlite3.Error as error:
            raise self._failure(error) from None
        self._length, self._checksum = position + 1, checksum

    def close(self) -> None:
        self._database.close()

    def damaged(self, detail: str) -> InputError:
        return InputError(
            f"{self.path}: the journal is damaged ({detail});"
            " to start the run over, delete every agent's journal and result"
        )

    def _prepare(self, sync: bool) -> None:
        run = self._database.execute
        run("PRAGMA locking_mode = EXCLUSIVE")
        (application,) = run("PRAGMA application_id").fetchone()
        (version,) = run("PRAGMA user_version").fetchone()
        empty = not run("SELECT 1 FROM sqlite_master").fetchall()
        if not empty and application != _APPLICATION_ID:
            raise InputError(f"{self.path}: a database, but not an agent's journal")
        refuse_newer(self.path, version, RECORD_FORMAT)
        # An older release can go on with its journal until our first checkpoint replaces it.
        self._outdated = version < RECORD_FORMAT
        run("PRAGMA journal_mode = WAL")
        # NORMAL would save no run from a power cut, and each of its syncs holds up every agent.
        run(f"PRAGMA synchronous = {'FULL' if sync else 'OFF'}")
        run(f"PRAGMA wal_autocheckpoint = {_WAL_PAGES}")
        run(f"PRAGMA fullfsync = {int(sync)}")
        run(f"PRAGMA journal_size_limit = {_WAL_LIMIT_BYTES}")
        # Pages that a checkpoint frees would otherwise be written out again as zeros.
        run("PRAGMA secure_delete = OFF")
        if empty:
            self._database.executescript(_SCHEMA)

    def _failure(self, error: sqlite3.Error) -> InputError:
        code = getattr(error, "sqlite_errorcode", 0) & 0xFF
        if code == sqlite3.SQLITE_BUSY:
            return InputError(f"{self.path}: the journal is in use: this agent is already running")
        if code in (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR):
            return PassingError(
                f"{self.path}: the journal cannot be written ({error}): the disk is full or"
                " failing; no round is lost, so make room and start the agent again"
            )
        if code in (sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_READONLY, sqlite3.SQLITE_PERM):
            return self._passing_cause() or InputError(
                f"{self.path}: the journal cannot be written ({error}):"
                " choose a writable folder with --state"
            )
        return self.damaged(str(error))

    def _passing_cause(self) -> PassingError | None:
        """SQLite does not say why it cannot make a file, so ask the system."""
        try:
            tempfile.TemporaryFile(dir=self.path.parent).close()
        except OSError as error:
            cause = file_error(f"{self.path}: the journal cannot be written", error)
            return cause if isinstance(cause, PassingError) else None
        return None
