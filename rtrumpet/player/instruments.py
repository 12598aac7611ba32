"""The instrument of each part. A section of different ones lists them as its players."""

from dataclasses import replace
from typing import Any

from rtrumpet.model.preset import Preset, SectionPlayer

_SHARED, _OF_THE_FIRST = ("player", "radiation"), ("lips", "tube", "breath")


def _with_changes(own: Preset, first: Preset, section: Preset) -> Preset:
    """A section's preset is its first player's, and whatever it changes holds for the others.

    Changes to lips, tube, breath and timbre hold only for those who have the same tube.
    """
    is_alike = own.tube == first.tube
    changed: dict[str, Any] = {"section": section.section}
    for name in _SHARED + _OF_THE_FIRST * is_alike:
        old, new, mine = (vars(getattr(preset, name)) for preset in (first, section, own))
        changes = {key: value for key, value in new.items() if value != old[key]}
        if "loud_level_db" in changes:  # the volume, which keeps their balance
            level_db = mine["loud_level_db"] + new["loud_level_db"] - old["loud_level_db"]
            changes["loud_level_db"] = min(max(level_db, -60), 0)
        changed[name] = replace(getattr(own, name), **changes)
    if is_alike and section.timbre != first.timbre:
        changed["timbre"] = section.timbre
    return replace(own, **changed)


def section_players(preset: Preset) -> list[SectionPlayer]:
    """One for each voice. With more voices than players, the list starts again."""
    listed, voices = preset.section.players, preset.section.voices
    if not listed:
        return [SectionPlayer(preset.name, preset)] * voices
    players = [
        replace(player, instrument=_with_changes(player.instrument, listed[0].instrument, preset))
        for player in listed[:voices]
    ]
    return [players[part % len(players)] for part in range(voices)]


def with_harmony(preset: Preset, parts: int) -> Preset:
    """With this many parts for an estimator to play, all on the first player's instrument."""
    section = preset.section
    if section.voices < parts:
        section = replace(section, voices=parts, width=section.width * (section.unison > 1))
    players = tuple(
        replace(player, instrument=section.players[0].instrument) if part < parts else player
        for part, player in enumerate(section.players)
    )
    return replace(preset, section=replace(section, players=players))
