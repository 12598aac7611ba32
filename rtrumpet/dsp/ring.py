"""A lock-free queue of timed events, from one producing thread to one consuming thread."""

from typing import Annotated

from rtrumpet.native.atomic import load_acquire, store_release
from rtrumpet.native.compiler import Floats, Integers, Record, entry_point, kernel

RING_CAPACITY = 4096
_WRAP = RING_CAPACITY - 1
EVENT_FIELDS = 4  # the first is the frame at which the event is due


class Ring(Record):
    # Each counter has one writer, and a cache line to itself.
    pushed: Annotated[Integers, 8]
    popped: Annotated[Integers, 8]
    events: Annotated[Floats, RING_CAPACITY, EVENT_FIELDS]


@entry_point(nogil=False)
def push(ring: Ring, events: Floats) -> int:
    """Append as many rows as fit, and return their number. The consumer sees them all at once."""
    start = int(ring.pushed[0])
    count: int = min(len(events), RING_CAPACITY - (start - load_acquire(ring.popped)))
    for row in range(count):
        for field in range(EVENT_FIELDS):
            ring.events[(start + row) & _WRAP, field] = events[row, field]
    store_release(ring.pushed, start + count)
    return count


@kernel
def oldest(ring: Ring) -> tuple[float, float, float, float]:
    event = ring.events[ring.popped[0] & _WRAP]
    return event[0], event[1], event[2], event[3]


@kernel
def is_due(ring: Ring, frame: int) -> bool:
    return bool(ring.popped[0] < load_acquire(ring.pushed) and oldest(ring)[0] <= frame)


@kernel
def drop_oldest(ring: Ring) -> None:
    store_release(ring.popped, ring.popped[0] + 1)


@entry_point(nogil=False)
def pop(ring: Ring, events: Floats) -> int:
    """Take as many rows as there are and as fit, and return their number."""
    start = int(ring.popped[0])
    count: int = min(len(events), load_acquire(ring.pushed) - start)
    for row in range(count):
        for field in range(EVENT_FIELDS):
            events[row, field] = ring.events[(start + row) & _WRAP, field]
    store_release(ring.popped, start + count)
    return count
