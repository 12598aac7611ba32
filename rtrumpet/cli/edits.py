"""A performance as the options of `render` change it."""

from argparse import Namespace
from collections.abc import Iterable
from pathlib import Path
from typing import cast

from rtrumpet.errors import RtrumpetError, log
from rtrumpet.files.performance import Performance, Repeatable, TimedMidi
from rtrumpet.gestures.editing import Editor, Edits
from rtrumpet.gestures.stretching import stretched
from rtrumpet.model.gesture import LONGEST_PERFORMANCE_S, Gesture
from rtrumpet.preset import Preset

_FOR_SONGS = ("part", "stems", "instrument", "swing", "scala", "kbm")
_FOR_MIDI = ("track", "channel", "map", "tuning", "glide", "voices", "phrasing", "gestures", "just")
_FOR_GESTURES = ("vibrato", "pressure")


def _scale(percent: float | None) -> float:
    return 1.0 if percent is None else percent / 100


def _checked_stretch(source: Path, performance: Performance, options: Namespace) -> float:
    """Returns the factor, and warns of each option that means nothing to this kind of file."""
    kind, idle = ("gestures", _FOR_MIDI) if performance.is_gestures else ("MIDI", _FOR_GESTURES)
    kind = "a take" if performance.is_take else kind
    for option in idle + _FOR_SONGS * (not performance.song):
        value = getattr(options, option)
        if value not in (None, "default", []) and value is not False:
            log.warning(f"--{option} does nothing to {source}, which holds {kind}")
    factor = options.stretch or 1.0
    if factor * performance.duration_s > LONGEST_PERFORMANCE_S:
        raise RtrumpetError(f"{source} would last over 24 hours; give a smaller --stretch")
    return factor


def edited_midi(source: Path, performance: Performance, options: Namespace) -> Performance:
    """It is only stretched. The player transposes MIDI, and keeps its attacks crisp."""
    if (factor := _checked_stretch(source, performance, options)) == 1:
        return performance
    written = cast(Iterable[TimedMidi], performance.events)
    events = Repeatable(lambda: (TimedMidi(factor * t, message) for t, message in written))
    if song := performance.song:
        tracks = song.events
        song = song._replace(
            events=lambda: (x._replace(time_s=factor * x.time_s) for x in tracks())
        )
    return performance._replace(
        events=events, duration_s=factor * performance.duration_s, song=song
    )


def edited_gestures(
    source: Path, performance: Performance, preset: Preset, options: Namespace
) -> Performance:
    factor = _checked_stretch(source, performance, options)
    gestures = cast(Iterable[Gesture], performance.events)
    edits = Edits(options.transpose or 0, _scale(options.vibrato), _scale(options.pressure))
    if edits != Edits():
        gestures = Editor(preset, edits).edit(gestures)
    if factor != 1:  # last, as it moves the vibrato out of its band
        gestures = stretched(gestures, factor)
    return performance._replace(events=gestures, duration_s=factor * performance.duration_s)
