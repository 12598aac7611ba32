"""Open Sound Control over UDP, for Max, Pd, TouchOSC and the like."""

import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from rtrumpet.error_guard import ErrorGuard
from rtrumpet.errors import RtrumpetError, log
from rtrumpet.service.osc.addresses import SENDER, obey
from rtrumpet.service.osc.packets import read_message, split_bundles
from rtrumpet.service.session import Session
from rtrumpet.service.sockets import is_loopback, open_port, with_port

_POLL_S, _STOP_S = 0.1, 0.45
_MAX_DATAGRAM_BYTES = 65_535
_MAX_WARNINGS = 32


def _hear(session: Session, packet: bytes, warned: set[str]) -> None:
    source = "OSC"
    try:
        message = read_message(packet)
        source = f"OSC {message.address[:80]}"
        obey(session, message.address, message.params)
    except RtrumpetError as error:
        # A fader with a wrong address sends hundreds of messages a second.
        if source not in warned and len(warned) < _MAX_WARNINGS:
            warned.add(source)
            log.warning(f"{source}: {error}")


def _listen(session: Session, port: socket.socket, stop: threading.Event) -> None:
    warned, guard = set[str](), ErrorGuard("OSC")
    with port:
        port.settimeout(_POLL_S)
        while not stop.is_set():
            try:
                datagram = port.recv(_MAX_DATAGRAM_BYTES)
            except TimeoutError:
                continue
            except OSError as error:  # such as a network that has gone down
                guard.report(error)
                stop.wait(_POLL_S)
                continue
            with guard:
                for packet in split_bundles(datagram):
                    with guard:
                        _hear(session, packet, warned)
    session.forget(SENDER)


@contextmanager
def serve_osc(session: Session, host: str, port: int) -> Iterator[str | None]:
    """Yields "host:port", or None if there is nowhere to listen."""
    bound = open_port("OSC", socket.SOCK_DGRAM, host, port)
    if bound is None:
        yield None
        return
    address, port = bound.getsockname()[:2]
    if not is_loopback(address):
        log.warning("OSC has no token, so anyone on the network can play and record; see --no-osc")
    stop = threading.Event()
    thread = threading.Thread(target=_listen, args=(session, bound, stop), name="OSC", daemon=True)
    thread.start()
    try:
        yield with_port(address, port)
    finally:
        stop.set()
        thread.join(_STOP_S)
