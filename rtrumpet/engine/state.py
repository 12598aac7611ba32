"""All of an engine. It holds no pointer, so a prepared one can be copied or stored as bytes."""

from typing import Annotated

from rtrumpet.dsp.curves import Ramp
from rtrumpet.dsp.limiter import Limiter
from rtrumpet.dsp.resampler import Resampler
from rtrumpet.engine.events import CopyQueue, EventQueue, LinkQueue
from rtrumpet.engine.player import Player
from rtrumpet.engine.section import Section
from rtrumpet.midi.links import Links
from rtrumpet.midi.map_table import MapTable
from rtrumpet.midi.state import Interpreter
from rtrumpet.model.loop import LoopLanes
from rtrumpet.native.compiler import Integers, Record, Samples
from rtrumpet.native.lanes import LANES

OPENINGS = 16_384  # four periods of a tuba's lowest note


class Engine(Record):
    rate_hz: float
    frame: int
    is_live: bool  # it then spreads a flood over several ticks, and copies what it receives
    # All MIDI up to this frame has been queued, so a sender that is silent until then really is.
    # Active sensing goes by it. It stays 0 where there is no cable to come loose.
    midi_queued_frames: Annotated[Integers, 1]
    sensing_checked_s: float
    is_overridden: bool
    current: int  # of the two sections
    wanted: int
    fading_ticks: int
    is_wide: bool
    fade: Ramp
    limiter: Limiter
    output: Annotated[Samples, 2, LANES]  # mid and side, ready to go out
    output_count: int
    next_output: int
    lanes: LoopLanes
    # Python may prepare the section and the table that are not in use.
    sections: Annotated[list[Section], 2]
    map_tables: Annotated[list[MapTable], 2]
    midi: Interpreter
    links: Links
    openings_m: Annotated[Samples, OPENINGS]  # of one player's lips, for display
    resampler: Resampler
    # A queue takes one producer.
    events: EventQueue  # from Python
    port_events: EventQueue  # from MIDI ports that compiled code reads
    estimates: EventQueue  # controls from the estimator
    link_tables: LinkQueue
    copies: CopyQueue


def is_changing(engine: Engine, slot: int) -> bool:
    """Until the section in this slot plays alone."""
    return engine.current != slot or engine.fading_ticks > 0


def sounding_player(engine: Engine) -> Player:
    """The first player who sounds, or who last did."""
    section = engine.sections[engine.current]
    player: Player = section.players[section.awake[0]]
    return player
