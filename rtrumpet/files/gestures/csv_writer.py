"""Writing gestures as CSV, with only the columns that they use."""

import csv
import tempfile
from collections.abc import Iterable, Mapping
from itertools import islice
from pathlib import Path

import numpy as np

from rtrumpet.files.gestures.csv_reader import COLUMN_NAMES, LAST_ROW
from rtrumpet.gestures.table import COLUMNS, DAMPING, FIRST_COLOUR, to_table
from rtrumpet.model.gesture import Gesture

_BATCH_ROWS = 1024


def _cell(value: float) -> str:
    return "" if value != value else repr(value + 0.0).removesuffix(".0")  # no NaN, no -0


def write_csv(path: Path, gestures: Iterable[Gesture], instrument: Mapping[str, str]) -> None:
    is_used, stream = np.arange(COLUMNS) < DAMPING, iter(gestures)
    # The last row may be the first to need a column, so the rows wait on the disk.
    with tempfile.TemporaryFile(dir=path.parent) as spool:
        while len(table := to_table(islice(stream, _BATCH_ROWS))):
            is_used |= np.nan_to_num(table).any(axis=0)
            spool.write(table.tobytes())
        is_used[FIRST_COLOUR:] = is_used[FIRST_COLOUR:].any()
        rows_left = spool.tell() // (COLUMNS * table.itemsize)
        spool.seek(0)

        # Spreadsheets need the mark to see UTF-8, and plain readers of numbers trip over it.
        is_ascii = all(value.isascii() for value in instrument.values())
        with path.open("w", encoding="utf-8" if is_ascii else "utf-8-sig", newline="") as file:
            writer, texts = csv.writer(file, lineterminator="\n"), list(instrument.values())
            writer.writerow([*np.compress(is_used, COLUMN_NAMES), *instrument, LAST_ROW])
            while data := spool.read(_BATCH_ROWS * COLUMNS * table.itemsize):
                for row in np.frombuffer(data).reshape(-1, COLUMNS)[:, is_used].tolist():
                    rows_left -= 1
                    writer.writerow([*map(_cell, row), *texts, int(not rows_left)])
                    texts = [""] * len(texts)
