"""A long file goes to the disk while it is written."""

import errno
import threading

import numpy as np
import pytest

from rtrumpet.errors import RtrumpetError
from rtrumpet.files import output
from rtrumpet.files.sound.audio_file import write_audio


def test_a_write_that_fails_on_its_way_to_the_disk_is_told_and_leaves_no_file(
    tmp_path, monkeypatch
):
    has_failed = threading.Event()

    def fail_once(_descriptor):
        if not has_failed.is_set():
            has_failed.set()
            raise OSError(errno.EIO, "Input/output error")

    def blocks():
        yield np.zeros(100)
        assert has_failed.wait(30)
        yield np.zeros(100)

    monkeypatch.setattr(output.os, "fsync", fail_once)
    with pytest.raises(RtrumpetError, match=r"(?i)input/output error"):
        write_audio(tmp_path / "a.wav", blocks(), 48_000, 1.0)
    assert not list(tmp_path.iterdir())
