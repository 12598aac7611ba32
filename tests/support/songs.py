"""Small scores and songs, written for the tests."""

import mido
import numpy as np
from listening import RATE, key, note_at, part
from scipy import signal

from rtrumpet.dsp.pitch import note_hz

BAR = "</measure><measure>"


def track(name, program, notes, channel=0, port=0, each_s=0.5):
    """A note is a key, or a tuple of them."""
    setup = [mido.MetaMessage("track_name", name=name), mido.MetaMessage("midi_port", port=port)]
    setup += [] if program is None else [bytes([0xC0 + channel, program])]
    keys = [(n * each_s, x) for n, chord in enumerate(notes) for x in np.ravel(chord).tolist()]
    played = [x for t, note in keys for x in key(t, t + 0.96 * each_s, note, 80, channel)]
    return [(0, message) for message in setup] + played


def written(name, length=1, marks="", inside=""):
    """A note such as "F#4", whose length is in quarters."""
    alter = {"#": 1, "b": -1}.get(name[1], 0)
    pitch = f"<step>{name[0]}</step><alter>{alter}</alter><octave>{name[-1]}</octave>"
    body = f"<pitch>{pitch}</pitch><duration>{round(4 * length)}</duration>{inside}"
    kind = {1: "<type>quarter</type>", 2: "<type>half</type>"}.get(length, "")
    return f"<note>{body}<voice>1</voice>{kind}<notations>{marks}</notations></note>"


def direction(content):
    return f"<direction><direction-type>{content}</direction-type></direction>"


def dynamic(mark):
    return direction(f"<dynamics><{mark}/></dynamics>")


def words(text):
    return direction(f"<words>{text}</words>")


def musicxml(*parts, fifths=0):
    """Each part is a name, a program from 0 or None, a transposition, and its bars."""
    names, bodies = "", ""
    for n, (name, program, semitones, bars) in enumerate(parts):
        names += f'<score-part id="P{n}"><part-name>{name}</part-name>'
        if program is not None:
            names += f'<score-instrument id="I{n}"><instrument-name>{name}</instrument-name>'
            names += f'</score-instrument><midi-instrument id="I{n}"><midi-channel>{n + 1}'
            names += f"</midi-channel><midi-program>{program + 1}</midi-program></midi-instrument>"
        names += "</score-part>"
        octaves, rest = -(-semitones // 12), -(-semitones % 12)
        bodies += (
            f'<part id="P{n}"><measure number="1"><attributes><divisions>4</divisions>'
            f"<key><fifths>{fifths}</fifths></key><time><beats>4</beats><beat-type>4</beat-type>"
            f"</time><transpose><diatonic>{round(rest * 7 / 12)}</diatonic><chromatic>{rest}"
            f"</chromatic><octave-change>{octaves}</octave-change></transpose></attributes>"
            f"{bars}</measure></part>"
        )
    start = '<?xml version="1.0"?><score-partwise version="3.1">'
    return f"{start}<part-list>{names}</part-list>{bodies}</score-partwise>"


def notes_heard(sound, count, each_s=0.5):
    mono = sound.mean(axis=1) if sound.ndim > 1 else sound
    return [note_at(mono, (n + 0.45) * each_s, (n + 0.8) * each_s) for n in range(count)]


def strength_db(sound, note, start_s, stop_s):
    """Of one note's fundamental in a chord, beside the whole sound."""
    hz, power = signal.periodogram(
        part(sound.mean(axis=1), start_s, stop_s), RATE, "hann", 4 * RATE
    )
    return 10 * np.log10(power[abs(hz / note_hz(note) - 1) < 0.02].sum() / power.sum())
