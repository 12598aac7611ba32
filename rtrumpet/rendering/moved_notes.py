"""Telling the user of notes that were moved by octaves, and of a preset that has them."""

from pathlib import Path

import numpy as np

from rtrumpet.engine.state import Engine
from rtrumpet.errors import log
from rtrumpet.files.presets.folders import factory_id
from rtrumpet.files.presets.loading import load_preset
from rtrumpet.model.preset import Preset
from rtrumpet.native.compiler import Integers
from rtrumpet.player.instruments import section_players
from rtrumpet.tuning.compass import played_notes

# Of those that suit a piece equally, the first is named.
_CANDIDATES = ("default", "tuba", "trombone", "bass-trombone", "trumpet-c", "quintet")


def _has_notes(preset: Preset, notes: Integers) -> Integers:
    ranges = [played_notes(player.instrument) for player in section_players(preset)]
    return np.isin(notes, np.concatenate(ranges)).astype(int)


def report_moved_notes(source: Path, engine: Engine, preset: Preset) -> None:
    """Of all that the engine has played."""
    kept, moved = engine.midi.played_keys
    if not (count := int(moved.sum())):
        return
    notes = np.arange(len(moved), dtype=np.int64) + preset.player.transpose_semitones
    has = {name: _has_notes(load_preset(name), notes) for name in map(factory_id, _CANDIDATES)}
    best = max(has, key=lambda name: (has[name] @ moved, has[name] @ kept))
    found, noun = int(has[best] @ moved), "note" if count == 1 else "notes"
    them = "it" if count == 1 else "them"
    if _has_notes(preset, notes) @ moved == count:
        cure = f"more --voices would find a player for {them}"
    elif found:
        cure = f"--preset {best} has {them if found == count else f'{found} of them'}"
    else:
        cure = f"no factory preset has {them}"
    log.warning(
        f"{source.name}: moved {count} {noun} by octaves into the range of {preset.name}; {cure}"
    )
