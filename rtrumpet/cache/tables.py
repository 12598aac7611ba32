"""What the player has worked out about an instrument, kept between runs."""

import hashlib
import io
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar, cast

import numpy as np

from rtrumpet.cache import read_entry, write_entry
from rtrumpet.native.compiler import Record

Table = TypeVar("Table", bound=Record)
_may_compute = ContextVar("may_work", default=True)


class NotCachedError(Exception):
    pass


@contextmanager
def only_cached() -> Iterator[None]:
    """Within this, what would take seconds to work out raises NotCachedError instead."""
    token = _may_compute.set(False)
    try:
        yield
    finally:
        _may_compute.reset(token)


def cached_table(key: object, compute: Callable[[], Table]) -> Table:
    """The repr of `key` must hold all that the table depends on."""
    name = f"table-{hashlib.sha256(repr(key).encode()).hexdigest()[:16]}"
    if (stored := read_entry(name)) is None:
        if not _may_compute.get():
            raise NotCachedError
        np.save(file := io.BytesIO(), np.array([cast(Any, compute())]))
        write_entry(name, stored := file.getvalue())
    # Even a new one is loaded: a loaded record has another type, and would compile again.
    return cast(Table, np.load(io.BytesIO(stored)).view(np.recarray)[0])
