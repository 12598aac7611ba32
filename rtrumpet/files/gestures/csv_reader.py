"""Reading gestures from CSV, one point a row."""

import re
from collections.abc import Iterator
from itertools import dropwhile
from pathlib import Path

from rtrumpet.errors import RtrumpetError, log
from rtrumpet.files.gestures.csv_table import CsvTable
from rtrumpet.files.performance import INSTRUMENT_KEYS, Performance, checked_performance
from rtrumpet.files.text import open_text
from rtrumpet.model.gesture import COLOUR_BANDS_HZ, Gesture, check_gesture

_REQUIRED = ("time", "mouth_pressure", "lip_frequency", "tube_length")
_UNITS = ["s", "pa", "hz", "m"]
_COLOURS = tuple(f"colour_{hz}" for hz in COLOUR_BANDS_HZ)
COLUMN_NAMES = (*_REQUIRED, "lip_damping", "tongue", "gain", *_COLOURS)
LAST_ROW = "last_row"  # 1 there and 0 before, which exposes a cut file
_BY_LETTERS = {name.replace("_", ""): name for name in (*COLUMN_NAMES, LAST_ROW)}


def read_gestures(path: Path) -> Performance:
    instrument: dict[str, str] = {}  # the first pass fills it
    return checked_performance(path, _gestures(path, instrument), _gestures(path), instrument)


def _column_name(cell: str) -> str:
    """`Mouth pressure (Pa)`, `MouthPressure` and `mouth_pressure_pa` all mean `mouth_pressure`."""
    if band := re.match(r"\W*colou?r[\W_]*(\d+)", cell.lower()):
        return f"colour_{band[1]}"
    name = re.sub("_(s|sec|seconds|pa|hz|m|db)$", "", "_".join(re.findall("[a-z]+", cell.lower())))
    return _BY_LETTERS.get(name.replace("_", ""), name)


def _check_header(path: Path, table: CsvTable) -> None:
    missing = table.find_header(_REQUIRED, _column_name)
    if len(missing) == len(_REQUIRED):
        raise RtrumpetError(
            f"{path} is neither MIDI nor gestures; give a MIDI file, a MusicXML score, "
            f"an SDIF or .gest file, or CSV with the columns {', '.join(_REQUIRED)}"
        )
    if missing:
        raise RtrumpetError(f"{path} has no column {', '.join(missing)}; add it to the header")
    for name in dict.fromkeys(table.names):
        if re.fullmatch(r"colour_\d+", name) and name not in _COLOURS:
            raise RtrumpetError(f"{path} has a column {name}; use {', '.join(_COLOURS)}")
        if name in (*COLUMN_NAMES, *INSTRUMENT_KEYS) and table.names.count(name) > 1:
            raise RtrumpetError(f"{path}, line {table.line}: {name} is there twice; remove one")


def _is_units(cells: dict[str, str]) -> bool:
    return [cells.get(name, "").strip(" []()").lower() for name in _REQUIRED] == _UNITS


def _gesture(cells: dict[str, str], table: CsvTable) -> Gesture:
    def optional(column: str) -> float | None:
        cell = cells.get(column, "").strip()
        return table.number(column, cell) if cell else None

    time_s, pressure_pa, lip_hz, length_m = [
        table.number(column, cells.get(column, "")) for column in _REQUIRED
    ]
    colour_db = tuple(optional(column) or 0.0 for column in _COLOURS)
    return Gesture(
        time_s,
        pressure_pa,
        lip_hz,
        length_m,
        optional("lip_damping"),
        optional("tongue") or 0.0,
        optional("gain") or 0.0,
        colour_db if any(colour_db) else (),
    )


def _read_instrument(cells: dict[str, str], instrument: dict[str, str]) -> None:
    for key in INSTRUMENT_KEYS:
        if cell := cells.get(key, "").strip():
            value = cell.lower() if key == "mute" else cell
            if instrument.setdefault(key, value) != value:
                raise RtrumpetError(f"the {key} changes to {value!r}; name one for the whole file")


class _ThousandsDoubt:
    """Pressures such as 2.500 may be thousands, until another shows that the mark is decimal."""

    def __init__(self) -> None:
        self.first: tuple[int, str] | None = None  # the line and the cell
        self._is_settled = False

    def hear(self, cell: str, line: int) -> None:
        if self._is_settled or re.fullmatch(r"\d{1,3}", cell := cell.strip()):
            return
        self._is_settled = not re.fullmatch(r"[1-9]\d?[.,]\d{3}", cell)
        self.first = None if self._is_settled else self.first or (line, cell)


def _gestures(path: Path, instrument: dict[str, str] | None = None) -> Iterator[Gesture]:
    """The pass that is given `instrument` also warns."""
    file, encoding_warning = open_text(path)
    with file:
        _check_header(path, table := CsvTable(file))
        time_s, is_cut, doubt = 0.0, False, _ThousandsDoubt()
        try:
            for cells in dropwhile(_is_units, table.rows()):
                if instrument is not None:
                    _read_instrument(cells, instrument)
                    is_cut = LAST_ROW in table.names and not cells.get(LAST_ROW, "").strip(" 0.,")
                    doubt.hear(cells.get("mouth_pressure", ""), table.line)
                gesture = _gesture(cells, table)
                check_gesture(gesture, time_s)
                time_s = gesture.time_s
                yield gesture
        except RtrumpetError as error:
            raise RtrumpetError(f"{path}, line {table.line}: {error}") from None
    if doubt.first and table.delimiter != ",":
        raise RtrumpetError(
            f"{path}, line {doubt.first[0]}: mouth_pressure is {doubt.first[1]!r}, which is too "
            "little to sound, or has a mark for thousands; write 2500 for 2.500"
        )
    if encoding_warning and not str(instrument).isascii():
        log.warning(f"{path} {encoding_warning}")
    if is_cut:
        log.warning(
            f"{path} stops at {time_s:g} s, and may be cut short; "
            f"copy it again, or write 1 under {LAST_ROW} in its last row"
        )
