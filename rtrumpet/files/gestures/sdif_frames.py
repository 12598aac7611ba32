"""Gestures as SDIF: a frame for each instant, whose matrix has two rows where values jump."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import groupby, takewhile
from operator import attrgetter
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rtrumpet.errors import RtrumpetError
from rtrumpet.files import sdif
from rtrumpet.files.performance import INSTRUMENT_KEYS, Performance, checked_performance
from rtrumpet.gestures.table import COLUMNS, DAMPING, FIRST_COLOUR, from_row, to_table
from rtrumpet.model.gesture import COLOUR_BANDS_HZ, Gesture, check_gesture

FORMAT_VERSION = 1
_GESTURE = b"XGES"  # X marks a type outside the standard
_COLUMN_NAMES = (
    *("MouthPressure", "LipFrequency", "TubeLength", "LipDamping", "Tongue", "Gain"),
    *(f"Colour{hz}" for hz in COLOUR_BANDS_HZ),
)
_VERSION_KEY, _FRAMES_KEY = "GestureFormat", "GestureFrames"
_FLOAT32_DIGITS = 6


def _widened(matrix: NDArray[Any]) -> list[list[float]]:
    """A 32-bit float stands for the decimal of six digits that it is nearest to."""
    if matrix.itemsize == 8:
        return [list(map(float, row)) for row in matrix.tolist()]
    return [[float(f"{value:.{_FLOAT32_DIGITS}g}") for value in row] for row in matrix.tolist()]


def _header(instrument: Mapping[str, str], frames: int) -> bytes:
    # The count has a fixed width, so that it can be filled in last.
    table = {"Creator": "rtrumpet", _VERSION_KEY: str(FORMAT_VERSION), _FRAMES_KEY: f"{frames:012}"}
    table |= {key.title(): value for key, value in instrument.items()}
    texts = sdif.name_value_frame(table), sdif.type_frame(_GESTURE, "Gesture", _COLUMN_NAMES)
    return sdif.OPENING_FRAME + b"".join(map(sdif.encode_frame, texts))


def write_sdif(path: Path, gestures: Iterable[Gesture], instrument: Mapping[str, str]) -> None:
    frames = 0
    with path.open("wb") as file:
        file.write(_header(instrument, frames))
        for time_s, group in groupby(gestures, attrgetter("time_s")):
            table = to_table(group)
            table[np.isnan(table)] = 0.0
            matrix = table[:, 1 : COLUMNS if table[:, FIRST_COLOUR:].any() else FIRST_COLOUR]
            narrow = matrix.astype(np.float32)
            exact = narrow if _widened(narrow) == matrix.tolist() else matrix
            file.write(sdif.encode_frame(sdif.Frame(_GESTURE, time_s, 0, {_GESTURE: exact})))
            frames += 1
        file.seek(0)
        file.write(_header(instrument, frames))


def read_sdif(path: Path) -> Performance:
    frames = sdif.read_frames(path, (sdif.NAME_VALUES, _GESTURE))
    names: dict[str, str] = {}
    for frame in takewhile(lambda frame: frame.signature == sdif.NAME_VALUES, frames):
        if _VERSION_KEY in (table := sdif.name_values(frame)):
            names = table
    if not names:
        raise RtrumpetError(f"{path} is SDIF without gestures; give one that rtrumpet wrote")
    if names[_VERSION_KEY] != str(FORMAT_VERSION):
        raise RtrumpetError(
            f"{path} has gesture format {names[_VERSION_KEY][:20]!r}, "
            f"and this version reads format {FORMAT_VERSION}; upgrade rtrumpet"
        )
    instrument = {key: names[key.title()] for key in INSTRUMENT_KEYS if key.title() in names}
    stated = names.get(_FRAMES_KEY, "")
    count = int(stated) if stated.isdecimal() and len(stated) < 20 else 0
    return checked_performance(path, _gestures(path, count), _gestures(path, count), instrument)


def _frame_gestures(frame: sdif.Frame) -> Iterator[Gesture]:
    matrix = frame.matrices.get(_GESTURE)
    if matrix is None or matrix.dtype.kind != "f" or matrix.shape[1] < DAMPING - 1:
        raise RtrumpetError("a frame has no gesture in it; copy or save the file again")
    for index in range(len(matrix)):
        (values,) = _widened(matrix[index : index + 1, : COLUMNS - 1])
        row = [frame.time_s, *values] + [0.0] * (COLUMNS - 1 - len(values))
        row[DAMPING] = row[DAMPING] or np.nan
        yield from_row(row)


def _gestures(path: Path, frames_left: int) -> Iterator[Gesture]:
    time_s = 0.0
    for frame in sdif.read_frames(path, (_GESTURE,)):
        frames_left -= 1
        try:
            for gesture in _frame_gestures(frame):
                check_gesture(gesture, time_s)
                time_s = gesture.time_s
                yield gesture
        except RtrumpetError as error:
            raise RtrumpetError(f"{path}, after {time_s:g} s: {error}") from None
    if frames_left > 0:
        raise RtrumpetError(f"{path} is cut short or damaged; copy or save it again")
