"""Failures that a user can mend, and the log through which lesser news reaches them."""

import difflib
import logging
from collections.abc import Iterable

log = logging.getLogger("rtrumpet")


class RtrumpetError(Exception):
    """Bad input or a missing part. The message is one line: the cause, then the cure."""


def printable(text: str) -> str:
    """File and port names are the user's text, and must not steer the terminal."""
    return "".join(char if char.isprintable() else " " for char in text)


def _make_printable(record: logging.LogRecord) -> bool:
    record.msg, record.args = printable(record.getMessage()), ()
    return True


log.addFilter(_make_printable)


def suggest(word: str, choices: Iterable[str]) -> str:
    """The cure for a name that does not exist."""
    names = list(choices)
    nearest = difflib.get_close_matches(word.lower(), names, n=1)
    return f"did you mean {nearest[0]!r}?" if nearest else f"choose from {', '.join(names)}"
