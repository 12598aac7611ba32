"""Choosing the parts to play, and a player with an instrument for each."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from unicodedata import normalize

import numpy as np

from rtrumpet.dsp.pitch import note_number
from rtrumpet.effects.settings import EffectsSettings
from rtrumpet.errors import RtrumpetError, suggest
from rtrumpet.files.presets.folders import factory_id
from rtrumpet.files.presets.loading import load_preset
from rtrumpet.player.instruments import section_players
from rtrumpet.preset import Preset, SectionPlayer, without_room
from rtrumpet.scores.parts.instruments import MUTED_TRUMPET, SECTION, folded, instrument_by_name
from rtrumpet.scores.parts.survey import Part
from rtrumpet.tuning.compass import played_notes

# For a line of brass: each instrument, from the middle key at which it takes over.
_BY_REGISTER = (("default", note_number("D4")), ("trombone", note_number("A2")), ("tuba", 0))
# Names for a song's tune, from the surest to the least sure, and for what only accompanies it.
_MELODIES = (
    r"melod|\btune\b|メロディ|мелод|旋律",
    r"vocal|voice|\b(vox|vo[cz]|gesang|chant)\b",
    r"^lead$",
)
_ACCOMPANYING = "counter|contre|gegen|back|harmon|choir|bass"
_DOUBLING_COST = 50.0  # of giving a section's player a second part, beside the costs in `seated`


def _matching(parts: Sequence[Part], wish: str) -> list[Part]:
    """By number, by name, by a piece of the name, or by the instrument in any language."""
    wanted, instrument = folded(wish), instrument_by_name(wish)
    if wanted.isdecimal():
        return [part for part in parts if str(part.number) == wanted.lstrip("0")]
    return (
        [part for part in parts if wanted in (folded(part.name), "all")]
        or [part for part in parts if wanted and wanted in folded(part.name)]
        or [
            part
            for part in parts
            if instrument and part.instrument == instrument and wanted.isalpha()
        ]
    )


def picked_parts(path: Path, parts: Sequence[Part], wishes: Sequence[str]) -> list[Part]:
    picked: set[Part] = set()
    for wish in wishes:
        if not (found := _matching(parts, wish)):
            names = [part.name or str(part.number) for part in parts[:40]]
            raise RtrumpetError(f"{path} has no part {wish!r:.60}; {suggest(wish, names)}")
        picked.update(found)
    return [part for part in parts if part in picked]


def melody_parts(parts: Sequence[Part]) -> list[Part]:
    """Those whose names say that they have the tune."""
    names = {x: folded(x.name) for x in parts if not re.search(_ACCOMPANYING, folded(x.name))}
    found = (
        [part for part in names if re.search(normalize("NFKD", x), names[part])] for x in _MELODIES
    )
    return next(filter(None, found), [])


def preset_name(part: Part) -> str:
    """Of one instrument, even for a part that is just brass."""
    if part.instrument == SECTION:
        return next(name for name, key in _BY_REGISTER if part.middle_key >= key)
    return part.instrument or "default"


def dry(preset: Preset) -> Preset:
    """Without its room, effects and map, so that all the parts of a piece can share theirs."""
    return replace(without_room(preset), effects=EffectsSettings(), controller="default")


def instrument_for(part: Part) -> Preset:
    is_muted = part.program == MUTED_TRUMPET and part.instrument == "default"
    return dry(load_preset("straight-mute" if is_muted else factory_id(preset_name(part))))


def allotted(needs: Sequence[int], voices: int | None) -> list[int]:
    """One voice for each part, and then what is left for those with chords."""
    counts = [1] * len(needs)
    for _ in range(sum(needs) - len(needs) if voices is None else voices - len(needs)):
        neediest = max(range(len(needs)), key=lambda index: needs[index] - counts[index])
        counts[neediest] += counts[neediest] < needs[neediest]
    return counts


def players_for(part: Part, count: int, preset: Preset | None) -> list[SectionPlayer]:
    """Chords for brass get a quintet, if there are voices enough."""
    if preset is None and part.instrument == SECTION:
        quintet = section_players(load_preset(factory_id(SECTION)))
        if count >= len(quintet):
            return [quintet[index % len(quintet)] for index in range(count)]
    return [SectionPlayer(part.title, preset or instrument_for(part))] * count


def seated(
    parts: Sequence[Part], counts: Sequence[int], section: Preset
) -> list[list[SectionPlayer]]:
    """The players of a mixed section that suit each part's notes best. Too few are doubled."""
    from scipy.optimize import linear_sum_assignment

    players, rows = section_players(section), np.repeat(range(len(parts)), counts)
    tubes = [instrument_for(part).tube for part in parts]
    costs = np.empty((len(parts), len(players)))
    for (row, column), _ in np.ndenumerate(costs):
        player, notes = players[column], played_notes(players[column].instrument)
        ends = (player.lowest_note, notes[0]), (player.highest_note, notes[-1])
        middle = np.mean([own if name == "auto" else note_number(name) for name, own in ends])
        is_own = player.instrument.tube == tubes[row]
        outside = np.mean([note.key not in notes for note in parts[row].notes])
        costs[row, column] = (parts[row].middle_key - middle) ** 2 + 1e4 * outside - 1e3 * is_own
    copies = range(len(rows) if len(rows) > len(players) else 1)
    costs = np.hstack([costs + _DOUBLING_COST * copy for copy in copies])
    columns = linear_sum_assignment(costs[rows])[1] % len(players)
    return [[players[column] for column in columns[rows == row]] for row in range(len(parts))]


def section_of(players: Sequence[SectionPlayer], preset: Preset | None) -> Preset:
    """With the room, effects, map and way of playing together of `preset`, if there is one."""
    first = players[0].instrument
    rest = preset or replace(first, name="its instruments")
    section = replace(rest.section, voices=len(players), players=tuple(players))
    own = {name: getattr(rest, name) for name in ("name", "controller", "effects", "room")}
    return replace(first, section=section, **own)
