"""Opening whatever holds music: a score, a MIDI file or a gesture file, by its content."""

import re
from pathlib import Path

from rtrumpet.errors import RtrumpetError
from rtrumpet.files.gestures.formats import read_performance
from rtrumpet.files.midi.smf import HEADER
from rtrumpet.files.performance import Performance
from rtrumpet.files.text import open_bytes

_FROM_MUSESCORE = "a MuseScore project; export it as MusicXML, with File > Export"
_FROM_ABC = "ABC notation; turn it into MIDI with abc2midi, or into MusicXML with abc2xml"
_PROJECTS = {
    ".mscz": _FROM_MUSESCORE,
    ".mscx": _FROM_MUSESCORE,
    ".sib": "a Sibelius score; export it as MusicXML, with File > Export",
    ".dorico": "a Dorico project; export it as MusicXML, with File > Export",
    ".mus": "a Finale document; export it as MusicXML, with File > Export",
    ".musx": "a Finale document; export it as MusicXML, with File > Export",
    ".ly": "LilyPond's input; add a \\midi block, and give the MIDI file that lilypond writes",
    ".abc": _FROM_ABC,
}
_START_BYTES = 4096
_ABC = re.compile(rb"(?m)^X: ?\d+\s*$(?s:.*)^K:")


def read_music(
    path: Path,
    track: int | None = None,
    channel: int | None = None,
    swings: bool = False,
    divides: bool = True,
) -> Performance:
    """The tracks of a score are its parts. If it `divides`, each note of a chord has a channel."""
    with open_bytes(path) as file:
        start = file.read(_START_BYTES)
    text = start.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")  # in any encoding
    if HEADER + b"\0" not in start and b"<score-" not in text:
        kind = (
            _FROM_MUSESCORE if b"<museScore" in text else _FROM_ABC if _ABC.search(text) else None
        )
        if kind := _PROJECTS.get(path.suffix.lower(), kind):
            raise RtrumpetError(f"{path} is {kind}")
    if not (start.startswith(b"PK\3\4") or text.startswith(b"<")):
        return read_performance(path, track, channel, swings)
    from rtrumpet.scores.notation.playback import read_score  # whose patterns are slow to compile

    if channel:
        raise RtrumpetError(f"{path} is a score, and has no channels; pick from it with --part")
    return read_score(path, track, swings, divides)
