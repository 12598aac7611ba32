"""MIDI learn: a controller moves a technique or a parameter along a curve, and nothing else."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Annotated

from rtrumpet.midi.controller_map import Source
from rtrumpet.midi.map_table import AFTERTOUCH, BEND, NONE, TARGETS, source_number
from rtrumpet.midi.messages import (
    ALL_SOUND_OFF,
    CHANNEL_PRESSURE,
    CONTROL_CHANGE,
    PITCH_BEND,
    Message,
)
from rtrumpet.native.compiler import Floats, Matrix, Record, subroutine
from rtrumpet.schema import Between, Settings

TECHNIQUES = ("breath", *TARGETS)
BREATH, FIRST_BOUND = 0, 1
PARAMETER = len(TECHNIQUES)  # stands for any setting of a preset, which is Python's to change
_SOURCES = BEND + 1
_LEARNING_TRAVEL = 0.03  # a sensor that trembles at rest must not be the one that is learned


@dataclass(frozen=True)
class Link(Settings):
    target: str
    source: Source
    curve: Annotated[float, Between(0.2, 5)] = 1.0
    low: Annotated[float, Between(0, 1)] = 0.0
    high: Annotated[float, Between(0, 1)] = 1.0


class Curve(Record):
    curve: float  # an exponent, or 0 where there is no link
    low: float
    high: float


class LinkTable(Record):
    curves: Annotated[Matrix[Curve], _SOURCES, PARAMETER + 1]


class Links(Record):
    learning: int  # the target of the next source that moves, or NONE
    positions: Annotated[Floats, _SOURCES]  # negative until it has been heard
    resting: Annotated[Floats, _SOURCES]  # the positions when learning began
    current: LinkTable


def prepare_links(links: Links) -> None:
    links.learning, links.positions[:] = NONE, -1.0


def target_number(name: str) -> int:
    return TECHNIQUES.index(name) if name in TECHNIQUES else PARAMETER


def link_table(links: Iterable[Link]) -> LinkTable:
    table = LinkTable.zeroed()
    for link in links:
        if NONE < (source := source_number(link.source)) < _SOURCES:
            curve = table.curves[source, target_number(link.target)]
            curve.curve, curve.low, curve.high = link.curve, link.low, link.high
    return table


def along_curve(link: Link | Curve, position: float) -> float:
    return float(link.low + (link.high - link.low) * position**link.curve)


_along_curve = subroutine(along_curve)


@subroutine
def linked_position(links: Links, source: int, target: int) -> float:
    """Where the source puts the target. It is negative if they are not linked."""
    curve = links.current.curves[source, target]
    return _along_curve(curve, links.positions[source]) if curve.curve else -1.0


@subroutine
def moved_source(message: Message) -> tuple[int, float]:
    """The controller that a channel message moves, or NONE, and its position from 0 to 1."""
    data, kind = message.data, message.data[0] & 0xF0
    if kind == CONTROL_CHANGE and data[1] < ALL_SOUND_OFF:
        return data[1] & 127, data[2] / 127
    if kind == CHANNEL_PRESSURE:
        return AFTERTOUCH, data[1] / 127
    if kind == PITCH_BEND:
        return BEND, (data[2] * 128 + data[1]) / 16383
    return NONE, 0.0


@subroutine
def start_learning(links: Links, target: int) -> None:
    links.learning = target
    for source in range(_SOURCES):
        links.resting[source] = links.positions[source]


@subroutine
def track_source(links: Links, source: int, position: float) -> bool:
    """True if it has just been learned. It is linked at once, so that it moves nothing else."""
    links.positions[source] = position
    if links.learning == NONE or abs(position - links.resting[source]) <= _LEARNING_TRAVEL:
        return False
    for other in range(_SOURCES if links.learning != PARAMETER else 0):
        links.current.curves[other, links.learning].curve = 0.0
    curve, links.learning = links.current.curves[source, links.learning], NONE
    curve.curve, curve.low, curve.high = 1.0, 0.0, 1.0
    return True
