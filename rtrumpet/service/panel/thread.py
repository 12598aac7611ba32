"""The panel: a web page that shows and steers a session."""

import socket
import threading
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager

from rtrumpet.error_guard import ErrorGuard
from rtrumpet.service.panel.guard import Guard
from rtrumpet.service.session import Session
from rtrumpet.service.sockets import open_port

_STOP_S = 0.45


def _run(session: Session, listener: socket.socket, guard: Guard, stop: Future[None]) -> None:
    with listener, ErrorGuard("the panel", "the trumpet plays on without it"):
        # Imported here, so that the first note does not wait. An early browser queues at the port.
        import asyncio

        from rtrumpet.service.panel.server import serve

        asyncio.run(serve(session, listener, guard, stop))


@contextmanager
def serve_panel(session: Session, host: str, port: int) -> Iterator[str | None]:
    """Yields the address to open, or None if there is nowhere to listen."""
    listener = open_port("panel", socket.SOCK_STREAM, host, port)
    if listener is None:
        yield None
        return
    address, port = listener.getsockname()[:2]
    guard, stop = Guard(host, address), Future[None]()
    thread = threading.Thread(
        target=_run, args=(session, listener, guard, stop), name="panel", daemon=True
    )
    thread.start()
    try:
        yield guard.url(port)
    finally:
        stop.set_result(None)
        thread.join(_STOP_S)
