"""The messages of one track of a Standard MIDI File, mended where players would go on."""

from collections.abc import Callable, Iterator

from rtrumpet.midi.messages import CONTROL_CHANGE, NOTE_OFF, SYSTEM_EXCLUSIVE, data_bytes

END_OF_TRACK = b"\xff\x2f"
_META, _ESCAPE = 0xFF, 0xF7
_DATA_BYTES = bytes(map(data_bytes, range(SYSTEM_EXCLUSIVE)))
_STATUSES = [bytes([status]) for status in range(256)]
_CABLE_DATA_BYTES = {0xF1: 1, 0xF2: 2, 0xF3: 1}  # of messages that belong in no file
_CLIPPED = bytes(min(byte, 127) for byte in range(256))
_KEY_PRESSURE, _PROGRAM_CHANGE = 0xA0, 0xC0
# Bank select, the registered parameter, and the commands.
SETUP_CONTROLLERS = frozenset((0, 100, *range(120, 128)))
_LARGEST_NUMBER = 0x0FFFFFFF
_WINDOW_BYTES, _MARGIN_BYTES = 4096, 64  # the margin holds any message but for its text


def _variable_number(data: bytes, position: int) -> tuple[int, int]:
    value = 0
    while (byte := data[position]) >= 0x80:
        value, position = (value | byte & 0x7F) << 7, position + 1
        if value > _LARGEST_NUMBER:
            raise ValueError
    return value | byte, position + 1


def track_messages(
    read: Callable[[int, int], bytes], span: range, number: int, faults: set[str], is_outline: bool
) -> Iterator[tuple[int, int, bytes]]:
    """As tick, `number` and message, with an end of track last. An outline has no expression."""
    data, offset, position, end, refill_at = b"", span.start, 0, len(span), 0
    tick, running, size, head = 0, 0, 0, b""
    is_stream = is_controller = False
    try:
        while position < end:
            if position >= refill_at:  # positions count from the window's start
                offset, end, position = offset + position, end - position, 0
                data = read(offset, min(end, _WINDOW_BYTES))
                refill_at = _WINDOW_BYTES - _MARGIN_BYTES
            delta = data[position]
            position += 1
            if delta >= 0x80:
                delta, position = _variable_number(data, position - 1)
            status = data[position]
            if status >= SYSTEM_EXCLUSIVE:
                if status not in (_META, SYSTEM_EXCLUSIVE, _ESCAPE):
                    faults.add("skipped stray bytes")
                    position, tick = position + 1 + _CABLE_DATA_BYTES.get(status, 0), tick + delta
                    continue
                kind = data[position : position + (2 if status == _META else 1)]
                if kind == END_OF_TRACK:
                    tick += delta
                    break
                length, start = _variable_number(data, position + len(kind))
                if (position := start + length) > end:
                    raise ValueError
                text = (
                    data[start:position] if position <= len(data) else read(offset + start, length)
                )
                yield (tick := tick + delta), number, kind + text
                continue
            if status >= NOTE_OFF:
                running, size, head = status, _DATA_BYTES[status], _STATUSES[status]
                is_stream = is_outline and status >= _KEY_PRESSURE
                is_controller = status & 0xF0 == CONTROL_CHANGE
                position += 1
            elif not running:
                raise ValueError
            start = position
            if (position := start + size) > len(data):
                raise ValueError
            tick += delta
            values = data[start:position]
            if not values.isascii():
                faults.add("limited values to 127")
                if running < _PROGRAM_CHANGE and values[0] > 127:
                    continue  # no such key or controller
                values = values.translate(_CLIPPED)
            if not is_stream or (is_controller and values[0] in SETUP_CONTROLLERS):
                yield tick, number, head + values
    except (IndexError, ValueError):
        faults.add("played a track only up to its fault")
    yield tick, number, END_OF_TRACK
