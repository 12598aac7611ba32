"""Rows of named cells, from CSV as spreadsheets and people write it."""

import csv
import itertools
import re
from collections.abc import Callable, Iterator, Sequence
from typing import TextIO

from rtrumpet.errors import RtrumpetError

_MOST_TITLE_LINES = 100
_LONGEST_LINE = 100_000
_DELIMITERS = ",;\t| "
_END = "\ud800"  # which no decoder gives
_PADDING = "\0\x1a\ufeff\r\n"  # left by DOS, by crashes and by joining files


class CsvTable:
    """`line` is where the latest row, or the latest fault, starts."""

    def __init__(self, file: TextIO) -> None:
        self.line, self.names = 0, list[str]()
        self._lines_read, self.delimiter, self._decimal_mark = 0, ",", ""
        self._lines = self._read_lines(file)

    def _read_lines(self, file: TextIO) -> Iterator[str]:
        while line := file.readline(_LONGEST_LINE):
            self._lines_read += 1
            if len(line) == _LONGEST_LINE and self.names:
                raise RtrumpetError("the line is too long; save it again as CSV")
            yield line.strip(_PADDING) + "\n"

    def _split(self, lines: Iterator[str], delimiter: str) -> Iterator[list[str]]:
        return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)

    def find_header(self, required: Sequence[str], name_of: Callable[[str], str]) -> list[str]:
        """Returns the columns that the likeliest line lacks."""
        missing = list(required)
        for line in itertools.islice(self._lines, _MOST_TITLE_LINES + 1):
            for delimiter in _DELIMITERS:
                cells = next(self._split(iter([line.lstrip("# ")]), delimiter), [])
                names = list(map(name_of, cells))
                missing = min(missing, [name for name in required if name not in names], key=len)
                if not missing:
                    self.line, self.names, self.delimiter = self._lines_read, names, delimiter
                    return missing
        return missing

    def rows(self) -> Iterator[dict[str, str]]:
        """The rows, without empty ones and comments that start with #."""
        self.line = self._lines_read + 1
        try:
            for row in self._split(itertools.chain(self._lines, [_END]), self.delimiter):
                if row and row[-1].endswith(_END):
                    if row != [_END]:
                        raise RtrumpetError("a quotation mark is never closed; remove it")
                elif (text := "".join(row).lstrip()) and not (
                    text[0] == "#" and self._is_comment(row)
                ):
                    if "".join(row[len(self.names) :]).strip():
                        raise RtrumpetError(
                            "there are more cells than columns; write decimals with a point"
                        )
                    yield dict(zip(self.names, row, strict=False))
                self.line = self._lines_read + 1
        except csv.Error as error:
            raise RtrumpetError(f"{error}; check its quotation marks") from None

    def _is_comment(self, row: list[str]) -> bool:
        """A row that starts with # is no comment if it has numbers, as a spreadsheet's #N/A has."""
        has_numbers = self.delimiter != " " and any(re.fullmatch(r"[\d.,]+", x) for x in row[1:])
        return row[0].startswith("#") and not has_numbers

    def number(self, column: str, cell: str) -> float:
        """One decimal mark for the file, as beside the other one a mark stands for thousands."""
        mark = "," if "," in cell else "." if "." in cell else ""
        text = cell.replace("\N{MINUS SIGN}", "-")
        try:
            if mark == "," == self.delimiter and re.fullmatch(r"\s*-?[1-9]\d{0,2},\d{3}\s*", text):
                raise ValueError  # which may well be thousands
            value = float(text.replace(",", "."))
        except ValueError:
            raise RtrumpetError(
                f"{column} is {cell[:40]!r}; write a plain number such as 1.5"
            ) from None
        if mark and mark != self._decimal_mark:
            if self._decimal_mark:
                raise RtrumpetError(
                    f"{column} is {cell[:40]!r}, and an earlier number has {self._decimal_mark!r}; "
                    "use one decimal mark, and none for thousands"
                )
            self._decimal_mark = mark
        return value
