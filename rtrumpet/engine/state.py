"""All of an engine. It holds no pointer. Code outside `engine/` uses only its queues and meters."""

from typing import Annotated

from rtrumpet.dsp.curves import Ramp
from rtrumpet.dsp.limiter import Limiter
from rtrumpet.dsp.resampler import Resampler
from rtrumpet.engine.events import CopyQueue, EventQueue, LinkQueue
from rtrumpet.engine.meters import LipHistory, Meters
from rtrumpet.engine.section import Section
from rtrumpet.midi.links import Links
from rtrumpet.midi.messages import Message
from rtrumpet.midi.state import Interpreter
from rtrumpet.model.loop import LoopLanes
from rtrumpet.native.compiler import Integers, Record, Samples
from rtrumpet.native.lanes import LANES
from rtrumpet.parameters.values import Values
from rtrumpet.room.room import Mix, Room


class Engine(Record):
    meters: Meters
    is_live: bool  # it then spreads a flood over several ticks, and copies what it receives
    sensing_checked_s: float
    notice: Message  # It has no bytes, and only names the sender in a copy that the engine makes.
    is_overridden: bool
    ticks: int  # So many have been played.
    # Presets take turns in the two sections, so the count of them says which is next.
    presets_loaded: int  # Only the thread that loads them writes this.
    presets_taken: int
    current: int
    fading_ticks: int
    turn_ticks: int
    values: Values  # These are on their way to those in the meters.
    gliding_ticks: int
    is_wide: bool
    fade: Ramp
    limiter: Limiter
    level: float  # The gain after the limiter.
    wanted_level: float
    output: Annotated[Samples, 2, LANES]  # mid and side, ready to go out
    peaks: Annotated[Samples, 2, LANES]  # Left and right, since the meters were last written.
    output_count: int
    next_output: int
    mix: Mix  # the latest tick
    lanes: LoopLanes
    sections: Annotated[list[Section], 2]
    midi: Interpreter
    links: Links
    lips: LipHistory
    room: Room
    resampler: Resampler
    # A queue takes one producer.
    events: EventQueue  # from Python, or from a plug-in's host
    port_events: EventQueue  # from MIDI ports that compiled code reads
    estimates: EventQueue  # controls from the estimator
    link_tables: LinkQueue
    copies: CopyQueue
    # All MIDI up to this frame has been queued, so a sender that is silent until then really is.
    # Active sensing goes by it. It stays 0 where there is no cable to come loose.
    midi_queued_frames: Annotated[Integers, 1]
