"""MIDI messages from any number of senders become moves of the controls."""

from collections.abc import Callable, Iterable

from rtrumpet.midi.allocation import Ensemble, Part, PartSink
from rtrumpet.midi.breath import AFTERTOUCH
from rtrumpet.midi.controller_map import ControllerMap
from rtrumpet.midi.device import PARAMETER_CONTROLLERS, Channel, Device, centred
from rtrumpet.midi.keys import Key
from rtrumpet.model.preset import Preset
from rtrumpet.player.controls import Control

NOTE_OFF, NOTE_ON, KEY_PRESSURE, CONTROL_CHANGE = 0x80, 0x90, 0xA0, 0xB0
PROGRAM_CHANGE, CHANNEL_PRESSURE, PITCH_BEND = 0xC0, 0xD0, 0xE0
SYSTEM_EXCLUSIVE, ACTIVE_SENSING, SYSTEM_RESET = 0xF0, 0xFE, 0xFF
_MPE_TIMBRE, _ALL_SOUND_OFF, _RESET_CONTROLLERS, _ALL_NOTES_OFF = 74, 120, 121, 123
_SENSING_TIMEOUT_S = 0.3
# About one round trip of the tube, in which a slide retunes all the sound that is in it.
_BEND_SMOOTHING_S = 0.01
_CONTROLLER_NAMES = [f"cc{number}" for number in range(128)]
_COARSE_PARTNERS = dict(zip(_CONTROLLER_NAMES[32:64], _CONTROLLER_NAMES, strict=False))
_COMMANDS = PARAMETER_CONTROLLERS | set(range(_ALL_SOUND_OFF, 128))


def data_bytes(status: int) -> int:
    """How many bytes follow the status of a channel message."""
    return 1 if status & 0xF0 in (PROGRAM_CHANGE, CHANNEL_PRESSURE) else 2


def _follow_pedal(parts: Iterable[Part]) -> None:
    for part in parts:
        if not part.pedals.bound.is_sustaining:
            part.phrasing.lift_pedal()


class MidiInterpreter:
    def __init__(
        self, mapping: ControllerMap, preset: Preset, open_tube_m: float, move: PartSink, parts: int
    ) -> None:
        self._mapping, self._devices = mapping, dict[str, Device]()
        self._ensemble = Ensemble(mapping, preset, open_tube_m, move, parts)

    def take_charge(self) -> None:
        """Set the controls that gestures also move: at the start, and after gestures."""
        for bound in self._ensemble.all_bound():
            bound.send_all()

    def change(
        self, mapping: ControllerMap, preset: Preset, open_tube_m: float, parts: int
    ) -> None:
        """Keys, breath and controllers stay where they are."""
        self._mapping = mapping
        self._ensemble.change(mapping, preset, open_tube_m, parts)
        _follow_pedal(self._ensemble.voices)

    def set_bound(self, target: str, position: float) -> None:
        """Move what a map could bind, such as the plunger, whether it does or not."""
        for bound in self._ensemble.all_bound():
            bound.set(target, position, is_key=False)
        _follow_pedal(self._ensemble.voices)

    def panic(self, time_s: float) -> None:
        for sender in list(self._devices):
            self.forget(sender, time_s)
        for bound in self._ensemble.all_bound():
            bound.reset()

    def receive(self, message: bytes, time_s: float, sender: str = "") -> None:
        """One whole message. What is malformed or has no meaning here is ignored."""
        if not message or message[0] < NOTE_OFF:
            return
        if sender not in self._devices:
            self._devices[sender] = Device(self._mapping)
        device, status = self._devices[sender], message[0]
        device.last_heard_s = time_s
        if status < SYSTEM_EXCLUSIVE:
            if len(message) == 1 + data_bytes(status) and max(message[1:]) < 128:
                self._channel_message(device.channels[status & 15], message, time_s)
        elif status == SYSTEM_EXCLUSIVE:
            if device.hear_system_exclusive(message):
                self._send(self._ensemble.voices, device.channels[0])
        elif status == ACTIVE_SENSING:
            device.senses_actively = True
        elif status == SYSTEM_RESET:
            self.forget(sender, time_s)

    def check_links(self, time_s: float) -> None:
        """Release a sender that promised a heartbeat and has fallen silent."""
        for device in self._devices.values():
            if device.senses_actively and time_s - device.last_heard_s > _SENSING_TIMEOUT_S:
                device.senses_actively = False
                self._release(device, time_s)

    def forget(self, sender: str, time_s: float) -> None:
        if device := self._devices.pop(sender, None):
            self._release(device, time_s)
            self._ensemble.forget(device)

    def _let_go(self, is_meant: Callable[[Key], bool], time_s: float, sustain: bool) -> None:
        for part in self._ensemble.voices:
            part.phrasing.release(is_meant, time_s, sustain)

    def _release(self, device: Device, time_s: float) -> None:
        self._let_go(lambda key: key.channel.device is device, time_s, sustain=False)
        for channel in device.channels:
            channel.reset_controllers()
            for part in self._ensemble.voices:
                part.phrasing.withdraw_breath(channel)
        for bound in self._ensemble.all_bound(device):
            bound.reset()
        self._send(self._ensemble.voices, device.channels[0])

    def _channel_message(self, channel: Channel, message: bytes, time_s: float) -> None:
        kind, first, last = message[0] & 0xF0, message[1], message[-1]
        if kind == CONTROL_CHANGE and first not in _COMMANDS:
            if first == _MPE_TIMBRE:
                channel.expressed_s["timbre"] = time_s
            self._continuous(channel, _CONTROLLER_NAMES[first], last, time_s)
        elif kind == CHANNEL_PRESSURE or (kind == KEY_PRESSURE and self._sounds(channel, first)):
            channel.expressed_s[AFTERTOUCH] = time_s
            self._continuous(channel, AFTERTOUCH, last, time_s)
        elif kind == PITCH_BEND:
            channel.expressed_s["bend"], bend = time_s, centred(last, first)
            if not self._ensemble.pedals_of(channel).bound.hear("bend", (bend + 1) / 2):
                channel.bend = bend
            self._send(self._ensemble.listening_to(channel), channel)
        else:
            if kind == CONTROL_CHANGE:
                self._command(channel, first, last, time_s)
            elif kind in (NOTE_ON, NOTE_OFF):
                self._note(Key(channel, first, last if kind == NOTE_ON else 0), time_s)
            self._send(self._ensemble.voices, channel)

    def _sounds(self, channel: Channel, note: int) -> bool:
        keys = (part.phrasing.key for part in self._ensemble.voices)
        return any(key and key[:2] == (channel, note) for key in keys)

    def _note(self, key: Key, time_s: float) -> None:
        bound = self._ensemble.pedals_of(key.channel).bound
        is_switch = bound.hear(f"note{key.note}", key.velocity > 0)
        if not key.velocity:  # of a switch too, as it may have been a note under the last map
            self._let_go(lambda held: held[:2] == key[:2], time_s, bound.is_sustaining)
        elif not is_switch:
            self._ensemble.part_for(key, time_s).phrasing.press(key, time_s)

    def _command(self, channel: Channel, number: int, value: int, time_s: float) -> None:
        device = channel.device
        if number == _RESET_CONTROLLERS:
            channel.reset_controllers()
            self._ensemble.pedals_of(channel).bound.reset()
        elif number == _ALL_SOUND_OFF or number >= _ALL_NOTES_OFF:
            meant = device.channels if channel is device.mpe_master else [channel]
            self._let_go(lambda key: key.channel in meant, time_s, sustain=False)
        elif number in PARAMETER_CONTROLLERS:
            device.edit_parameter(channel, number, value)

    def _continuous(self, channel: Channel, source: str, value: int, time_s: float) -> None:
        """Nearly all messages come this way, so it does no more than each needs."""
        if (pedals := self._ensemble.pedals_of(channel)).bound.hear(source, value / 127):
            _follow_pedal(pedals.parts)
            return
        if source in self._mapping.breath.sources:
            channel.breath.hear(source, value, time_s)
        elif coarse := _COARSE_PARTNERS.get(source):
            channel.breath.hear_fine(coarse, value)
        else:
            return
        if self._ensemble.part_chords(channel, time_s):
            self._send(self._ensemble.voices, channel)
        for part in self._ensemble.listening_to(channel):
            part.phrasing.hear_breath(channel)

    def _send(self, parts: list[Part], last_heard: Channel) -> None:
        for part in parts:
            channel = part.phrasing.key.channel if part.phrasing.key else last_heard
            if part.phrasing.is_down:
                part.obey(self._ensemble.pedals_of(channel))
            _follow_pedal([part])
            detuning = channel.device.detuning_semitones(channel)
            if self._mapping.mode == "manual":
                part.pedals.bound.bend_lips(detuning)
            else:
                part.move(Control.BEND_SEMITONES, detuning, _BEND_SMOOTHING_S)
            part.phrasing.send()
