"""Opening the user's files, as editors and spreadsheets save them."""

import codecs
import io
from pathlib import Path
from typing import TextIO

from rtrumpet.errors import RtrumpetError


def open_bytes(path: Path) -> io.BufferedReader:
    try:
        return path.open("rb")
    except OSError as error:
        raise RtrumpetError(f"cannot read {path}: {error.strerror}; check the path") from None


def open_text(path: Path) -> TextIO:
    """UTF-8, or UTF-16 with its mark. Other bytes can only be in comments and titles."""
    file = open_bytes(path)
    is_wide = file.peek(2)[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
    return io.TextIOWrapper(file, "utf-16" if is_wide else "utf-8-sig", errors="replace")
