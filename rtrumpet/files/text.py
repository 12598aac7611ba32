"""Opening the user's files, as editors and spreadsheets save them."""

import codecs
import io
import locale
import os
import re
import stat
from pathlib import Path
from typing import TextIO

from rtrumpet.errors import RtrumpetError

_BYTE_ORDER_MARKS = (  # UTF-32 first, as one of its marks starts like one of UTF-16
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
)
_CODE_PAGES = {  # what Windows saves in, by language
    "cp1250": "bs cs hr hu pl ro sk sl sq",
    "cp1251": "be bg mk ru sr uk",
    "cp1253": "el",
    "cp1254": "tr",
    "cp1255": "he",
    "cp1256": "ar fa",
    "cp1257": "et lt lv",
    "cp874": "th",
    "cp932": "ja",
    "cp936": "zh",
    "cp949": "ko",
    "cp950": "zh_TW zh_HK",
}
_UNDECODED = re.compile("[\udc80-\udcff]")


def open_bytes(path: Path, most_bytes: float = float("inf")) -> io.BufferedReader:
    try:
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            raise RtrumpetError(f"{path} is a folder; name the files in it")
        if not stat.S_ISREG(status.st_mode):  # every reader goes through its file more than once
            raise RtrumpetError(f"{path} is a pipe or a device; save it as a file first")
        if status.st_size > most_bytes:
            raise RtrumpetError(
                f"{path} is too large, at over {most_bytes / 1e6:g} MB; "
                "check the path, or cut it into parts"
            )
        return path.open("rb")
    except OSError as error:
        raise RtrumpetError(f"cannot read {path}: {error.strerror}; check the path") from None
    except ValueError:
        raise RtrumpetError(
            f"cannot read {str(path)!r}: no file has such a name; check the path"
        ) from None


def _wide_encoding(start: bytes) -> str | None:
    for marks, encoding in _BYTE_ORDER_MARKS:
        if start.startswith(marks):
            return encoding
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 > 4 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def open_text(path: Path, most_bytes: float = float("inf")) -> TextIO:
    """UTF-8, -16 or -32. Other bytes are kept as surrogates, for `in_code_page`."""
    file = open_bytes(path, most_bytes)
    wide = _wide_encoding(file.peek(256)[:256])
    return io.TextIOWrapper(file, wide or "utf-8-sig", "replace" if wide else "surrogateescape")


def _code_page() -> str:
    if os.name == "nt" and (system := locale.getencoding()) != "cp65001":
        return system
    language = (os.environ.get("LC_ALL") or os.environ.get("LANG", "")).partition(".")[0]
    pages = {name: page for page, names in _CODE_PAGES.items() for name in names.split()}
    return pages.get(language) or pages.get(language.partition("_")[0], "cp1252")


def _recoded(line: str, page: str) -> str:
    """A line of UTF-8 stays so, even with a stray byte, as a file may have seen two editors."""
    letters = "".join(char for char in line if not char.isascii())
    is_mostly_utf8 = 3 * len(_UNDECODED.findall(letters)) <= len(letters)
    return line.encode(errors="surrogateescape").decode(
        "utf-8" if is_mostly_utf8 else page, "replace"
    )


def in_code_page(text: str) -> tuple[str, str | None]:
    """Text that was not UTF-8, in the user's own code page. Also a warning, as that is a guess."""
    if text.isascii() or not _UNDECODED.search(text):
        return text, None
    page = _code_page()
    encoding_warning = (
        f"is read in the code page {page}; if its letters look wrong, save it as UTF-8"
    )
    return "\n".join(_recoded(line, page) for line in text.split("\n")), encoding_warning
