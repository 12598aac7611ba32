"""How options are read, and refused in one line."""

import argparse
import glob
from collections.abc import Callable
from pathlib import Path
from typing import Any, NoReturn


class Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when an option is added.
        super().__init__(allow_abbrev=False, **options)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"rtrumpet: {message}; see `{self.prog} --help`\n")


class Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> None:
        from importlib.metadata import version

        print("rtrumpet", version("rtrumpet"))
        parser.exit()


class Instead(argparse.Action):
    """A flag with which the option `of` is no longer required."""

    def __init__(self, of: argparse.Action, **options: Any) -> None:
        super().__init__(nargs=0, default=False, **options)
        self._other = of

    def __call__(self, *arguments: Any, **_: Any) -> None:
        self._other.required = False
        setattr(arguments[1], self.dest, True)


def with_wildcards_filled(paths: list[Path]) -> list[Path]:
    """For shells that leave this to the program. What matches nothing stays, to be reported."""
    patterns = (str(path).replace("[", "[[]") for path in paths)
    found = (sorted(map(Path, glob.glob(pattern))) for pattern in patterns)  # noqa: PTH207
    return [x for path, matches in zip(paths, found, strict=True) for x in matches or [path]]


def whole_number(low: int, high: int) -> Callable[[str], int]:
    def convert(text: str) -> int:
        if not (text.isdecimal() and low <= int(text) <= high):
            raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from {low} to {high}")
        return int(text)

    return convert


def number_or_name(low: int, high: int) -> Callable[[str], int | str]:
    return lambda text: text if any(map(str.isalpha, text)) else whole_number(low, high)(text)


def part_and_preset(text: str) -> tuple[str, str]:
    part, _, preset = (piece.strip() for piece in text.rpartition("="))
    if not (part and preset):
        raise argparse.ArgumentTypeError(f"{text!r} is not a part and a preset, such as 2=cornet")
    return part, preset


def number_between(low: float, high: float) -> Callable[[str], float]:
    def number(text: str) -> float:  # argparse prints this name
        if not low <= float(text) <= high:
            raise argparse.ArgumentTypeError(f"{text!r} is not a number from {low} to {high}")
        return float(text)

    return number
