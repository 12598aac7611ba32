"""Ours by the sound that it plays, and two peers by the pitches that they report."""

import functools
from typing import Any, NamedTuple

import numpy as np

from rtrumpet import load_preset, render
from rtrumpet.dsp.pitch import hz_note
from rtrumpet.estimation.hearing.signal import RATE_HZ
from rtrumpet.estimation.hearing.survey import FRAME_S
from rtrumpet.estimation.lookup.index import Lookup, new_lookup
from rtrumpet.estimation.options import Options
from rtrumpet.estimation.resynthesis import resynthesise
from rtrumpet.native.compiler import Floats
from rtrumpet.preset import Preset, with_value
from rtrumpet.rendering.follow import follow_blocks
from rtrumpet.rendering.steps import as_gestures
from scripts.evaluations.rooms.clips import LABEL_S, levels_db, praat_pitches

_FOLLOWER_LAG_S = 0.012
_HEARD_RANGE_DB = 30.0  # below the loudest moment
_PYIN_RANGE_HZ, _PYIN_FRAME, _PYIN_HOP = (65, 2093), 1024, 240
_SWIFT_CONFIDENCE = 0.5


class Answer(NamedTuple):
    """A value for each of the labels' frames."""

    pitches: Floats
    is_heard: Any


@functools.cache
def _instrument(name: str) -> tuple[Preset, Lookup]:
    preset = with_value(load_preset(name), "room.kind", "none")
    return preset, new_lookup(preset)


def _played(sound: Floats, lag_s: float, heard: Floats) -> Answer:
    sound = np.pad(sound, (0, len(heard)))[round(lag_s * RATE_HZ) :][: len(heard)]
    levels = levels_db(sound)
    return Answer(praat_pitches(sound), levels > levels.max() - _HEARD_RANGE_DB)


def _reported(times_s: Floats, pitches_hz: Floats, is_voiced: Any, heard: Floats) -> Answer:
    """A peer's pitch counts even where it doubts it. It is heard at the microphone's level."""
    levels = levels_db(heard)
    nearest = np.interp(LABEL_S * np.arange(len(levels)), times_s, np.arange(len(times_s)))
    frames = np.rint(nearest).astype(int)
    is_loud = levels > levels.max() - _HEARD_RANGE_DB
    return Answer(hz_note(pitches_hz)[frames], is_voiced[frames] & is_loud)


def followed(heard: Floats, name: str = "default") -> Floats:
    blocks = [heard.astype(np.float32)]
    played = follow_blocks(blocks, RATE_HZ, *_instrument(name), Options(), RATE_HZ)
    return np.asarray(np.concatenate(list(played)).mean(axis=1, dtype=float))


def resynthesised(heard: Floats, name: str = "default") -> Floats:
    blocks, (preset, lookup) = [heard.astype(np.float32)], _instrument(name)
    steps = resynthesise(blocks, blocks, RATE_HZ, preset, lookup, Options())
    return np.asarray(
        render(as_gestures(steps, FRAME_S), preset, rate_hz=RATE_HZ).mean(axis=1, dtype=float)
    )


def _pyin(heard: Floats) -> Answer:
    import librosa

    pitches_hz, is_voiced, _ = librosa.pyin(
        heard,
        fmin=_PYIN_RANGE_HZ[0],
        fmax=_PYIN_RANGE_HZ[1],
        sr=RATE_HZ,
        frame_length=_PYIN_FRAME,
        hop_length=_PYIN_HOP,
        resolution=0.2,
        fill_na=None,
    )
    times_s = np.arange(len(pitches_hz)) * _PYIN_HOP / RATE_HZ
    return _reported(times_s, pitches_hz, is_voiced, heard)


def _swift_f0(heard: Floats) -> Answer:
    import swift_f0

    found = swift_f0.SwiftF0(threads=1).detect(heard, RATE_HZ)
    return _reported(found.timestamps, found.pitch_hz, found.confidence > _SWIFT_CONFIDENCE, heard)


TRACKERS = {
    "follow": lambda heard: _played(followed(heard), _FOLLOWER_LAG_S, heard),
    "resynth": lambda heard: _played(resynthesised(heard), 0, heard),
    "pYIN": _pyin,
    "SwiftF0": _swift_f0,
}
