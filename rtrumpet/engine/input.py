"""Python's side of an engine: it prepares presets, and puts events into the queue."""

from typing import Any

from rtrumpet.dsp.ring import RingEnd
from rtrumpet.engine.engine import ENGINE_KERNELS, start_engine
from rtrumpet.engine.events import EVENT_LAYOUT, QUEUE_EVENTS, Kind
from rtrumpet.engine.section import prepare_section
from rtrumpet.engine.state import Engine, is_changing
from rtrumpet.midi.controller_map import ControllerMap
from rtrumpet.midi.key_tuning import is_tuning
from rtrumpet.midi.links import prepare_links
from rtrumpet.midi.map_table import MapTable, prepare_map_table
from rtrumpet.midi.messages import MESSAGE_BYTES
from rtrumpet.midi.state import prepare_interpreter
from rtrumpet.model.preset import Preset
from rtrumpet.native.compiler import as_table
from rtrumpet.parallel.compilation import compile_on_all_cores
from rtrumpet.player.instruments import with_harmony

Fields = tuple[Kind, int, int, float, float]  # those of an Event between its time and its message
_MIDI_FIELDS = Kind.MIDI, 0, 0, 0.0, 0.0


def prepare_table(
    table: MapTable, mapping: ControllerMap, preset: Preset, played: Preset, section: Any
) -> None:
    """For a prepared section. It may have more parts than the preset has for MIDI."""
    calibrations = section.players[:: section.unison]["performer"]["embouchure"]["calibration"]
    prepare_map_table(table, mapping, played, preset.section.voices, calibrations)


class EngineInput:
    """It prepares and starts a zeroed engine. For one thread, which need not be the engine's.

    `least_parts` makes room for an estimator's harmony, whatever the preset says.
    """

    def __init__(
        self,
        engine: Engine,
        preset: Preset,
        mapping: ControllerMap,
        rate_hz: int,
        least_parts: int = 1,
    ) -> None:
        compile_on_all_cores(*ENGINE_KERNELS)
        self.engine, self._least_parts, self._slot = engine, int(least_parts), 0
        self._queue, self._waiting = RingEnd(engine.events), list[bytes]()
        self._senders: dict[str, int] = {}
        self._prepare_slot(0, preset, mapping)
        self._mapping = mapping
        prepare_interpreter(engine.midi, engine.map_tables[0])
        prepare_links(engine.links)
        self._queue.push(
            [EVENT_LAYOUT.pack(0, Kind.RESUME, 0, 0, 0, 0, 0, 0, b"")]
        )  # sets the controls
        start_engine(as_table(engine), rate_hz)

    def _prepare_slot(self, slot: int, preset: Preset, mapping: ControllerMap) -> None:
        section, played = self.engine.sections[slot], with_harmony(preset, self._least_parts)
        prepare_section(section, played)
        prepare_table(self.engine.map_tables[slot], mapping, preset, played, section)
        self._prepared_mapping = mapping

    @property
    def is_changing(self) -> bool:
        return is_changing(self.engine, self._slot)

    def prepare(self, preset: Preset, mapping: ControllerMap) -> None:
        """The slow half of a change, for any one thread, and not while `is_changing`."""
        self._prepare_slot(1 - self._slot, preset, mapping)
        self.engine.map_tables[1 - self._slot].is_new_map = mapping != self._mapping

    def change(self) -> None:
        """Cross-fade to what was prepared."""
        self._slot, self._mapping = 1 - self._slot, self._prepared_mapping
        self.send(Kind.PRESET, self._slot)

    def send(
        self,
        kind: Kind,
        target: int = 0,
        value: float = 0.0,
        travel_s: float = 0.0,
        part: int = 0,
        time_s: float | None = None,
        sender: str = "",
    ) -> None:
        """`Kind` says which of the arguments count. Without a time, it is due at once."""
        self._enqueue(time_s, (kind, target, part, value, travel_s), sender, b"")

    def send_midi(self, message: bytes, time_s: float | None = None, sender: str = "") -> None:
        if not is_tuning(message, len(message)):
            self._enqueue(time_s, _MIDI_FIELDS, sender, message)
            return
        for start in range(0, len(message), MESSAGE_BYTES):
            piece = message[start : start + MESSAGE_BYTES]
            self._enqueue(time_s, (Kind.TUNING, start, 0, len(message), 0.0), sender, piece)

    def disconnect(self, sender: str) -> None:
        self.send(Kind.DISCONNECT, sender=sender)

    def sender_number(self, sender: str) -> int:
        return self._senders.setdefault(sender, len(self._senders))

    def _enqueue(self, time_s: float | None, fields: Fields, sender: str, message: bytes) -> None:
        """The engine gets it at the next `flush`."""
        number = self.sender_number(sender)
        self._waiting.append(EVENT_LAYOUT.pack(time_s or 0, *fields, number, len(message), message))

    def flush(self) -> float | None:
        """Hand over what the queue has room for. Returns the time of the first event left."""
        if self._waiting:
            del self._waiting[: self._queue.push(self._waiting[:QUEUE_EVENTS])]
        return EVENT_LAYOUT.unpack(self._waiting[0])[0] if self._waiting else None
