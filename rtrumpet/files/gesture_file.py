"""Gestures as CSV, one point a row."""

import csv
import re
from collections.abc import Iterator
from pathlib import Path

from rtrumpet.errors import RtrumpetError
from rtrumpet.files.performance import Performance
from rtrumpet.files.text import open_text
from rtrumpet.model.gesture import Gesture, check_gesture

_REQUIRED = ("time", "mouth_pressure", "lip_frequency", "tube_length")
_MOST_TITLE_LINES = 20


def read_gestures(path: Path) -> Performance:
    """Checks the whole file first, so that a fault in its last line wastes no rendering."""
    duration_s = max((gesture.time_s for gesture in _gestures(path)), default=None)
    if duration_s is None:
        raise RtrumpetError(f"{path} has no rows below its header; add at least two")
    return Performance(_gestures(path), duration_s)


def _column_name(cell: str) -> str:
    """`Mouth pressure (Pa)` and `mouth_pressure_pa` both mean `mouth_pressure`."""
    return re.sub("_(s|pa|hz|m)$", "", "_".join(re.findall("[a-z]+", cell.lower())))


def _find_header(path: Path, lines: Iterator[str]) -> tuple[int, str, list[str]]:
    missing = list(_REQUIRED)
    for number, line in zip(range(1, _MOST_TITLE_LINES + 1), lines, strict=False):
        for delimiter in ",;\t":
            names = [_column_name(cell) for cell in line.split(delimiter)]
            missing = min(missing, [name for name in _REQUIRED if name not in names], key=len)
            if not missing:
                return number, delimiter, names
    if len(missing) < len(_REQUIRED):
        raise RtrumpetError(f"{path} has no column {', '.join(missing)}; add it to the header")
    raise RtrumpetError(
        f"{path} is neither MIDI nor gestures; give a MIDI file, "
        f"or CSV with the columns {', '.join(_REQUIRED)}"
    )


def _number(column: str, cell: str, delimiter: str) -> float:
    try:
        # Where commas separate cells, one inside a number may as well mark thousands.
        return float(cell if delimiter == "," else cell.replace(",", "."))
    except ValueError:
        raise RtrumpetError(f"{column} is {cell!r}; write a plain number such as 1.5") from None


def _gesture(row: list[str], names: list[str], delimiter: str) -> Gesture:
    if "".join(row[len(names) :]).strip():
        raise RtrumpetError("there are more cells than columns; write decimals with a point")
    cells = dict(zip(names, row, strict=False))
    time_s, pressure_pa, lip_hz, length_m = [
        _number(column, cells.get(column, ""), delimiter) for column in _REQUIRED
    ]
    damping, tongue = cells.get("lip_damping", "").strip(), cells.get("tongue", "").strip()
    return Gesture(
        time_s,
        pressure_pa,
        lip_hz,
        length_m,
        _number("lip_damping", damping, delimiter) if damping else None,
        _number("tongue", tongue, delimiter) if tongue else 0.0,
    )


def _gestures(path: Path) -> Iterator[Gesture]:
    with open_text(path) as file:
        header_line, delimiter, names = _find_header(path, file)
        rows, time_s = csv.reader(file, delimiter=delimiter, skipinitialspace=True), 0.0
        try:
            for row in rows:
                if "".join(row).strip():
                    gesture = _gesture(row, names, delimiter)
                    check_gesture(gesture, time_s)
                    time_s = gesture.time_s
                    yield gesture
        except (RtrumpetError, csv.Error) as error:
            raise RtrumpetError(f"{path}, line {header_line + rows.line_num}: {error}") from None
