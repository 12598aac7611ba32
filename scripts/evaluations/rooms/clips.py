"""The seeded set: dry recordings, their pitch by Praat, and the same in each room."""

import itertools
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import parselmouth
from scipy import ndimage, signal

from rtrumpet.dsp.pitch import hz_note, note_hz
from rtrumpet.estimation.hearing.signal import RATE_HZ
from rtrumpet.native.compiler import Floats
from scripts.evaluations.rooms.acoustics import BACKGROUNDS_DB, ROOMS, impulse_response, in_room
from scripts.support.sounds import read_at

LABEL_S = 0.002
_LONGEST_S, _SILENCE_S = 4.0, 0.8
_PLAYING_RANGE_DB = 20.0
_NO_FUNDAMENTAL_DB = 30.0  # below the strongest partial
_RMS = 0.05


class Dry(NamedTuple):
    sound: Floats
    pitches: Floats  # a MIDI note for each LABEL_S, or NaN
    is_playing: Any  # for each LABEL_S


class Clip(NamedTuple):
    room: str
    background: str
    heard: Floats
    dry: Dry


def levels_db(sound: Floats) -> Floats:
    hop = round(LABEL_S * RATE_HZ)
    powers = ndimage.gaussian_filter1d(sound**2, 2 * hop)[::hop]
    return np.asarray(10 * np.log10(powers + 1e-14))


def praat_pitches(sound: Floats, lowest_hz: float = 140) -> Floats:
    track = parselmouth.Sound(sound, RATE_HZ).to_pitch_ac(
        LABEL_S, lowest_hz, silence_threshold=0.001, octave_cost=0.03, pitch_ceiling=1900
    )
    frames = np.arange(len(levels_db(sound))) - round(track.xs()[0] / LABEL_S)
    found_hz = track.selected_array["frequency"].take(frames, mode="clip")
    return hz_note(np.where(found_hz > 0, found_hz, np.nan))


def has_fundamental(sound: Floats, pitches: Floats) -> Any:
    """Where two notes overlap, Praat may give their common period, at which nothing sounds."""
    hop = round(LABEL_S * RATE_HZ)
    bins_hz, _, spectra = signal.stft(sound, RATE_HZ, nperseg=1024, noverlap=1024 - hop)
    bins = np.rint(np.vectorize(note_hz)(np.nan_to_num(pitches)) / bins_hz[1]).astype(int)
    spectra = abs(spectra[:, : len(pitches)])
    floor = spectra.max(axis=0) * 10 ** (-_NO_FUNDAMENTAL_DB / 20)
    return np.asarray(spectra[bins, np.arange(len(pitches))] > floor)


def labelled(sound: Floats, lowest_hz: float = 140) -> Dry:
    """The first seconds of the sound, and then silence for the room to ring in."""
    sound = sound[: round(_LONGEST_S * RATE_HZ)]
    fade = np.minimum(np.arange(len(sound))[::-1] / (0.03 * RATE_HZ), 1)
    sound = np.pad(_RMS / np.std(sound) * sound * fade, (0, round(_SILENCE_S * RATE_HZ)))
    levels = levels_db(sound)
    is_playing = levels > levels.max() - _PLAYING_RANGE_DB
    return Dry(sound, np.where(is_playing, praat_pitches(sound, lowest_hz), np.nan), is_playing)


def is_held_out(path: Path) -> bool:
    """Every third recording of a folder is kept out of all fitting, and so is the singer."""
    return sorted(path.parent.iterdir()).index(path) % 3 == 1 or path.stem.startswith("vocadito")


def held_out_trumpets(folder: Path) -> list[Dry]:
    paths = sorted(folder.glob("phrases/dry/*")) + sorted(folder.glob("articulations/trumpet_*"))
    return [labelled(read_at(RATE_HZ, path)) for path in paths if is_held_out(path)]


def in_rooms(recordings: list[Dry], every: int) -> Iterator[Clip]:
    """Each recording under one in `every` of the conditions."""
    conditions = list(itertools.product(ROOMS, (0, 1), BACKGROUNDS_DB))
    for index, dry in enumerate(recordings):
        yield Clip("dry", "quiet", dry.sound, dry)
        for number, (name, distance, background) in enumerate(conditions):
            if (index + number) % every == 0:
                room, position = ROOMS[name], 2 * (index % 3) + 1
                response = impulse_response(room, room.distances_m[distance], position)
                heard = in_room(dry.sound, response, background, 100 * index + position)
                yield Clip(f"{name}, {room.distances_m[distance]:g} m", background, heard, dry)
