"""A lock-free queue of timed events, from one producing thread to one consuming thread."""

from typing import Annotated, Any

from numba import types
from numba.extending import intrinsic

from rtrumpet.dsp.compiler import Floats, Integers, Record, entry_point, kernel

RING_CAPACITY = 4096
_WRAP = RING_CAPACITY - 1
EVENT_FIELDS = 4  # the first is the frame at which the event is due


def _type_load_acquire(_typing_context: Any, cell: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        pointer = context.make_array(cell)(context, builder, arguments[0]).data
        return builder.load_atomic(pointer, "acquire", 8)

    return cell.dtype(cell), generate


def _type_store_release(_typing_context: Any, cell: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        pointer = context.make_array(cell)(context, builder, arguments[0]).data
        builder.store_atomic(arguments[1], pointer, "release", 8)
        return context.get_dummy_value()

    return types.void(cell, cell.dtype), generate


# Both work on the first element of an array.
_load_acquire = intrinsic(_type_load_acquire)
_store_release = intrinsic(_type_store_release)


class Ring(Record):
    # Each counter has one writer, and a cache line to itself.
    pushed: Annotated[Integers, 8]
    popped: Annotated[Integers, 8]
    events: Annotated[Floats, RING_CAPACITY, EVENT_FIELDS]


@entry_point(nogil=False)
def push(ring: Ring, events: Floats) -> int:
    """Append as many rows as fit, and return their number. The consumer sees them all at once."""
    start = int(ring.pushed[0])
    count: int = min(len(events), RING_CAPACITY - (start - _load_acquire(ring.popped)))
    for row in range(count):
        for field in range(EVENT_FIELDS):
            ring.events[(start + row) & _WRAP, field] = events[row, field]
    _store_release(ring.pushed, start + count)
    return count


@kernel
def oldest(ring: Ring) -> tuple[float, float, float, float]:
    event = ring.events[ring.popped[0] & _WRAP]
    return event[0], event[1], event[2], event[3]


@kernel
def is_due(ring: Ring, frame: int) -> bool:
    return bool(ring.popped[0] < _load_acquire(ring.pushed) and oldest(ring)[0] <= frame)


@kernel
def drop_oldest(ring: Ring) -> None:
    _store_release(ring.popped, ring.popped[0] + 1)
