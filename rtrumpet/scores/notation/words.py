"""What the words in a score mean.

Each phrase that is known is taken out of the text in turn, and what is left was not understood.
The patterns are for text in lower case and without accents.
"""

import functools
import re
from collections.abc import Callable
from statistics import mean

from rtrumpet.files.midi.swing import SWUNG_SHARE
from rtrumpet.scores.notation.written import LAST_TIME, MOST_TIMES, Kind, Sign, number
from rtrumpet.scores.parts.instruments import SECTION, folded, instrument_by_name

STRAIGHT = Sign(Kind.SWING, (1.0, 0.5))
_LONGEST_TEXT = 200
_Meaning = Sign | Callable[[re.Match[str]], list[Sign]] | None

# The notes, dots and dynamics of Unicode and of music fonts (SMuFL), as they would be typed.
_GLYPHS = {
    " w": "\U0001d15d\ue1d2\ueca2",
    " h": "\U0001d15e\U0001d157\ue1d3\ueca3",
    " q": "♩\U0001d15f\U0001d158\ue1d5\ueca5",
    " e": "♪\U0001d160\ue1d7\ueca7",
    " x": "\U0001d161\ue1d9\ueca9",
    ".": "\U0001d16d\ue1e7\uecb7",
    "": "\U0001d165",
    " segno ": "\U0001d10b\ue047",
    " coda ": "\U0001d10c\ue048",
    "-": "\N{EN DASH}\N{EM DASH}",
    "'": "\N{RIGHT SINGLE QUOTATION MARK}",
    **{letters: chr(0xE520 + n) for n, letters in enumerate("pmfrsz")},
    **{x: chr(0xE52A + n) for n, x in enumerate(("ppp", "pp", "mp", "mf", "pf", "ff", "fff"))},
}
_TYPED = {ord(glyph): typed for typed, glyphs in _GLYPHS.items() for glyph in glyphs}

_UNITS = {"w": 4.0, "h": 2.0, "q": 1.0, "e": 0.5, "x": 0.25}
_UNITS |= {"half": 2.0, "minim": 2.0, "quarter": 1.0, "crotchet": 1.0, "eighth": 0.5, "quaver": 0.5}
_UNIT = rf"((?:dotted )?\b(?:{'|'.join(_UNITS)})\b(?: note)?(?: ?\.)?)"
_RATE = r"(\d+(?:[.,]\d+)?)(?: ?(?:-|~|to) ?(\d+(?:[.,]\d+)?))?"
_ABOUT = r"(?:(?:ca?|circa|approx|about|env|etwa)\b\.? ?|~ ?)?"
_TEMPI = {
    **{"grave": 40, "largo": 50, "lento": 52, "larghetto": 63, "adagio": 71, "andantino": 94},
    **{"andante": 88, "moderato": 108, "allegretto": 116, "allegro": 140, "vivace": 168},
    **{"vivo": 168, "prestissimo": 200, "presto": 184},
}
# These and the next two are everyday words. In "slow fall" or "faster vibrato" they are no tempo.
_PLAIN_TEMPI = {
    r"(nicht|not|pas)( zu| too| trop)? (schnell|fast|vite|langsam|slow|lent)": 108,
    r"slow(ly)?|ballad|langsam|lent(ement)?": 66,
    r"moderate(ly)?|medium|massig|modere": 112,
    r"fast|bright(ly)?|lively|quick(ly)?|schnell|lebhaft|rasch|vif|vite": 160,
}
_SLOWER = "slower|langsamer|moins vite|plus lent"
_FASTER = "faster|quicker|schneller|plus vite"
_SLOW, _FAST = "lento|adagio|largo|tranquillo", "mosso|moto|allegro|vivo|vivace|presto|animato"
_A_LITTLE = r"(poco |a little |slightly |etwas |un peu )?"

_MUTES = {
    "cup_mute": "cup|bol",
    "bucket_mute": "bucket|velvet(one)?",
    "solotone_mute": "solo.?tone|clear.?tone",
    "wah_mute": "w[ao][hw]?.?w[ao][hw]?",
    "harmon_mute": "harmon",
    "plunger": "plunger|hat|derby",
    "hand": "stopped|gestopft|bouchee?s?|chius[oi]",
    "straight_mute": r"(straight|str?\.?) ?(mutes?|mt)|seche",
}
_MUTED = r"(con ?)?sord\w*|sourd\w*|mut(e[sd]?)?|\w*dampf\w*|demper|сурдин\w*"
_ANY_MUTE = rf"(({'|'.join(_MUTES.values())})( mutes?)?|{_MUTED})"
_WITHOUT = r"senza|ohne|sans|sin|zonder|без|no|non|without|w/o"
_REMOVE = r"remove|take (out|off)|lose|via|ote[rz]|enleve[rz]|retire[rz]|leva\w*|togli\w*|quit\w+"
_HARMON = r"(?:harmon|wa[hw]?.?wa[hw]?)(?: mutes?)?"
_EFFECTS = {
    "flutter": r"flutter\w*(.?tongu\w+)?|flatter\w*|flzg?|fltg?|flatt|frull\w*|f\.t",
    "growl": r"growl\w*",
    "half_valve": r"(half|1.2).?valve[ds]?|h\.v",
    "brassy": r"cuivre[esz]*|brassy|schmetternd",
    "subtone": r"sub.?tone",
}
_MARKS = {
    "long_fall": r"(long|slow) (fall|drop)(.?off)?",
    "fall": r"((short|quick|fast) )?fall(.?off)?",
    "doit": "doit",
    "scoop": "scoop|smear",
    "plop": "plop",
    "rip": "rip",
    "shake": "shake|lip trill",
}

_DYNAMIC = r"(?:p{1,6}|f{1,6}|m[pf]|pf|[sr]?f{1,3}z?p{0,2})"
_GOAL = rf"(\.? (al|to) (niente|{_DYNAMIC}))?"  # In "dim. al pp", the pp is still to come.
_SPELLED = {"forte": "f", "pianissimo": "pp", "fortissimo": "ff", "niente": "n"}
_ORDINALS = {"1st": 1, "first": 1, "2nd": 2, "second": 2, "3rd": 3, "third": 3, "last": LAST_TIME}
_PASS = re.compile(rf"\b({'|'.join(_ORDINALS)}|\d(?=x only)) ?(?:time|x)\b")
_JUMP_TAIL = r"( (al|to|the|e|poi|la|then|fine?|coda|segno|\d|i+|\d\w\w|end(ing)?))*"
# A jump is the whole of its text, so that a remark which mentions one is none.
_JUMPS = {
    Kind.DA_CAPO: rf"((m[ei]n\w*|scherzo|mar[cs]\w+|then) )?(d ?c|da capo){_JUMP_TAIL}",
    Kind.DAL_SEGNO: rf"(then )?(d ?s( ?s)?|dal segno){_JUMP_TAIL}",
    Kind.TO_CODA: r"(to|al|alla|zur|go to)( the)?( coda)+( \d| i+)?( (on|after) d ?[cs])?",
    Kind.FINE: "fine|fin",
    Kind.CODA: r"coda( coda)?( \d| i+)?",
    Kind.SEGNO: "segno",
}
# Words that only qualify others, or that ask nothing of the sound.
_FILLERS = re.compile(
    r"(?!8v|15m)\d+\w{0,2}|[a-z]|i+|un|poco|pochiss\w*|molto|assai|sempre|sub(ito)?|ed|ma|non|troppo|con|al"
    r"|the|and|with|in|on|to|take|put|insert|change|use|mit|avec|mett\w+|la|le|les|di|alla|very|sehr"
    r"|much|up"
    r"|tempo|feel|style|ca|bpm|sol[oi]|tutti|unis(on)?|div(isi)?|trio|intro\w*|attacca|gliss\w*"
    r"|blues|rock|latin|funk|jazz|waltz|bossa"
)


def rate(text: str) -> float | None:
    """The number of a metronome mark, or the middle of its range."""
    found = re.search(_RATE, text.translate(_TYPED))
    return mean(number(x[:12]) for x in found.groups() if x) if found else None


def _unit(text: str) -> float:
    return _UNITS[text.removeprefix("dotted ").split()[0].strip(".")] * (
        1.5 if text.startswith("dotted") or text.endswith(".") else 1.0
    )


def _tempo(found: re.Match[str]) -> list[Sign]:
    return [Sign(Kind.TEMPO, _unit(found[1]) * (rate(found[0]) or 0.0))]


def _ratio(ratio: float) -> _Meaning:
    """Its pattern starts with `_A_LITTLE`."""
    return lambda found: [Sign(Kind.NAMED_RATIO, ratio ** (0.5 if found[1] else 1))]


def _dynamics_by_pass(found: re.Match[str]) -> list[Sign]:
    later = frozenset(range(2, MOST_TIMES + 1))
    first = Sign(Kind.DYNAMIC, found[1], passes=frozenset({1}))
    return [first, Sign(Kind.DYNAMIC, found[2], passes=later)]


def _stem(wording: str) -> str:
    return rf"({_HARMON}\W*)?({wording})(\W*{_HARMON})?"


def _compiled(*phrases: tuple[str, _Meaning]) -> list[tuple[re.Pattern[str], _Meaning]]:
    return [(re.compile(rf"(?<!\w)(?:{x})(?!\w)"), meaning) for x, meaning in phrases]


_PHRASES = _compiled(
    (rf"({_WITHOUT}|don't) ((rit|rip|rep|rall|accel|cresc|dim|slow|fall|shake)\w*( down)?)", None),
    (rf"{_UNIT} ?= ?{_ABOUT}{_RATE}", _tempo),
    (rf"{_UNIT} ?= ?{_UNIT}", lambda x: [Sign(Kind.TEMPO_RATIO, _unit(x[2]) / _unit(x[1]))]),
    (
        rf"(m\.? ?m\.? ?=?|tempo ?=|tempo(?= \d\d)|bpm ?=?|=) ?{_ABOUT}{_RATE}|{_RATE} ?bpm",
        lambda x: [Sign(Kind.BEAT_TEMPO, rate(x[0]))],
    ),
    (r"(double|half).?time feel", None),
    (r"double.?(time|tempo)|doppio (movimento|tempo)|twice as fast", Sign(Kind.TEMPO_RATIO, 2.0)),
    (r"half.?(time|tempo)|doppio piu lento|twice as slow", Sign(Kind.TEMPO_RATIO, 0.5)),
    (r"(l'i|lo )stesso tempo|same tempo", Sign(Kind.SAME_BEAT)),
    (
        r"(a )?tempo (i|1)[o°]?|tempo primo|(1er|erstes|first) (tempo|mouvt)",
        Sign(Kind.FORMER_TEMPO, 1),
    ),
    (r"tempo (ii|2|secondo)", Sign(Kind.FORMER_TEMPO, 2)),
    (r"(a|in|im) tempo|au mouv\w*", Sign(Kind.FORMER_TEMPO, 0)),
    (rf"{_A_LITTLE}(meno ({_FAST})|piu ({_SLOW})|meno$)", _ratio(0.8)),
    (rf"{_A_LITTLE}(piu ({_FAST})|meno ({_SLOW}))", _ratio(1.2)),
    (
        r"rit|ritard\w*|riten\w*|rall\w*|allarg\w*|slowing|slow down|cedez",
        Sign(Kind.TEMPO_RAMP, 0.7),
    ),
    (r"accel\w*|string\w+o|string(?=\.)|affrett\w*|pressez", Sign(Kind.TEMPO_RAMP, 1.3)),
    *((word, Sign(Kind.NAMED_TEMPO, tempo)) for word, tempo in _TEMPI.items()),
    (r"(tempo di|alla) marcia|(quick )?march tempo|quick march", Sign(Kind.MARCH_TEMPO, 120)),
    (_stem(rf"stem (out|off|removed)|({_WITHOUT}) (stem|tube)"), Sign(Kind.MUTE, "harmon_mute")),
    (_stem(r"stem (in|extended)|(with|w/|w\.|avec) ?(stem|tube)"), Sign(Kind.MUTE, "wah_mute")),
    (rf"(prepare|ready) {_ANY_MUTE}|{_ANY_MUTE} ready", None),
    (
        rf"({_WITHOUT}|{_REMOVE})( (the|l[aei]s?|il|den))? {_ANY_MUTE}|unmuted?|ungedampft"
        rf"|{_ANY_MUTE}\W{{1,2}}(out|off|away|removed|via|weg|ab)|s\. ?sord"
        r"|open(?! (for|repeat|solos?|till?)\b)|offen|ouverts?|apert[oi]|abierto",
        Sign(Kind.MUTE, ""),
    ),
    *((rf"({x})( mutes?)?", Sign(Kind.MUTE, name)) for name, x in _MUTES.items()),
    (_MUTED, Sign(Kind.MUTE)),
    *((rf"({_WITHOUT}|end) ({x})", Sign(Kind.EFFECT_END, name)) for name, x in _EFFECTS.items()),
    *((x, Sign(Kind.EFFECT, name)) for name, x in _EFFECTS.items()),
    (r"(modo )?ord(in\w*)?|nat(ur\w+)?|norm(al\w*)?|full (tone|valve)", Sign(Kind.EFFECT_END, "")),
    *((x, Sign(Kind.MARK, name)) for name, x in _MARKS.items()),
    (
        r"(no|non|not|don't) sw[iu]ng|(straight|even) (8|eigh|16|quav)\S*|straight(?! ahead)",
        STRAIGHT,
    ),
    (
        r"(sw[iu]ng|shuffle) (16|sixteenth)\S*|16th (note )?swing",
        Sign(Kind.SWING, (0.5, SWUNG_SHARE)),
    ),
    (r"(sw[iu]ng(ing)?|shuffle)( (8|eigh|quav)\S*)?", Sign(Kind.SWING, (1.0, SWUNG_SHARE))),
    (rf"(cresc\w*|cres){_GOAL}", Sign(Kind.HAIRPIN, 1)),
    (rf"(decres\w*|decr|dim|dimin\w*|morendo|smorz\w*|calando){_GOAL}", Sign(Kind.HAIRPIN, -1)),
    (r"piu f(orte)?|meno p(iano)?", Sign(Kind.LEVEL_STEP, 1)),
    (r"piu p(iano)?|meno f(orte)?", Sign(Kind.LEVEL_STEP, -1)),
    (rf"({_DYNAMIC}) ?[-/] ?({_DYNAMIC})", _dynamics_by_pass),
    *((word, Sign(Kind.DYNAMIC, mark)) for word, mark in _SPELLED.items()),
    (r"(con|with|take) (rep\w*|rip\w*)", Sign(Kind.REPEAT_AFTER_JUMP)),
    (
        r"^\W*(?:play |repeat )?(?:(\d\d?) ?(?:x|times|mal|fois)|x ?(\d\d?))(?=\W*$)",
        lambda x: [Sign(Kind.TIMES, int(x[1] or x[2]))],
    ),
    (r"^\+$", Sign(Kind.MARK, "stopped")),
    (r"^o$", Sign(Kind.MARK, "open")),
    (r"^play$|both times", Sign(Kind.TACET, frozenset())),
)
_PLAIN_PHRASES = _compiled(
    (rf"{_A_LITTLE}({_SLOWER})", _ratio(0.8)),
    (rf"{_A_LITTLE}({_FASTER})", _ratio(1.2)),
    *((x, Sign(Kind.NAMED_TEMPO, tempo)) for x, tempo in _PLAIN_TEMPI.items()),
)


def _taken_out(
    text: str, phrases: list[tuple[re.Pattern[str], _Meaning]]
) -> tuple[list[Sign], str]:
    """The signs in the order of the text, and the text with gaps in their places."""
    found: list[tuple[int, list[Sign]]] = []
    for pattern, meaning in phrases:
        for match in pattern.finditer(text):
            if meaning:
                found.append((match.start(), meaning(match) if callable(meaning) else [meaning]))
            text = text[: match.start()] + " " * len(match[0]) + text[match.end() :]
    return [sign for _, signs in sorted(found, key=lambda x: x[0]) for sign in signs], text


def _unknown(text: str) -> list[str]:
    return [word for word in re.findall(r"[\w']+", text) if not _FILLERS.fullmatch(word)]


def _whole_text(rest: str, passes: frozenset[int]) -> Sign | None:
    """A jump, a change of instrument or a tacet, if `rest` is that and no more."""
    words = " ".join(re.findall(r"\w+", rest))
    for kind, pattern in _JUMPS.items():
        if re.fullmatch(pattern, words):
            return Sign(kind, "")
    if passes and words in ("tacet", "tacet only"):
        return Sign(Kind.TACET, passes)
    if passes - {LAST_TIME} and words in ("only", "play", "play only"):
        return Sign(Kind.TACET, frozenset(range(1, MOST_TIMES + 1)) - passes)
    change = re.fullmatch(
        r"((change|switch|back) to|to|take|muta|prene[rz]|nimmt)( \w+){1,4}", words
    )
    if change and (preset := instrument_by_name(words)) not in (None, SECTION):
        return Sign(Kind.INSTRUMENT, preset)
    return None


def _with_one_mute(signs: list[Sign]) -> list[Sign]:
    """A mute of no stated kind is a straight one, unless the text also names a kind."""
    is_named = any(x.kind is Kind.MUTE and x.value for x in signs)
    plain, straight = Sign(Kind.MUTE), Sign(Kind.MUTE, "straight_mute")
    return [straight if x == plain else x for x in signs if not (is_named and x == plain)]


@functools.lru_cache(maxsize=1024)
def read_words(text: str) -> tuple[Sign, ...]:
    """All are at position 0."""
    text = " ".join(text[:_LONGEST_TEXT].split())
    typed = text.translate(_TYPED)
    rest = folded(typed)
    passes = frozenset(_ORDINALS[x] if x in _ORDINALS else int(x) for x in _PASS.findall(rest))
    if passes and len(clauses := re.split(r"[,;(]", text)) > 1:  # as in "p (2nd time f)"
        each = [read_words(clause) for clause in clauses]
        if all(own and own[0].kind not in (Kind.UNKNOWN, Kind.TACET) for own in each):
            return sum(each, ())
    signs, rest = _taken_out(_PASS.sub("", rest), _PHRASES)
    # A capital F is a key, and "p. 2" is a page. A dynamic follows one unknown word at most.
    dynamic = re.search(rf"(?<![\w.']){_DYNAMIC}(?![\w']|\. ?\d)", rest)
    if dynamic and dynamic[0] in re.findall("[a-z]+", typed, re.IGNORECASE):
        before, after = rest[: dynamic.start()], rest[dynamic.end() :]
        if len(_unknown(before)) < 2:
            signs, rest = [Sign(Kind.DYNAMIC, dynamic[0]), *signs], before + after
    plain, without_plain = _taken_out(rest, _PLAIN_PHRASES)
    if not (_unknown(without_plain) or any(x.kind in (Kind.MARK, Kind.EFFECT) for x in signs)):
        signs, rest = signs + plain, without_plain
    signs = [x._replace(passes=passes or x.passes) for x in _with_one_mute(signs)]
    if whole := _whole_text(rest, frozenset() if signs else passes):
        return (*signs, whole)
    unknown = [word for word in _unknown(rest) if not (passes and word == "only")]
    if unknown or (passes and not signs):
        signs.append(Sign(Kind.UNKNOWN, " ".join(unknown) if signs else text))
    return tuple(signs)
