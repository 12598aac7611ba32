"""Datagrams to OSC messages."""

import re
from collections.abc import Iterator

from pythonosc.osc_message import OscMessage, ParseError

from rtrumpet.errors import RtrumpetError

_BUNDLE, _BUNDLE_HEADER_BYTES, _SIZE_BYTES = b"#bundle\0", 16, 4
# python-osc would log each type that it does not know, and then misread what follows.
_READABLE = re.compile(rb"/[^\0]*\0+(,[ihfdsbmTFN]*\0|\Z)")
_UNREADABLE = "a packet is not readable; send OSC 1.0 with numbers, strings, blobs or MIDI"


def split_bundles(datagram: bytes) -> Iterator[bytes]:
    """The messages in order. python-osc's own reader never returns from a negative size."""
    pending = [memoryview(datagram)]
    while pending:
        packet = pending.pop()
        if packet[: len(_BUNDLE)] != _BUNDLE:
            yield bytes(packet)
            continue
        elements, rest = [], packet[_BUNDLE_HEADER_BYTES:]
        while rest:
            end = _SIZE_BYTES + int.from_bytes(rest[:_SIZE_BYTES])
            elements.append(rest[_SIZE_BYTES:end])
            rest = rest[end:]
        pending += reversed(elements)


def read_message(packet: bytes) -> OscMessage:
    if not _READABLE.match(packet):
        raise RtrumpetError(_UNREADABLE)
    try:
        return OscMessage(packet)
    except (ParseError, ValueError):
        raise RtrumpetError(_UNREADABLE) from None
