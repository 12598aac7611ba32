"""Keeping events that are slow to make and too many for memory, to be read again and again."""

import itertools
import pickle
import tempfile
import weakref
from collections.abc import Iterable, Iterator
from typing import Generic, TypeVar

Event = TypeVar("Event", bound=tuple[object, ...])
_IN_MEMORY_BYTES, _BATCH_EVENTS = 1 << 15, 256


class Spool(Generic[Event]):
    """`kind` is the events' class, which is a named tuple."""

    def __init__(self, events: Iterable[Event], kind: type[Event]) -> None:
        self._file = tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES)  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._kind, rest = kind, iter(events)
        while batch := list(map(tuple, itertools.islice(rest, _BATCH_EVENTS))):
            data = pickle.dumps(batch)
            self._file.write(len(data).to_bytes(8) + data)

    def read(self) -> Iterator[Event]:
        """Several readings may be under way at once."""
        position = 0
        while True:
            self._file.seek(position)
            if not (size := int.from_bytes(self._file.read(8))):
                return
            batch, position = pickle.loads(self._file.read(size)), position + 8 + size
            yield from map(tuple.__new__, itertools.repeat(self._kind), batch)
