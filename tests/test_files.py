"""Writing files on systems that refuse, for a moment or for good."""

import errno
import os
import tempfile
import time
import types

import pytest

import mcengine as mc
from mcengine._util.files import check_writable, write_atomically


def refusing(function, code, times):
    """`function`, once it has failed that many times. It keeps a list of its `calls`."""

    def refuse(*arguments, **keywords):
        refuse.calls.append(arguments)
        if len(refuse.calls) <= times:
            raise OSError(code, os.strerror(code))
        return function(*arguments, **keywords)

    refuse.calls = []
    return refuse


@pytest.mark.parametrize("code", [errno.EACCES, errno.EPERM, errno.EBUSY])
def test_a_study_outlasts_a_file_that_is_held_for_a_moment(code, tmp_path, monkeypatch):
    (tmp_path / "study.toml").write_text('[[critical]]\nstatistics = "hp-nbue"\nn = 5')
    monkeypatch.setattr(os, "replace", refusing(os.replace, code, 3))
    mc.run_study(tmp_path / "study.toml", tmp_path / "out")
    assert {path.name for path in (tmp_path / "out").iterdir()} == {
        "checkpoints",
        "critical-1.parquet",
        "report.html",
    }


def test_a_file_that_stays_held_is_named_and_kept(tmp_path, monkeypatch):
    (tmp_path / "table.csv").write_bytes(b"old")
    monkeypatch.setattr(os, "replace", refusing(os.replace, errno.EACCES, 1000))
    monkeypatch.setattr(time, "sleep", lambda _: None)
    with pytest.raises(mc.RunError, match=r"Cannot write .*table\.csv: Permission denied"):
        write_atomically(tmp_path / "table.csv", b"new")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"old"]


def test_an_unwritable_folder_on_windows_is_tried_once(tmp_path, monkeypatch):
    refuse = refusing(os.open, errno.EACCES, 1000)
    with monkeypatch.context() as patch:
        patch.setattr(os, "open", refuse)
        patch.setattr(tempfile, "_os", types.SimpleNamespace(**vars(os) | {"name": "nt"}))
        with pytest.raises(mc.InputError, match="Permission denied"):
            check_writable(tmp_path / "table.parquet")
    assert len(refuse.calls) == 1
