"""Small scores and songs, written for the tests."""

import mido
import numpy as np
from listening import RATE, key, note_at, part
from scipy import signal

from rtrumpet.dsp.pitch import note_hz
from rtrumpet.scores.parts.arrangement import Arrangement, Request
from rtrumpet.scores.parts.report import losses
from rtrumpet.scores.reading import read_music

BAR = "</measure><measure>"
START = '<barline location="left"><repeat direction="forward"/></barline>'
END = '<barline><repeat direction="backward"{}/></barline>'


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


def rest(length=4, marks=""):
    duration = f"<duration>{round(4 * length)}</duration>"
    return f"<note><rest/>{duration}<voice>1</voice><notations>{marks}</notations></note>"


def mark(name):
    return f"<articulations><{name}/></articulations>"


def ornament(name):
    return f"<ornaments><{name}/></ornaments>"


def ending(numbers, bar, repeats=False):
    repeat = '<repeat direction="backward"/>' * repeats
    first = f'<barline location="left"><ending number="{numbers}" type="start"/></barline>'
    return f'{first}{bar}<barline><ending number="{numbers}" type="stop"/>{repeat}</barline>'


def direction(content, sound=""):
    return f"<direction><direction-type>{content}</direction-type>{sound}</direction>"


def dynamic(mark):
    return direction(f"<dynamics><{mark}/></dynamics>")


def words(text, sound=""):
    return direction(f"<words>{text}</words>", sound)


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


def keys_pressed(events):
    """The start, the stop and the key of each note. No key may be pressed while it is down."""
    notes, down = [], {}
    for time_s, *where, message in events:
        place = *where, message[0] & 15, message[1]
        if message[0] & 0xF0 == 0x90 and message[2]:
            assert place not in down
            notes.append(down.setdefault(place, [time_s, None, message[1]]))
        elif message[0] < 0xA0:
            down.pop(place)[1] = time_s
    assert not down
    return list(map(tuple, notes))


def onsets(path, swings=False):
    notes = keys_pressed(read_music(path, swings=swings).song.events())
    return [(round(start_s, 2), key) for start_s, _, key in notes]


def warning(path, **request):
    return "; ".join(losses(Arrangement(path, read_music(path), Request(**request))))


def notes_heard(sound, count, each_s=0.5):
    mono = sound.mean(axis=1) if sound.ndim > 1 else sound
    return [note_at(mono, (n + 0.45) * each_s, (n + 0.8) * each_s) for n in range(count)]


def strength_db(sound, note, start_s, stop_s):
    """Of one note's fundamental in a chord, beside the whole sound."""
    hz, power = signal.periodogram(
        part(sound.mean(axis=1), start_s, stop_s), RATE, "hann", 4 * RATE
    )
    return 10 * np.log10(power[abs(hz / note_hz(note) - 1) < 0.02].sum() / power.sum())
