"""A lock-free queue of records, from one producing thread to one consuming thread.

A ring is any record with `counters: Counters` and `items`, an array whose length is a power of 2.
"""

from collections.abc import Sequence
from typing import Annotated, Any

import numpy as np

from rtrumpet.native.atomic import load_acquire, store_release
from rtrumpet.native.compiler import Integers, Record, entry_point, kernel


class Counters(Record):
    # Each has one writer, and a cache line to itself.
    pushed: Annotated[Integers, 8]
    popped: Annotated[Integers, 8]


@kernel
def room(ring: Any) -> int:
    return int(len(ring.items) - (ring.counters.pushed[0] - load_acquire(ring.counters.popped)))


@kernel
def unpushed(ring: Any, offset: int) -> Any:
    """An item for the producer to fill, if the offset is less than the room."""
    return ring.items[(ring.counters.pushed[0] + offset) & (len(ring.items) - 1)]


@kernel
def push(ring: Any, count: int) -> None:
    """The consumer sees these items all at once."""
    store_release(ring.counters.pushed, ring.counters.pushed[0] + count)


@kernel
def is_empty(ring: Any) -> bool:
    return bool(ring.counters.popped[0] == load_acquire(ring.counters.pushed))


@kernel
def oldest(ring: Any) -> Any:
    return ring.items[ring.counters.popped[0] & (len(ring.items) - 1)]


@kernel
def pop(ring: Any) -> None:
    store_release(ring.counters.popped, ring.counters.popped[0] + 1)


@entry_point(nogil=False)
def read_counter(counter: Integers) -> int:
    return int(load_acquire(counter))


@entry_point(nogil=False)
def write_counter(counter: Integers, value: int) -> None:
    store_release(counter, value)


class RingEnd:
    """Python as the producer or the consumer."""

    def __init__(self, ring: Any) -> None:
        self._pushed, self._popped = ring.counters.pushed, ring.counters.popped
        self._items = np.asarray(ring.items)
        self._bytes = self._items.view(np.uint8).data

    def room(self) -> int:
        return len(self._items) - (read_counter(self._pushed) - read_counter(self._popped))

    def push(self, items: Sequence[bytes]) -> int:
        """Append as many as fit, each as a record's bytes, and return their number."""
        pushed, size = read_counter(self._pushed), self._items.itemsize
        count = min(len(items), self.room())
        data, start = b"".join(items[:count]), pushed % len(self._items) * size
        straight = min(len(data), len(self._bytes) - start)
        self._bytes[start : start + straight] = data[:straight]
        self._bytes[: len(data) - straight] = data[straight:]
        write_counter(self._pushed, pushed + count)
        return count

    def pop(self) -> Any:
        """All that is waiting, as a structured array."""
        popped, pushed = read_counter(self._popped), read_counter(self._pushed)
        if popped == pushed:  # as it mostly is for a thread that polls
            return self._items[:0]
        items = self._items[np.arange(popped, pushed) % len(self._items)]
        write_counter(self._popped, pushed)
        return items
