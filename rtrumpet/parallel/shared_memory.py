"""Memory shared with a child process. It has no lasting name, so no crash can leave it behind."""

import mmap
import os
import sys
import tempfile
import uuid
from typing import Any, NamedTuple

import numpy as np


class SharedRegion(NamedTuple):
    """The part of a shared record that a child process may open."""

    handle: Any
    offset: int

    def open(self, dtype: np.dtype[np.void]) -> Any:
        """The record there. Only its own pages are mapped, so a wild plug-in cannot reach far."""
        lead = self.offset % mmap.ALLOCATIONGRANULARITY
        memory = _map(self.handle, lead + dtype.itemsize, self.offset - lead)
        return np.frombuffer(memory, dtype, 1, lead).view(np.recarray)[0]


def _map(handle: Any, size: int, offset: int) -> mmap.mmap:
    if sys.platform == "win32":
        return mmap.mmap(-1, size, tagname=handle, offset=offset)
    return mmap.mmap(handle, size, offset=offset)


class SharedRecord:
    """`record` is zeroed, and stays valid after `close`."""

    def __init__(self, dtype: np.dtype[np.void]) -> None:
        self._dtype, self.files = dtype, tuple[int, ...]()
        self._handle: Any = f"rtrumpet-{uuid.uuid4()}"
        if sys.platform == "linux" and hasattr(os, "memfd_create"):
            self.files = (os.memfd_create("rtrumpet"),)
        elif sys.platform != "win32":
            with tempfile.TemporaryFile() as file:
                self.files = (os.dup(file.fileno()),)
        if self.files:
            self._handle = self.files[0]
            os.ftruncate(self._handle, dtype.itemsize)
        memory = np.frombuffer(_map(self._handle, dtype.itemsize, 0), np.uint8)
        memory[:] = 0  # so that the audio thread is not the first to touch a page
        self.record = memory.view(dtype).view(np.recarray)[0]

    def window(self, field: str) -> SharedRegion:
        assert self._dtype.fields
        return SharedRegion(self._handle, self._dtype.fields[field][1])

    def close(self) -> None:
        for file in self.files:
            os.close(file)
        self.files = ()
