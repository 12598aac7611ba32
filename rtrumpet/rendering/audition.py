"""One phrase through any preset, at one loudness."""

import itertools
import math
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import cast

import numpy as np

from rtrumpet.dsp.limiter import CEILING
from rtrumpet.dsp.loudness import loudness_lufs
from rtrumpet.dsp.pitch import note_number
from rtrumpet.errors import RtrumpetError, log
from rtrumpet.files.midi.writer import write_midi
from rtrumpet.files.performance import Performance, TimedMidi
from rtrumpet.files.presets.loading import load_controller_map, load_preset
from rtrumpet.files.sound.audio_file import AUDIO_SUFFIXES, OTHER_AUDIO_SUFFIXES, Recording
from rtrumpet.midi.generators.arranging import arranged
from rtrumpet.midi.generators.demo_tune import Timed, demo_messages
from rtrumpet.midi.messages import (
    ALL_SOUND_OFF,
    BREATH_CONTROLLER,
    CONTROL_CHANGE,
    NOTE_ON,
    PROGRAM_CHANGE,
    SYSTEM_EXCLUSIVE,
)
from rtrumpet.model.gesture import Gesture
from rtrumpet.native.compiler import Samples
from rtrumpet.preset import Preset
from rtrumpet.rendering.moved_notes import warn_of
from rtrumpet.rendering.render import render
from rtrumpet.scores.parts.arrangement import Arrangement, Request
from rtrumpet.scores.parts.report import losses
from rtrumpet.scores.parts.routing import DYNAMICS
from rtrumpet.scores.reading import read_music
from rtrumpet.tuning.compass import tune_shift_semitones
from rtrumpet.tuning.fingering import is_natural

LOUDNESS_LUFS = -21.0  # leaves room for the peaks of a Harmon mute
_SILENCE = 10 ** (-90 / 20)
LONGEST_PHRASE_S = 30.0
# Soft slurs into a held note, a tongued fanfare to the top, and a long note that dies away.
_PHRASES = (
    ("Bb3:.5~ F4:.5~ Bb4:.5~ D5:.5~ C5:2", (34, 50, 70, 76, 60)),
    ("F4:.25 F4:.25 F4:.25 Bb4:.25 D5:.25~ Eb5:.25~ F5:.5 G5:.25~ A5:.25~ Bb5:2.5", (92, 120, 110)),
    ("F5:.5~ D5:.5 Bb4:3", (98, 96, 88, 70, 16)),
)
# The same three for a section of different instruments, in five parts from the top down.
_CHORALE = (
    ("D5:1~ Eb5:1~ C5:2", "F5:.25 F5:.25 F5:.5 G5:.5 A5:.5 Bb5:3", "Eb5:1~ D5:3"),
    ("Bb4:1 Bb4:1~ A4:2", "D5:.25 D5:.25 D5:.5 Eb5:.5 Eb5:.5 D5:3", "A4:1~ Bb4:3"),
    ("F4:1~ G4:1~ F4:2", "Bb4:.25 Bb4:.25 Bb4:.5 Bb4:.5 A4:.5 F4:3", "F4:1 F4:3"),
    ("Bb3:1 Bb3:1~ C4:2", "F3:.25 F3:.25 F3:.5 G3:.5 C4:.5 Bb3:3", "C4:1~ Bb3:3"),
    ("Bb1:1 Eb2:1 F2:2", "Bb2:.25 Bb2:.25 Bb2:.5 Eb2:.5 F2:.5 Bb1:3", "F2:1 Bb1:3"),
)
_CHORALE_BREATHS = tuple(breaths for _, breaths in _PHRASES)
_KEY = note_number("Bb2")
_LEAD_S = 0.2


def _transcribed(path: Path) -> list[Timed]:
    """As notes, breath and bend. Its gestures would give every preset the recording's colour."""
    from rtrumpet.estimation import Method
    from rtrumpet.estimation.hearing.input_buffer import check_input_rate
    from rtrumpet.estimation.hearing.survey import FRAME_S
    from rtrumpet.estimation.lookup.index import new_lookup
    from rtrumpet.estimation.options import Options
    from rtrumpet.estimation.resynthesis import resynthesise
    from rtrumpet.rendering.steps import as_midi

    recording, preset = Recording(path), load_preset()
    check_input_rate(recording.rate_hz, str(path))
    seconds = math.ceil(2 * LONGEST_PHRASE_S)  # the first note may come late
    first, second = (itertools.islice(recording.blocks(1.0), seconds) for _ in range(2))
    lookup, options = new_lookup(preset), Options(Method.CONDITIONAL)
    tables = resynthesise(first, second, recording.rate_hz, preset, lookup, options)
    return list(as_midi(tables, FRAME_S))


def _top_line(path: Path, performance: Performance) -> list[Timed]:
    """Of the brass, if there is any. Hairpins go back to CC2, where any map finds them."""
    arrangement = Arrangement(path, performance, Request(load_preset(), voices=1))
    warn_of(path, losses(arrangement))
    (ensemble,) = arrangement.ensembles
    hairpins = bytes([DYNAMICS]) if ensemble.mapping.breath.dynamics != "none" else None
    return [
        (
            time_s,
            bytes([x[0], BREATH_CONTROLLER, x[2]])
            if (x[0] & 0xF0, x[1:2]) == (CONTROL_CHANGE, hairpins)
            else x,
        )
        for time_s, x in cast(Iterable[Timed], ensemble.performance.events)
    ]


def _notes(path: Path, messages: list[Timed]) -> Performance:
    """From just before the first, with none left sounding at the end."""
    notes_s = (time_s for time_s, data in messages if data[0] & 0xF0 == NOTE_ON and data[2])
    if (first_s := next(notes_s, None)) is None:
        raise RtrumpetError(f"there are no notes in {path}; choose another phrase")
    start_s = max(first_s - _LEAD_S, 0.0)
    duration_s = _shortened_s(path, messages[-1][0] - start_s)
    events = [
        TimedMidi(max(time_s - start_s, 0.0), data)
        for time_s, data in messages
        if time_s - start_s <= duration_s
        and data[0] <= SYSTEM_EXCLUSIVE
        and data[0] & 0xF0 != PROGRAM_CHANGE
    ]
    stops = (bytes([CONTROL_CHANGE | channel, ALL_SOUND_OFF, 0]) for channel in range(16))
    return Performance(events + [TimedMidi(duration_s, stop) for stop in stops], duration_s)


def _shortened_s(path: Path, duration_s: float) -> float:
    if duration_s > LONGEST_PHRASE_S:
        log.info(f"playing the first {LONGEST_PHRASE_S:g} s of {path}")
    return min(duration_s, LONGEST_PHRASE_S)


def read_phrase(path: Path) -> Performance:
    """The start of a MIDI file, a score, a gesture file or a recording."""
    if path.suffix.lower() in AUDIO_SUFFIXES + OTHER_AUDIO_SUFFIXES:
        return _notes(path, _transcribed(path))
    performance = read_music(path)
    if performance.song:
        return _notes(path, _top_line(path, performance))
    if not performance.is_gestures:
        return _notes(path, list(cast(list[Timed], performance.events)))
    duration_s, gestures = _shortened_s(path, performance.duration_s), []
    for gesture in performance.events:
        gestures.append(gesture._replace(time_s=min(gesture.time_s, duration_s)))
        if gesture.time_s > duration_s:
            break
    return Performance(gestures, duration_s, is_gestures=True)


def built_in_phrase(preset: Preset) -> list[Timed]:
    """In the instrument's register, and in its key if it is a natural one."""
    if preset.section.players and preset.section.voices >= len(_CHORALE):
        messages = [
            (time_s, bytes([message[0] | channel, *message[1:]]))
            for channel, scores in enumerate(_CHORALE)
            for time_s, message in demo_messages(zip(scores, _CHORALE_BREATHS, strict=True))
        ]
        return sorted(messages, key=lambda timed: round(timed[0], 4))
    key_semitones = (note_number(preset.tube.fundamental) - _KEY + 6) % 12 - 6
    semitones = tune_shift_semitones(preset) + key_semitones * is_natural(preset.tube)
    return demo_messages(_PHRASES, semitones)


def _played(preset: Preset, rate_hz: int, phrase: Performance | None) -> Samples:
    if phrase and phrase.is_gestures:
        return render(cast(list[Gesture], phrase.events), preset, rate_hz=rate_hz)
    messages = cast(list[Timed], phrase.events) if phrase else built_in_phrase(preset)
    mapping = load_controller_map(preset.controller)
    events = [TimedMidi(*timed) for timed in arranged(messages, preset, mapping)]
    with tempfile.TemporaryDirectory(prefix="rtrumpet-") as folder:
        write_midi(path := Path(folder) / "phrase.mid", events)
        return render(path, preset, rate_hz=rate_hz)


def audition_sound(preset: Preset, rate_hz: int, phrase: Performance | None = None) -> Samples:
    """Frames by two channels, of the built-in phrase or of one from `read_phrase`."""
    sound = _played(preset, rate_hz, phrase)
    if math.isinf(heard_lufs := loudness_lufs(sound, rate_hz)):
        log.warning(f"{preset.name} is silent in this phrase; check its settings and the phrase")
        return sound
    gain = 10 ** ((LOUDNESS_LUFS - heard_lufs) / 20)
    if preset.room.kind != "none":  # A render waits for the bass, which few presets reach.
        sound = sound[: np.flatnonzero(gain * abs(sound).max(axis=1) > _SILENCE)[-1] + 1]
    if (excess := gain * float(abs(sound).max()) / CEILING) > 1:
        log.warning(f"{preset.name} would clip, so it is {20 * math.log10(excess):.1f} dB quieter")
        gain /= excess
    return np.ascontiguousarray(gain * sound, np.float32)
