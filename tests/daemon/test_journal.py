import errno
import random
import sqlite3
from contextlib import closing

import pytest

from adjourn.daemon.journal import Journal
from adjourn.errors import InputError, PassingError
from adjourn.node.records import Record

RECORDS = [Record(True, b"state" * 900), *(Record(False, bytes([n]) * 300) for n in range(20))]


@pytest.fixture
def path(tmp_path):
    with closing(Journal(tmp_path / "journal.db")) as journal:
        for record in [Record(True, b"old"), Record(False, b"older still"), *RECORDS]:
            journal.append(record)
    return journal.path


def read(path):
    with closing(Journal(path)) as journal:
        return journal.read()


def edit(path, statement):
    with closing(sqlite3.connect(path)) as database, database:
        database.execute(statement)


def test_a_checkpoint_replaces_all_before_it_and_a_reopened_journal_goes_on(path):
    with closing(Journal(path)) as journal:
        assert journal.read() == RECORDS
        journal.append(Record(False, b"more"))
    assert read(path) == [*RECORDS, Record(False, b"more")]


def test_its_size_does_not_grow_with_rounds(path):
    with closing(Journal(path)) as journal:
        for number in range(6000):
            journal.append(Record(number % 100 == 0, bytes(2000)))
        assert sum(file.stat().st_size for file in path.parent.iterdir()) < 1_000_000


@pytest.mark.parametrize(
    ("statement", "message"),
    [
        ("UPDATE records SET data = x'00' WHERE position = 3", "damaged .record 3"),
        ("DELETE FROM records WHERE position = 0", "damaged .record 0"),
        ("PRAGMA user_version = 3", "format 3, from a newer release"),
        ("PRAGMA application_id = 7", "not an agent's journal"),
    ],
)
def test_a_journal_that_is_not_ours_as_we_left_it_is_refused(path, statement, message):
    edit(path, statement)
    with pytest.raises(InputError, match=message):
        read(path)


def test_damaged_bytes_never_give_a_false_record(path):
    dice, content, refused = random.Random(1), path.read_bytes(), 0
    for _ in range(150):
        at = dice.randrange(len(content))
        tail = dice.choice([b"", content[at + 8 :]])
        path.write_bytes(content[:at] + dice.randbytes(8) + tail)
        try:
            records = read(path)
        except InputError:
            refused += 1
        else:
            assert records == RECORDS[: len(records)]
    assert refused > 75


def test_a_folder_that_cannot_be_made_is_named(path):
    with pytest.raises(InputError, match="the journal cannot be made"):
        Journal(path / "journal.db")


def test_a_disk_with_no_room_for_a_new_file_is_a_fault_that_may_pass(tmp_path, monkeypatch):
    def no_room(**_):
        raise OSError(errno.ENOSPC, "No space left on device")

    # SQLite says the same of a folder in the journal's place as of a disk without inodes.
    with pytest.raises(InputError, match="choose a writable folder") as raised:
        Journal(tmp_path)
    assert raised.type is InputError
    monkeypatch.setattr("tempfile.TemporaryFile", no_room)
    with pytest.raises(PassingError, match="No space left"):
        Journal(tmp_path)
