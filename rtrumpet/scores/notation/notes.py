"""One of MusicXML's `note` elements: its pitch, its marks, and whether it is to be played."""

import math
import re
from collections.abc import Iterator, Mapping
from xml.etree.ElementTree import Element

from rtrumpet.scores.notation import directions
from rtrumpet.scores.notation.words import read_words
from rtrumpet.scores.notation.written import Kind, Sign, WrittenNote, number

STEPS = "CDEFGAB"
_SEMITONES = (0, 2, 4, 5, 7, 9, 11)
_ACCIDENTALS = {"natural": 0, "sharp": 1, "flat": -1, "double-sharp": 2, "flat-flat": -2}
_QUARTER_TONES = {"quarter-sharp": 0.5, "quarter-flat": -0.5, "sori": 0.5, "koron": -0.5}
_QUARTER_TONES |= {"three-quarters-sharp": 1.5, "three-quarters-flat": -1.5}
_QUARTER_TONES |= {
    f"{name}-{way}": _ACCIDENTALS[name] + step
    for name in _ACCIDENTALS
    for way, step in (("up", 0.5), ("down", -0.5))
}
_PLAYED = {
    *("staccato", "staccatissimo", "spiccato", "detached-legato", "tenuto", "accent", "stress"),
    *("strong-accent", "breath-mark", "caesura", "doit", "scoop", "plop", "shake", "trill-mark"),
    *("mordent", "inverted-mordent", "turn", "inverted-turn", "stopped", "half-muted", "open"),
}
_SAME_AS = {"falloff": "fall", "smear": "scoop", "open-string": "open"}
_WITH_A_LONG_LINE = {"fall": "long_fall", "scoop": "rip"}
# Marks that MusicXML has no element for go by their names in music fonts (SMuFL).
_GLYPHS = {
    "brassFall.*Long": "long_fall",
    "brassFall": "fall",
    "brassDoit": "doit",
    "brassLift": "rip",
    "brass(Scoop|Smear)": "scoop",
    "brassPlop": "plop",
    "brassMuteClosed": "stopped",
    "brassMuteHalfClosed": "half-muted",
    "brassMuteOpen": "open",
}
_COVERS = {"yes": "stopped", "half": "half-muted", "no": "open"}
_TIES = {"start": ["tie"], "stop": ["tied"], "continue": ["tie", "tied"]}
_GROUPS = ("articulations", "ornaments", "technical")
# These are read elsewhere, or ask nothing of the sound.
_PASSED_OVER = {
    *("slur", "tuplet", "wavy-line", "accidental-mark", "fingering", "double-tongue"),
    *("triple-tongue", "footnote", "level", "non-arpeggiate", "tied"),
}
_UNPLAYED_HEADS = ("x", "cross", "circle-x", "diamond", "triangle")
_UNMEASURED = 4


def _written_step(element: Element) -> tuple[int, float] | None:
    """Returns the steps above C-1 and the alteration, if the note has a pitch."""
    if (pitch := element.find("pitch")) is None:
        return None
    if len(step := pitch.findtext("step", "").strip().upper()) != 1 or step not in STEPS:
        raise ValueError(f"{step!r} is no note")
    if not -1 <= (octave := round(number(pitch.findtext("octave"), -2))) <= 9:
        raise ValueError(f"the note {step} has no octave from -1 to 9")
    alter = number(pitch.findtext("alter"))
    if alter == round(alter):  # MuseScore 3 shows a quarter tone only by its accidental.
        alter = _QUARTER_TONES.get(element.findtext("accidental", ""), alter)
    return STEPS.index(step) + 7 * (octave + 1), alter


def _key(step: int, alter: float) -> float:
    return 12 * (step // 7) + _SEMITONES[step % 7] + alter


def _neighbours(
    element: Element, step: int, alter: float, alters: Mapping[int, float], key: list[float]
) -> tuple[int, int]:
    """An ornament follows its own accidentals, or else those of the bar, or else the key."""
    near = {x: alters.get(step + x, key[(step + x) % 7]) for x in (-1, 1)}
    is_lower = element.find("notations/ornaments/mordent") is not None
    is_turn = any("turn" in x.tag for x in element.iterfind("notations/ornaments/*"))
    for mark in element.iterfind("notations//accidental-mark"):
        side = -1 if is_lower or (is_turn and mark.get("placement") == "below") else 1
        near[side] = _ACCIDENTALS.get(mark.text or "", near[side])
    below, above = (round(_key(step + x, near[x]) - _key(step, alter)) for x in (-1, 1))
    stated = element.find("notations/ornaments/*[@trill-step]")
    if stated is not None and (size := {"half": 1, "whole": 2}.get(stated.get("trill-step", ""))):
        below, above = -size, size
    return below or -1, above or 1


def _read_tremolo(tremolo: Element, element: Element, note: WrittenNote) -> None:
    """Each stroke halves the notes, as a beam does. A tuplet has as many as it shows."""
    kind = tremolo.get("type", "single")
    strokes = min(round(number(tremolo.text, 3)), 8)
    note.strokes = strokes if strokes > 0 and kind != "unmeasured" else _UNMEASURED
    plain = directions.note_length(element, "type")
    shown = directions.note_length(element, "type", "dot") or note.length
    unit = min(plain or 2 ** math.floor(math.log2(shown or 1)), 1.0) / 2**note.strokes
    note.repetitions = max(round(shown / unit), 1)
    if kind in ("start", "stop"):
        note.marks.add(f"tremolo-{kind}")


def _read_marks(element: Element, note: WrittenNote) -> Iterator[Sign]:
    notations = element.iterfind("notations/*")
    for mark in (y for x in notations for y in (x if x.tag in _GROUPS else [x])):
        name, text = _SAME_AS.get(mark.tag, mark.tag), mark.get("smufl") or mark.text or ""
        if name.startswith("other-"):
            name = next((x for glyph, x in _GLYPHS.items() if re.match(glyph, text)), name)
        elif mark.get("line-length") == "long":
            name = _WITH_A_LONG_LINE.get(name, name)
        if name == "harmon-mute":
            note.marks.add(_COVERS.get(mark.findtext("harmon-closed", "").strip(), "open"))
            yield Sign(Kind.HARMON)
        elif name in _PLAYED or name in _GLYPHS.values():
            note.marks.add(name)
            if name == "open":
                yield Sign(Kind.OPEN)
        elif name in ("glissando", "slide"):
            if mark.get("type") == "start":
                note.marks.add("glissando")
        elif name == "fermata":
            yield Sign(Kind.FERMATA, note.length)
        elif name == "dynamics":
            yield from directions.dynamics_signs(mark)
        elif name == "tremolo":
            _read_tremolo(mark, element, note)
        elif name.startswith("other-") and text.strip():
            yield from read_words(text)
        elif name not in _PASSED_OVER:
            yield Sign(Kind.UNKNOWN, name)


def read_note(
    element: Element, at: float, length: float, alters: dict[int, float], key: list[float]
) -> tuple[WrittenNote | None, list[Sign]]:
    """A rest gives only signs. `alters` holds the bar's accidentals, and `key` the signature's."""
    voice, staff = (element.findtext(x, "").strip() or "1" for x in ("voice", "staff"))
    passes = directions.passes_in(element.get("time-only"))
    note = WrittenNote(at, length, 0.0, voice, staff, set(), passes)
    signs = list(_read_marks(element, note))
    if element.find("rest") is not None:
        return None, signs
    if found := _written_step(element):
        note.pitch, alters[found[0]] = _key(*found), found[1]
        if element.find("notations/ornaments") is not None:
            note.neighbours = _neighbours(element, *found, alters, key)
    for end in (*element.iter("tie"), *element.iter("tied")):
        note.marks.update(_TIES.get(end.get("type", ""), ()))
    if percent := element.get("dynamics"):
        note.level = directions.VELOCITY_PER_PERCENT * number(percent)
    if mute := element.findtext("play/mute"):
        sign = directions.mute_sign(mute)
        if sign.kind is Kind.MUTE:
            note.mute = sign.value
        else:
            signs.append(sign)
    if (instrument := element.find("instrument")) is not None:
        note.instrument = instrument.get("id", "")
    if (grace := element.find("grace")) is not None:
        note.stolen = min(max(number(grace.get("steal-time-following")) / 100, 0.0), 0.9)
        if grace.get("steal-time-previous"):
            note.marks.add("closing")
    elif not length:
        signs.append(Sign(Kind.UNKNOWN, "note with no duration"))
    head = element.findtext("notehead", "").strip()
    if element.find("cue") is not None:  # Its marks are another player's too.
        note.silence, signs = "cue note", [x for x in signs if x.kind is Kind.FERMATA]
    elif head == "slash":
        note.silence = "slash"
    elif not found:
        note.silence = "drum note"
    elif note.level == 0:
        note.silence = "note, with a dynamic of 0"
    elif head in _UNPLAYED_HEADS:
        signs.append(Sign(Kind.UNKNOWN, f"{head} notehead"))
    return note, signs
