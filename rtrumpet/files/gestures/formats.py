"""Performances in any format: written by a file's suffix, and read by its content."""

from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

from rtrumpet.errors import RtrumpetError
from rtrumpet.files import sdif
from rtrumpet.files.gestures import compact
from rtrumpet.files.gestures.csv_reader import read_gestures
from rtrumpet.files.gestures.csv_writer import write_csv
from rtrumpet.files.gestures.sdif_frames import read_sdif, write_sdif
from rtrumpet.files.midi import smf
from rtrumpet.files.midi.reader import read_midi
from rtrumpet.files.output import replacing
from rtrumpet.files.performance import (
    DEFAULT_INSTRUMENT,
    MOST_GESTURE_BYTES,
    Performance,
    check_instrument,
)
from rtrumpet.files.text import open_bytes
from rtrumpet.model.gesture import Gesture, check_gesture

_WRITERS = {".csv": write_csv, ".sdif": write_sdif, ".gest": compact.write_compact}
GESTURE_SUFFIXES = tuple(_WRITERS)


def rounded(gesture: Gesture) -> Gesture:
    """To short decimals, which halve a CSV or SDIF file and are too close to tell by ear."""
    time_s, pressure_pa, lip_hz, length_m, damping, tongue, gain_db, colour_db = gesture
    return Gesture(
        time_s,
        round(float(pressure_pa), 1),
        round(float(lip_hz), 2),
        round(float(length_m), 4),
        damping and round(float(damping), 5),
        round(float(tongue), 3),
        round(float(gain_db), 2),
        tuple(round(float(slider_db), 2) for slider_db in colour_db),
    )


def _checked(gestures: Iterable[Gesture]) -> Iterator[Gesture]:
    time_s = None
    for gesture in gestures:
        check_gesture(gesture, time_s or 0.0)
        time_s = gesture.time_s
        yield gesture
    if time_s is None:
        raise RtrumpetError("there are no gestures to write; give at least two")


def write_gestures(
    path: Path, gestures: Iterable[Gesture], instrument: Mapping[str, str] = DEFAULT_INSTRUMENT
) -> None:
    """CSV and SDIF give back every value exactly. `instrument` may name a preset and a mute."""
    if (write := _WRITERS.get(path.suffix.lower())) is None:
        raise RtrumpetError(f"cannot write gestures to {path}; use {', '.join(GESTURE_SUFFIXES)}")
    check_instrument(instrument)
    with replacing(path) as scratch:
        write(scratch, _checked(gestures), instrument)


def read_performance(
    path: Path, track: int | None = None, channel: int | None = None, swings: bool = False
) -> Performance:
    """A MIDI file or a gesture file, whatever its suffix."""
    with open_bytes(path, MOST_GESTURE_BYTES) as file:
        start = file.read(smf.HEADER_SEARCH_BYTES)
    if start.startswith(sdif.MAGIC):
        return read_sdif(path)
    if start.startswith(compact.MAGIC):
        return compact.read_compact(path)
    is_midi = smf.HEADER + b"\0" in start  # the letters alone may be a CSV file's text
    return read_midi(path, track, channel, swings) if is_midi else read_gestures(path)
