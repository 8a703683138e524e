import errno
import os
from pathlib import Path

import pytest

from adjourn.errors import InputError, PassingError
from adjourn.files import read_bytes, write_whole


def refusing(number):
    def refuse(*_):
        raise OSError(number, os.strerror(number))

    return refuse


@pytest.mark.parametrize(
    ("number", "kind"),
    [(errno.ENOSPC, PassingError), (errno.EDQUOT, PassingError), (errno.EROFS, InputError)],
)
def test_a_failed_write_keeps_the_old_file_and_says_whether_it_may_pass(
    tmp_path, monkeypatch, number, kind
):
    path = tmp_path / "result.json"
    path.write_bytes(b"old")
    monkeypatch.setattr(os, "fsync", refusing(number))
    with pytest.raises(InputError, match=r"result\.json: cannot be written") as raised:
        write_whole(path, b"new", sync=True)
    assert (raised.type, path.read_bytes(), [*tmp_path.iterdir()]) == (kind, b"old", [path])


def test_a_file_of_another_user_names_both(tmp_path, monkeypatch):
    key, owner = tmp_path / "key.pem", os.geteuid()
    key.touch()
    with monkeypatch.context() as patch:
        patch.setattr(Path, "open", refusing(errno.EACCES))
        patch.setattr(os, "geteuid", lambda: owner + 1)
        with pytest.raises(InputError, match=f"to user {owner}; give it to user {owner + 1},"):
            read_bytes(key)


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can give files away")
@pytest.mark.parametrize("folder_owner", [10001, 0])
def test_root_leaves_a_replaced_key_to_its_owner_only_in_that_owners_folder(tmp_path, folder_owner):
    key = tmp_path / "bundle" / "key.pem"
    write_whole(key, b"old", private=True)
    os.chown(key, 10001, 10001)
    os.chown(key.parent, folder_owner, folder_owner)
    write_whole(key, b"new", private=True)
    assert (key.stat().st_uid, key.stat().st_mode & 0o777) == (folder_owner, 0o600)
