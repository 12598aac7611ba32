"""MIDI note numbers, their names and their frequencies."""

STANDARD_A_HZ = 440.0
NOTE_NAME_PATTERN = "[A-G][b#]?"
_NAMES = ("C", "C#", "D", "Eb", "E", "F", "F#", "G", "Ab", "A", "Bb", "B")


def note_hz(note: float) -> float:
    return float(STANDARD_A_HZ * 2 ** ((note - 69) / 12))


def note_name(note: int) -> str:
    """Note 60 is C4."""
    return f"{_NAMES[note % 12]}{note // 12 - 1}"


def note_number(name: str) -> int:
    accidental = {"b": -1, "#": 1}.get(name[1], 0)
    return _NAMES.index(name[0]) + accidental + 12 * (int(name[-1]) + 1)
