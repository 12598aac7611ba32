"""Which brass instrument a part is for, by its name or its General MIDI program."""

import re
import unicodedata

SECTION = "quintet"  # for a part that is just brass
MUTED_TRUMPET = 59
_BY_PROGRAM = {56: "default", 57: "trombone", 58: "tuba", MUTED_TRUMPET: "default", 60: "horn"}
_BY_PROGRAM |= dict.fromkeys((61, 62, 63), SECTION)
# Woodwinds and stops that share a word with the brass.
_NOT_BRASS = re.compile(
    r"sax(?!horn)|engl|ingl|anglais|bass?ett?|bassett?o|krumm|crum|gems|organ|orgel|vocal|voice"
)
_TRUMPET = r"trumpet|trompet|tromb[ae]\b|trabka|trubka|trombita|\b(tpt?|trpt?|trp|tr)s?\b"
_TRUMPET += "|труб[аы]|トランペット|小[号號]|트럼펫"
_TROMBONE = r"trombon|posaun|puzon|pozoun|basun|\b(tbn|trb|trbn|tromb|tbne|pos)s?\b"
_TROMBONE += "|тромбон|トロンボーン|[长長][号號]|트롬본"
# The first that matches counts. Names are in lower case, without accents, digits or punctuation.
_NAMES = {
    "flugelhorn": r"flu?e?gel|bugle|bugel|fliscorno|flicorno(?! (bas|bar|ten))|\bflghn\b"
    "|フリューゲル",
    "euphonium": r"euph|eufon|bombardin|bari?y?tone? ?horn|flicorno|saxhorn|ユーフォ|эуфониум",
    "bass-trombone": rf"(\bb|bass?|バス|басовый) ?({_TROMBONE}|tbn)|trombone? (bas|baj|bai)",
    "trombone": _TROMBONE,
    "piccolo": rf"(pic+|pik+).*({_TRUMPET})|({_TRUMPET}).*(pic+|pik+)",
    "cornet": r"[ck]ornet|\b(crt|cnt)s?\b|корнет|コルネット",
    "default": _TRUMPET,
    "tuba": r"tub[ae]s?\b|tuben|sousa(ph|f)|helicon|\btbas?\b|\b[be] ?(b|flat) bass"
    "|туб[аы]|チューバ|大[号號]",
    "horn": r"horns?\b|horner|hoorn|\b(cor|cors|corn[oi]|trompas?|hns?|rog)\b"
    "|валторн|ホルン|[圆圓][号號]|호른",
    SECTION: r"brass|blech|cuivres|ottoni|metales|koper|медн|ブラス",
}
_PATTERNS = {
    preset: re.compile(unicodedata.normalize("NFKD", pattern)) for preset, pattern in _NAMES.items()
}


def folded(name: str) -> str:
    """For comparing names as people type them."""
    letters = unicodedata.normalize("NFKD", name.casefold())
    return " ".join(re.sub("[\u0300-\u036f]", "", letters).split())


def instrument_by_name(name: str) -> str | None:
    words = " ".join(re.sub(r"[\d_.:/()-]+", " ", folded(name[:200])).split())
    found = next((preset for preset, x in _PATTERNS.items() if x.search(words)), None)
    return None if _NOT_BRASS.search(words) and found in ("horn", "cornet", SECTION) else found


def instrument_by_program(program: int | None) -> str | None:
    return _BY_PROGRAM.get(program or 0)


def instrument_of(name: str, program: int | None) -> str | None:
    """The preset for a part, or None if it is not brass. A name is the more exact."""
    named, programmed = instrument_by_name(name), instrument_by_program(program)
    if programmed and re.search("bari?y?ton", folded(name)):  # which alone might be a singer
        return "euphonium"
    return programmed or named if named in (None, SECTION) else named


def program_of(preset: str) -> int:
    like = {"bass-trombone": "trombone", "euphonium": "tuba"}.get(preset, preset)
    return next((program for program, name in _BY_PROGRAM.items() if name == like), 56)
