"""Counting the seconds of a long wait, for a terminal to show."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_UNSHOWN_S = 2
_outermost = threading.Lock()
display: Callable[[str], None] | None = None  # gets a line to show in place, and "" at the end


def _count(title: str, show: Callable[[str], None], has_ended: threading.Event) -> None:
    seconds = _UNSHOWN_S
    while not has_ended.wait(1 if seconds > _UNSHOWN_S else _UNSHOWN_S):
        show(f"{title}: {seconds} s")
        seconds += 1
    if seconds > _UNSHOWN_S:
        show("")


@contextmanager
def waiting(title: str) -> Iterator[None]:
    """Within another wait, it adds nothing."""
    if not (display and _outermost.acquire(blocking=False)):
        yield
        return
    has_ended = threading.Event()
    counter = threading.Thread(target=_count, args=(title, display, has_ended), daemon=True)
    try:
        counter.start()
        yield
    finally:
        has_ended.set()
        _outermost.release()
        counter.join()
