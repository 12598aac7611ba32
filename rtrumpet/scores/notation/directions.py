"""The signs that MusicXML's `direction`, `sound` and `barline` elements hold."""

import re
from collections.abc import Iterator
from xml.etree.ElementTree import Element

from rtrumpet.files.midi.swing import SWUNG_SHARE
from rtrumpet.scores.notation.words import STRAIGHT, rate, read_words
from rtrumpet.scores.notation.written import MOST_TIMES, Kind, Sign, number
from rtrumpet.scores.parts.instruments import instrument_by_sound

_TYPES = "maxima long breve whole half quarter eighth 16th 32nd 64th 128th 256th 512th 1024th"
_NOTE_LENGTHS = {name: 32 * 0.5**n for n, name in enumerate(_TYPES.split())}
VELOCITY_PER_PERCENT = 0.9
# By the values of the element `mute`. An echo horn is half stopped.
_MUTES = {
    **{"off": "", "on": "straight_mute", "harmon-no-stem": "harmon_mute", "hat": "plunger"},
    **{"harmon-stem": "wah_mute", "stop-mute": "hand", "stop-hand": "hand", "echo": "echo"},
    **{name: f"{name}_mute" for name in ("straight", "cup", "bucket", "solotone")},
    "plunger": "plunger",
}
_JUMPS = {"segno": Kind.SEGNO, "coda": Kind.CODA, "dalsegno": Kind.DAL_SEGNO, "fine": Kind.FINE}
_JUMPS |= {"tocoda": Kind.TO_CODA, "dacapo": Kind.DA_CAPO, "forward-repeat": Kind.REPEAT_START}
_SYMBOLS = {"NoteWhole": "w", "NoteHalf": "h", "NoteQuarter": "q", "Note8th": "e", "Dot": "."}
# The pitches that are written already include an octave shift.
_FOR_THE_EYE = {"rehearsal", "octave-shift", "image", "eyeglasses", "staff-divide"}
_SMALL_OFFSET = 0.26  # A sign that is moved by no more than this still belongs to its note.


def passes_in(text: str | None) -> frozenset[int]:
    """From "1, 3" or "1.-3."."""
    spans = re.findall(r"(\d{1,3})(?:\.? ?- ?(\d{1,3}))?", (text or "")[:400])
    return frozenset(
        n for a, b in spans for n in range(int(a), min(int(b or a), MOST_TIMES + 1) + 1) if n
    )


def _plain_length(name: str | None) -> float:
    return _NOTE_LENGTHS.get((name or "").strip(), 0.0)


def note_length(element: Element, type_tag: str, dot_tag: str | None = None) -> float:
    """Returns the length that a type of note and its dots show, or 0 if there is no such type."""
    dots = len(element.findall(dot_tag)) if dot_tag else 0
    return _plain_length(element.findtext(type_tag)) * (2 - 0.5**dots)


def dynamics_signs(dynamics: Element) -> tuple[Sign, ...]:
    text = "".join(f" {x.text or ''} " if x.tag == "other-dynamics" else x.tag for x in dynamics)
    return read_words("niente" if text == "n" else text)


def _metronome_note(note: Element) -> float:
    normal, actual = (max(number(note.findtext(f"*/{x}-notes")), 1) for x in ("normal", "actual"))
    return note_length(note, "metronome-type", "metronome-dot") * normal / actual


def _metronome(metronome: Element) -> Sign:
    """A tempo, a metric modulation, or the pairs of notes that stand for swing."""
    units: list[float] = []
    sides: list[list[float]] = [[]]
    for child in metronome:
        if child.tag == "beat-unit":
            units.append(_plain_length(child.text))
        elif child.tag == "beat-unit-dot" and units:
            units[-1] *= 1.5 if units[-1] in _NOTE_LENGTHS.values() else 7 / 6  # a second dot
        elif child.tag == "beat-unit-tied" and units:
            units[-1] += note_length(child, "beat-unit", "beat-unit-dot")
        elif child.tag == "metronome-note":
            sides[-1].append(_metronome_note(child))
        elif child.tag == "metronome-relation":
            sides.append([])
    if len(sides) == 2 and len(sides[0]) == len(sides[1]) == 2 and all(sides[0]):
        is_even = sides[1][0] == sides[1][1]
        return STRAIGHT if is_even else Sign(Kind.SWING, (sum(sides[0]), SWUNG_SHARE))
    units = units or list(map(sum, sides))
    if len(units) == 2 and all(units):
        return Sign(Kind.TEMPO_RATIO, units[1] / units[0])
    text = metronome.findtext("per-minute", "")
    if units[0] and (per_minute := rate(text)):
        return Sign(Kind.TEMPO, units[0] * per_minute)
    return Sign(Kind.UNKNOWN, f"metronome mark {text}".strip())


def _swing(swing: Element) -> Sign:
    first, second = (max(number(swing.findtext(x), 1), 1) for x in ("first", "second"))
    pair = 0.5 if swing.findtext("swing-type", "").strip() == "16th" else 1.0
    return Sign(Kind.SWING, (pair, first / (first + second)))


def mute_sign(text: str) -> Sign:
    name = text.strip()
    return Sign(Kind.MUTE, _MUTES[name]) if name in _MUTES else Sign(Kind.UNKNOWN, f"{name} mute")


def _jump_signs(element: Element) -> Iterator[Sign]:
    return (
        Sign(kind, x) for name, kind in _JUMPS.items() if (x := element.get(name, "no")) != "no"
    )


def sound_signs(sound: Element) -> list[Sign]:
    signs = [*_jump_signs(sound), *map(_swing, sound.iterfind("swing"))]
    signs += (mute_sign(mute.text or "") for mute in sound.iterfind("play/mute"))
    for other in sound.iterfind("play/other-play"):
        signs += read_words(other.text or "")
    if tempo := rate(sound.get("tempo", "")):
        signs.append(Sign(Kind.TEMPO, tempo))
    if (percent := number(sound.get("dynamics"))) > 0:
        signs.append(Sign(Kind.LEVEL, VELOCITY_PER_PERCENT * percent))
    if preset := instrument_by_sound(sound.findtext("instrument-change/instrument-sound", "")):
        signs.append(Sign(Kind.INSTRUMENT, preset))
    return [sign._replace(passes=passes_in(sound.get("time-only"))) for sign in signs]


def _text(element: Element) -> str:
    text = element.text or ""
    if element.tag == "symbol":
        return next((typed for name, typed in _SYMBOLS.items() if name in text), text)
    return element.tag if element.tag in ("segno", "coda") else text


def direction_signs(direction: Element) -> list[Sign]:
    signs, texts, line = list[Sign](), [], ""
    for child in direction.iterfind("direction-type/*"):
        kind, name = child.get("type"), child.tag + child.get("number", "1")
        if child.tag in ("words", "symbol", "other-direction", "segno", "coda"):
            texts.append(child)
        elif child.tag == "dynamics":
            signs += dynamics_signs(child)
        elif child.tag == "metronome":
            signs.append(_metronome(child))
        elif child.tag in ("wedge", "dashes", "bracket"):
            line = name if kind == "start" else line
            if kind == "stop":
                signs.append(Sign(Kind.LINE_END, line=name))
            elif kind in ("crescendo", "diminuendo"):
                signs.append(Sign(Kind.HAIRPIN, 1 if kind == "crescendo" else -1, line=name))
        elif child.tag not in _FOR_THE_EYE:
            signs.append(Sign(Kind.UNKNOWN, child.tag))
    said = read_words(" ".join(map(_text, texts))) if texts else ()
    signs += (sign._replace(line=line) for sign in said)
    # A segno or a coda sign counts beside any words, unless they send the player to it.
    if not any(sign.kind in _JUMPS.values() for sign in said):
        signs += (Sign(_JUMPS[x.tag], "") for x in texts if x.tag in _JUMPS)
    played = [sign for sound in direction.iterfind("sound") for sign in sound_signs(sound)]
    # The sound says what the rest means, but one number cannot stand for "fp" or "p-f".
    marks = [sign.value for sign in signs if sign.kind is Kind.DYNAMIC]
    if len(marks) > 1 or (marks and not re.fullmatch("m?(p+|f+)", marks[0])):
        played = [sign for sign in played if sign.kind is not Kind.LEVEL]
    kinds = {sign.kind for sign in played}
    if kinds & {*_JUMPS.values()}:
        kinds |= {*_JUMPS.values()}
    if kinds - {Kind.LEVEL, Kind.UNKNOWN}:
        kinds.add(Kind.UNKNOWN)
    return [sign for sign in signs if sign.kind not in kinds] + played


def offset(element: Element, divisions: float) -> float:
    """How far a direction or a sound lies from where it stands among the notes."""
    found = element.find("sound/offset")
    is_exact = found is not None or element.tag == "sound"
    if found is None and (found := element.find("offset")) is None:
        return 0.0
    quarters = number(found.text) / divisions
    is_seen = abs(quarters) > _SMALL_OFFSET and element.find("sound") is None
    return quarters if is_exact or is_seen or found.get("sound") == "yes" else 0.0


def barline_signs(barline: Element) -> Iterator[Sign]:
    yield from _jump_signs(barline)
    for child in barline:
        if child.tag in ("segno", "coda"):
            yield Sign(_JUMPS[child.tag], barline.get(child.tag, ""))
        elif child.text == "light-heavy" and barline.find("repeat") is None:
            yield Sign(Kind.FINAL_BARLINE)
        elif child.tag == "fermata":
            yield Sign(Kind.FERMATA, 0.0)
        elif child.tag == "ending" and child.get("type") == "start":
            yield Sign(Kind.ENDING, passes_in(child.get("number")) or passes_in(child.text))
        elif child.tag == "ending":
            yield Sign(Kind.ENDING_STOP)
        elif child.tag == "repeat" and child.get("direction") == "forward":
            yield Sign(Kind.REPEAT_START)
        elif child.tag == "repeat":
            times = child.get("times", "").strip()
            yield Sign(Kind.REPEAT_END, int(times[:9]) if times.isdecimal() else None)
            if child.get("after-jump") == "yes":
                yield Sign(Kind.REPEAT_AFTER_JUMP)
