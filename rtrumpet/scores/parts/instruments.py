"""Which brass instrument a part is for, by its names, its sound, its program and its band."""

import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

SECTION = "quintet"  # for a part that is just brass
MUTED_TRUMPET = 59
MOST_IN_A_PART = 8  # players, for its chords
_BY_PROGRAM = {56: "default", 57: "trombone", 58: "tuba", MUTED_TRUMPET: "default", 60: "horn"}
_BY_PROGRAM |= dict.fromkeys((61, 62, 63), SECTION)
# Woodwinds and stops that share a word with the brass.
_NOT_BRASS = re.compile(
    r"sax(?!horn)|engl|ingl|anglais|bass?ett?|bassett?o|krumm|crum|gems|organ|orgel|vocal|voice"
    r"|clar|klar|guit|drum"
)
_TRUMPET = r"trumpet|trompet|tromb[ae]\b|trabka|trubka|trombita|\b(tpt?|trpt?|trp|tr)s?\b"
_TRUMPET += "|труб[аы]|トランペット|小[号號]|트럼펫"
_TROMBONE = r"trombon|posaun|puzon|pozoun|basun|\b(tbn|trb|trbn|tromb|tbne|pos)s?\b"
_TROMBONE += "|тромбон|トロンボーン|[长長][号號]|트롬본"
_BASS_KEY = r"((bb?|ee?) ?(b|flat)|es|[ms]i ?b)"
# The first that matches counts. Names are in lower case, without accents, digits or punctuation.
_NAMES = {
    "flugelhorn": r"flu?e?gel|bugle|bugel|fliscorno|flicorno(?! (bas|bar|ten))|"
    r"\b(flghn|flug|flgl?)\b"
    "|フリューゲル",
    "tenor-horn": r"(tenor|alto) horn|alt ?ho+rn|mell?o(ph|f)on|\bmellos?\b|saxhorn alto"
    "|flicorno contralto|アルトホルン|テナーホルン",
    "euphonium": r"euph|eufon|bombardin|bari?y?tone? ?horn|flicorno|saxhorn|tenorhorn|tenor tuba"
    r"|^(st|nd) baritone?s?$|bariton\w* [bt] ?c\b|ユーフォ|эуфониум",
    "bass-trombone": rf"(\bb|bass?|バス|басовый) ?({_TROMBONE}|tbn)|trombone? (bas|baj|bai)"
    "|cimbasso",
    "trombone": rf"{_TROMBONE}|sackbut|bass ?(trumpet|trompet)|\bbones?\b",
    "piccolo": rf"(pic+|pik+).*({_TRUMPET})|({_TRUMPET}).*(pic+|pik+)",
    "cornet": r"[ck]ornet|r[ei]piano|\b(crt|cnt)s?\b|корнет|コルネット",
    "default": _TRUMPET,
    "tuba": r"tub[ae]s?\b|tuben|sousa(ph|f)|helicon|\btbas?\b|ophicl"
    rf"|\b{_BASS_KEY} bass(es)?\b|^bass(es)? (in )?{_BASS_KEY}\b"
    "|туб[аы]|チューバ|大[号號]",
    "horn": r"horns?\b|horner|hoorn|\b(cor|cors|corn[oi]|trompas?|hns?|rog)\b"
    "|валторн|ホルン|[圆圓][号號]|호른",
    SECTION: r"brass|blech|cuivres|ottoni|metales|koper|медн|ブラス",
}
_PATTERNS = {
    preset: re.compile(unicodedata.normalize("NFKD", pattern)) for preset, pattern in _NAMES.items()
}
# MusicXML's sounds whose last words do not name the preset. Other unknown brass goes by its range.
_BY_SOUND = {
    "brass.trombone.bass": "bass-trombone",
    "brass.trombone.contrabass": "bass-trombone",
    "brass.trumpet.bass": "trombone",
    "brass.bugle": "default",
    "brass.bugle.soprano": "default",
    "brass.bugle.alto": "tenor-horn",
    "brass.bugle.mellophone-bugle": "tenor-horn",
    "brass.bugle.baritone": "euphonium",
    "brass.bugle.euphonium-bugle": "euphonium",
    "brass.bugle.contrabass": "tuba",
    "brass.wagner-tuba": "horn",
}
_NOT_A_BARITONE_HORN = re.compile(r"^(voice|wind|pluck)|sax|voc|voi|sing|guit|uk")
_VOICES_AND_SAXOPHONES = (*range(52, 55), *range(64, 68))
# In a brass band, these names alone are enough.
_IN_A_BAND = {"(eb )?sop(rano)?|rep": "cornet", "bass(es)?": "tuba"}
_E_FLAT_HORN, _TREBLE_CLEF_BARITONE = -9, -14
PRESETS = frozenset(_NAMES)


class Description(NamedTuple):
    """What a file says of one part."""

    names: Sequence[str]  # the most telling first
    program: int | None = None
    sound: str = ""  # as in MusicXML's `instrument-sound`
    semitones: int = 0  # from the written pitch to the sounding one


def folded(name: str) -> str:
    """For comparing names as people type them."""
    letters = unicodedata.normalize("NFKD", name.casefold().replace("♭", "b"))
    return " ".join(re.sub("[\u0300-\u036f]", "", letters).split())


def _words(name: str) -> str:
    return " ".join(re.sub(r"[\d_.:/()-]+", " ", folded(name[:200])).split())


def instrument_by_name(name: str) -> str | None:
    words = _words(name)
    found = next((preset for preset, x in _PATTERNS.items() if x.search(words)), None)
    is_shared = found in ("horn", "cornet", "tuba", SECTION)
    return None if is_shared and _NOT_BRASS.search(words) else found


def instrument_by_sound(sound: str) -> str | None:
    if not (sound := sound.strip()).startswith("brass."):
        return None
    return _BY_SOUND.get(sound) or instrument_by_name(sound) or SECTION


def instrument_by_program(program: int | None) -> str | None:
    return _BY_PROGRAM.get(program or 0)


def _instrument(part: Description) -> str | None:
    """A name is the most exact and a program the least, but "Horn" and "Brass" say little."""
    found = [*map(instrument_by_name, part.names), instrument_by_sound(part.sound)]
    named = next((x for x in found if x not in (None, SECTION, "horn")), None)
    programmed = instrument_by_program(part.program)
    if programmed and not named and re.search("bari?y?ton", folded(" ".join(part.names))):
        return "euphonium"
    return named or ("horn" if "horn" in found else programmed or next(filter(None, found), None))


def _in_company(part: Description, preset: str | None, named: set[str | None]) -> str | None:
    """A baritone may be a singer, and a horn in E-flat a French horn. `named` is the company."""
    name, is_band = _words(next(iter(part.names), "")), "cornet" in named
    text = _words(" ".join([part.sound, *part.names]))
    if preset == "horn":
        is_in_e_flat = part.semitones == _E_FLAT_HORN or re.search(r"\be ?(b|flat)\b", text)
        is_tenor = is_in_e_flat or not (part.semitones or re.search(r"french|\bf\b", text))
        return "tenor-horn" if is_band and is_tenor and "default" not in named else preset
    short = next((x for pattern, x in _IN_A_BAND.items() if re.fullmatch(pattern, name)), None)
    if is_band and short and (preset or not (part.program or part.sound)):
        return short
    if preset or _NOT_A_BARITONE_HORN.search(text) or part.program in _VOICES_AND_SAXOPHONES:
        return preset
    has_band = named & {"cornet", "tuba", "euphonium", "tenor-horn", "flugelhorn"}
    is_horn = has_band or part.semitones == _TREBLE_CLEF_BARITONE
    return "euphonium" if is_horn and re.search("bari?y?ton", name) else None


def instruments_of(parts: Sequence[Description]) -> list[str | None]:
    """The preset for each part of a piece, or None for one that is not brass."""
    named = {_instrument(part._replace(program=None)) for part in parts}
    return [_in_company(part, _instrument(part), named) for part in parts]


def program_of(preset: str) -> int:
    likes = {"bass-trombone": "trombone", "euphonium": "tuba", "tenor-horn": "horn"}
    like = likes.get(preset, preset)
    return next((program for program, name in _BY_PROGRAM.items() if name == like), 56)
