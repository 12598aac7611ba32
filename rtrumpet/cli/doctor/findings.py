"""What a check of `rtrumpet doctor` is given, and what it reports."""

from collections.abc import Iterator
from typing import Literal, NamedTuple


class AudioSetup(NamedTuple):
    device: str | None
    input: str | None
    block_frames: int | None = None  # the smallest that proved safe


class Finding(NamedTuple):
    # A fault keeps the trumpet from playing live. Advice is for what it can do without.
    verdict: Literal["ok", "note", "advice", "fault"]
    text: str
    block_frames: int | None = None


Findings = Iterator[Finding]
