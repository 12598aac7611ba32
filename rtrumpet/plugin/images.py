"""Prepared records as bytes. They depend on the records' layout, so no song may store them."""

import itertools
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

_PIECE_BYTES = 1024


class Piece(NamedTuple):
    offset: int  # in its record
    size: int
    source: int  # in the data


class Image(NamedTuple):
    first_piece: int = 0
    pieces: int = 0


def offset_of(record: Any, field: str) -> int:
    return int(record.dtype.fields[field][1])


class Images:
    """Pieces that are alike are kept once."""

    def __init__(self) -> None:
        self.data, self.pieces, self._sources = bytearray(), list[Piece](), dict[bytes, int]()
        self._images: dict[tuple[Piece, ...], Image] = {}

    def _source(self, piece: bytes) -> int:
        if piece not in self._sources:
            self._sources[piece] = len(self.data)
            self.data += piece
        return self._sources[piece]

    def add(self, record: Any, bounds: Iterable[int] = (), keeps_zeros: bool = True) -> Image:
        """Pieces start again at each bound, so that the players of a section share theirs."""
        data, pieces = np.asarray(record).tobytes(), list[Piece]()
        for start, stop in itertools.pairwise(bounds or (0, len(data))):
            for offset in range(start, stop, _PIECE_BYTES):
                piece = data[offset : min(offset + _PIECE_BYTES, stop)]
                if not (keeps_zeros or any(piece)):
                    continue
                new = Piece(offset, len(piece), self._source(piece))
                last = pieces[-1] if pieces else new
                if new.offset - last.offset == new.source - last.source == last.size:
                    pieces[-1] = last._replace(size=last.size + new.size)
                else:
                    pieces.append(new)
        image = Image(len(self.pieces), len(pieces))
        if self._images.setdefault(tuple(pieces), image) is image:
            self.pieces += pieces
        return self._images[tuple(pieces)]
