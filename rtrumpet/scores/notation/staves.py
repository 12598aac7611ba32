"""A score's parts, each with its name, its instruments and its bars."""

import re
from pathlib import Path
from xml.etree.ElementTree import Element

from rtrumpet.errors import RtrumpetError, log
from rtrumpet.scores.notation.bars import PartReader
from rtrumpet.scores.notation.written import ALL_STAVES, Bar, Kind, Staff, check_count
from rtrumpet.scores.parts.instruments import Description, instrument_by_name, instruments_of

# These versions write a bar's repeat sign as a bar with neither notes nor rests.
_OLD_MUSESCORE = re.compile(r"MuseScore [123]\.")


def _descriptions(entry: Element, semitones: float) -> dict[str, Description]:
    """Describes each instrument that a part lists. The part's own name goes with the first."""
    programs = {
        x.get("id"): x.findtext("midi-program", "") for x in entry.iterfind("midi-instrument")
    }
    found: dict[str, Description] = {}
    for listed in entry.findall("score-instrument") or [Element("score-instrument")]:
        names = [listed.findtext("instrument-name", "")]
        names[:0] = [] if found else [entry.findtext("part-name", "")]
        text = programs.get(listed.get("id"), next(iter(programs.values()), "")).strip()
        program = (int(text[:9]) - 1) % 128 if text.isdecimal() else None
        sound = listed.findtext("instrument-sound", "").strip()
        found[listed.get("id", "")] = Description(names, program, sound, round(semitones))
    return found


def _read_bare_names(staff: Staff) -> None:
    """A name without "to" may label a cue, so it counts only for an instrument of this player."""
    signs = (sign for bar in staff.bars for sign in bar.signs)
    own = {staff.instrument, *(x.value for x in signs if x.kind is Kind.INSTRUMENT)} - {None}
    for bar in staff.bars:
        for index, sign in enumerate(bar.signs):
            is_one_word = sign.kind is Kind.UNKNOWN and " " not in sign.value
            if is_one_word and (preset := instrument_by_name(sign.value)) in own:
                bar.signs[index] = sign._replace(kind=Kind.INSTRUMENT, value=preset)


def read_staves(path: Path, root: Element) -> list[Staff]:
    entries = {entry.get("id"): entry for entry in root.iterfind("part-list/score-part")}
    parts: list[tuple[str, dict[str, Description], list[Bar]]] = []
    is_old_musescore = bool(_OLD_MUSESCORE.match(root.findtext("*/encoding/software", "")))
    guessed_repeats = note_count = 0
    for part in root.iterfind("part"):
        reader = PartReader(repeats_empty_bars=is_old_musescore)
        entry = entries.get(part.get("id"), Element("score-part"))
        name, semitones = " ".join(entry.findtext("part-name", "").split()), 0.0
        try:
            for measure in part.iterfind("measure"):
                reader.read(measure)
                note_count += len(reader.bars[-1].notes)
                check_count(path, note_count)
                semitones = reader.semitones[ALL_STAVES] if len(reader.bars) == 1 else semitones
        except (ValueError, ArithmeticError) as error:
            where = f"in bar {len(reader.bars) + 1} of part {len(parts) + 1}, {error!s:.80}"
            raise RtrumpetError(f"cannot read the score {path}: {where}; export it again") from None
        reader.finish()
        parts.append((name, _descriptions(entry, semitones), reader.bars))
        guessed_repeats += reader.guessed_repeats
    if guessed_repeats:
        log.info(f"{path}: took MuseScore's empty bars, {guessed_repeats} in all, for repeat signs")
    presets = iter(instruments_of([x for _, listed, _ in parts for x in listed.values()]))
    staves = []
    for name, listed, bars in parts:
        own, first = {x: next(presets) for x in listed}, next(iter(listed.values()))
        name = name or first.names[-1].strip()
        staves.append(Staff(name, next(iter(own.values())), first.program, own, bars))
        _read_bare_names(staves[-1])
    return staves
