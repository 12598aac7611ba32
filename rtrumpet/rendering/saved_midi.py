"""What was played, as the tracks of a MIDI file that plays the same again."""

from collections.abc import Iterable, Iterator
from typing import cast

from rtrumpet.files.midi.notes import is_note_on
from rtrumpet.files.midi.part_events import ScorePart, part_event
from rtrumpet.files.midi.reader import TRACK_NAME
from rtrumpet.files.midi.smf import PORT
from rtrumpet.files.performance import TimedMidi
from rtrumpet.midi.messages import ALL_NOTES_OFF, CONTROL_CHANGE, SYSTEM_EXCLUSIVE, SYSTEM_RESET
from rtrumpet.rendering.song import SongPlayer
from rtrumpet.scores.parts.arrangement import Ensemble
from rtrumpet.scores.parts.survey import Part


def storable(events: Iterable[TimedMidi]) -> Iterator[TimedMidi]:
    """A reset has no place in a file."""
    channels: set[int] = set()
    for event in events:
        if is_note_on(event.message):
            channels.add(event.message[0] & 15)
        if event.message != bytes([SYSTEM_RESET]):
            yield event
            continue
        for channel in sorted(channels):
            yield TimedMidi(event.time_s, bytes([CONTROL_CHANGE | channel, ALL_NOTES_OFF, 0]))


def _track(ensemble: Ensemble, port: int, parts: list[Part], is_score: bool) -> Iterator[TimedMidi]:
    """The first track of an ensemble also has the messages that belong to no part."""
    own = {ensemble.channels[part] for part in parts}
    others = set(ensemble.channels.values()) - own
    is_first = parts[:1] == list(ensemble.channels)[:1]
    opening = [PORT + bytes([port % 256])] * (port > 0)
    opening += [TRACK_NAME + part.name.encode() for part in parts if len(parts) == 1 and part.name]
    for part in parts if is_score else ():
        instrument = part.instrument or ("default" if ensemble.is_pinned else None)
        opening.append(
            part_event(ScorePart(ensemble.channels[part], part.name, instrument, part.number))
        )
    yield from (TimedMidi(0.0, message) for message in opening)
    for event in cast(Iterable[TimedMidi], ensemble.performance.events):
        channel = event.message[0] & 15 if event.message[0] < SYSTEM_EXCLUSIVE else None
        if channel in own or (is_first and channel not in others):
            yield event


def song_tracks(player: SongPlayer) -> list[Iterable[TimedMidi]]:
    """Each part that has its own players has its own track, and each ensemble has its own port."""
    is_score, tracks = player.arrangement.song.is_score, list[Iterable[TimedMidi]]()
    for port, ensemble in enumerate(player.spooled_ensembles):
        parts = list(ensemble.channels)
        groups = [[part] for part in parts] if ensemble.is_pinned else [parts]
        tracks += (_track(ensemble, port, group, is_score) for group in groups)
    return tracks
