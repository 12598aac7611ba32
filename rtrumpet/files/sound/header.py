"""Mending the header that a recorder leaves when it stops before it has filled in the length."""

import re
from typing import BinaryIO, Literal, NamedTuple

Patches = dict[int, bytes]  # what to read at these positions, in place of the file's bytes


class _Layout(NamedTuple):
    first_chunk: int
    sound_id: bytes
    size_bytes: int
    order: Literal["little", "big"]
    alignment: int


_WAV = _Layout(12, b"data", 4, "little", 2)
_LAYOUTS = {
    b"RIFF": _WAV,
    b"RF64": _WAV,
    b"RIFX": _WAV._replace(order="big"),
    b"FORM": _Layout(12, b"SSND", 4, "big", 2),
    b"caff": _Layout(8, b"data", 8, "big", 1),
}
_RF64_SIZE_AT = 28
_MOST_CHUNKS = 1000
_MOST_PADDING_BYTES = 512  # some programs fill up a sector


def _read(file: BinaryIO, position: int, count: int) -> bytes:
    file.seek(position)
    return file.read(count)


def _chunk(file: BinaryIO, position: int, layout: _Layout) -> tuple[bytes, int, int]:
    """Its name, where its content starts, and its stated size."""
    head = _read(file, position, 4 + layout.size_bytes)
    return head[:4], position + 4 + layout.size_bytes, int.from_bytes(head[4:], layout.order)


def _is_followed_by_tags(file: BinaryIO, stop: int, end: int, layout: _Layout) -> bool:
    for position in (stop, stop + 1):  # not every program pads an odd size
        name, start, size = _chunk(file, position, layout)
        if name[:3] in (b"ID3", b"TAG") or name == b"APET":
            return True
        if re.fullmatch(rb"[\w ]{4}", name) and start + size <= end + 1:
            return True
    return False


def _with_size(magic: bytes, start: int, size: int, layout: _Layout) -> Patches:
    size_at = start - layout.size_bytes
    if magic == b"RF64":
        return {_RF64_SIZE_AT: size.to_bytes(8, "little")}
    if magic in (b"RIFF", b"RIFX"):
        # libsndfile's own sign of an unfinished file, which it reads to the end even past 4 GB.
        return {4: (8).to_bytes(4, layout.order), size_at: bytes(4)}
    return {size_at: min(size, 256**layout.size_bytes - 1).to_bytes(layout.size_bytes)}


def header_patches(file: BinaryIO) -> Patches:
    """Empty if the header tells the truth, or is not that of WAV, RF64, AIFF or CAF."""
    magic, end = _read(file, 0, 4), file.seek(0, 2)
    if (layout := _LAYOUTS.get(magic)) is None:
        return {}
    position = layout.first_chunk
    for _ in range(_MOST_CHUNKS):
        name, start, size = _chunk(file, min(position, end), layout)
        if start > end:
            break
        if name == layout.sound_id:
            if magic == b"RF64":
                size = int.from_bytes(_read(file, _RF64_SIZE_AT, 8), "little")
            spare = end - start - size
            if 0 <= spare <= _MOST_PADDING_BYTES:
                break
            if spare > 0 and _is_followed_by_tags(file, start + size, end, layout):
                break
            return _with_size(magic, start, end - start, layout)
        position = start + size + -size % layout.alignment
    return {}
