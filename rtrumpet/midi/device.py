"""What is known of one MIDI sender: its channels, their tuning, and whether it speaks MPE."""

from dataclasses import dataclass, field

from rtrumpet.midi.breath import AFTERTOUCH, Breath
from rtrumpet.midi.controller_map import ControllerMap

_DATA, _DATA_FINE, _NRPN_FINE, _NRPN, _RPN_FINE, _RPN = 6, 38, 98, 99, 100, 101
PARAMETER_CONTROLLERS = frozenset({_DATA, _DATA_FINE, _NRPN_FINE, _NRPN, _RPN_FINE, _RPN})
_BEND_RANGE, _FINE_TUNING, _COARSE_TUNING, _MPE_ZONE = (0, 0), (0, 1), (0, 2), (0, 6)
_NO_PARAMETER = (127, 127)
_MPE_BEND_RANGE_SEMITONES = 48.0
_MPE_PRELUDE_S = 0.01
_MASTER_FINE_TUNING, _MASTER_COARSE_TUNING = (4, 3), (4, 4)


def centred(coarse: int, fine: int) -> float:
    """14 bits as -1 to 1, with 8192 at 0."""
    offset = coarse * 128 + fine - 8192
    return offset / (8191 if offset > 0 else 8192)


@dataclass(eq=False)
class Channel:
    device: "Device"
    number: int  # from 0
    breath: Breath
    bend: float = 0.0
    has_played: bool = False
    holds_chords: bool = False
    selected: tuple[int, int] = _NO_PARAMETER
    parameters: dict[tuple[int, int], tuple[int, int]] = field(default_factory=dict)
    expressed_s: dict[str, float] = field(default_factory=dict)  # when each MPE dimension came

    @property
    def breath_source(self) -> str | None:
        """In MPE, a note's pressure is its breath from the first message on."""
        if self.breath.source:
            return self.breath.source
        is_pressed = self.device.is_member(self) and self.breath.has_heard(AFTERTOUCH)
        return AFTERTOUCH if is_pressed else None

    def reset_controllers(self) -> None:
        self.bend, self.selected = 0.0, _NO_PARAMETER


class Device:
    def __init__(self, mapping: ControllerMap) -> None:
        self._settings = mapping.bend
        self.channels = [Channel(self, number, Breath(mapping.breath)) for number in range(16)]
        self.last_heard_s = 0.0
        self.senses_actively = False
        self.mpe_master = self.channels[0] if self._settings.mpe == "on" else None
        self._may_infer_mpe = self._settings.mpe == "auto"
        self._last_prelude: tuple[Channel, float] | None = None
        self._member_range_semitones = _MPE_BEND_RANGE_SEMITONES
        self._master_tuning = {_MASTER_FINE_TUNING: 0.0, _MASTER_COARSE_TUNING: 0.0}

    def is_member(self, channel: Channel) -> bool:
        return self.mpe_master not in (None, channel)

    def detuning_semitones(self, channel: Channel) -> float:
        """Bend and tuning together, for a note on this channel."""
        total = self._settings.offset_semitones + sum(self._master_tuning.values())
        if self.mpe_master and self.is_member(channel):
            total += channel.bend * self._member_range_semitones
            channel = self.mpe_master
        semitones, cents = channel.parameters.get(_BEND_RANGE, (self._settings.range_semitones, 0))
        fine = centred(*channel.parameters.get(_FINE_TUNING, (64, 0)))
        coarse = channel.parameters.get(_COARSE_TUNING, (64, 0))[0] - 64
        return total + channel.bend * (semitones + cents / 100) + fine + coarse

    def edit_parameter(self, channel: Channel, controller: int, value: int) -> None:
        if controller == _RPN:
            channel.selected = value, channel.selected[1]
        elif controller == _RPN_FINE:
            channel.selected = channel.selected[0], value
        elif controller in (_NRPN, _NRPN_FINE):
            channel.selected = _NO_PARAMETER
        elif controller == _DATA:
            self._set_parameter(channel, value, 0)
        elif channel.selected in channel.parameters:
            self._set_parameter(channel, channel.parameters[channel.selected][0], value)

    def _set_parameter(self, channel: Channel, coarse: int, fine: int) -> None:
        channel.parameters[channel.selected] = coarse, fine
        if channel.selected == _BEND_RANGE and channel.number != self._master_number:
            self._member_range_semitones = coarse + fine / 100
        if channel.selected == _MPE_ZONE and channel.number in (0, 15):
            self._may_infer_mpe = False
            if coarse and self._settings.mpe != "off":
                self.mpe_master = channel
                self._member_range_semitones = _MPE_BEND_RANGE_SEMITONES
            elif channel is self.mpe_master and self._settings.mpe == "auto":
                self.mpe_master = None

    @property
    def _master_number(self) -> int:
        return self.mpe_master.number if self.mpe_master else 0

    def hear_system_exclusive(self, message: bytes) -> bool:
        """True if it may have changed the tuning."""
        if is_real_time := len(message) == 8 and message[1] == 0x7F:
            kind, fine, coarse = (message[3], message[4]), message[5], message[6]
            if kind == _MASTER_FINE_TUNING:
                self._master_tuning[kind] = centred(coarse, fine)
            elif kind == _MASTER_COARSE_TUNING:
                self._master_tuning[kind] = coarse - 64
        return is_real_time

    def note_began(self, channel: Channel, time_s: float) -> None:
        """Recognise MPE from a controller that announced it before we listened, or never does.

        It gives each note the next channel, and sets that channel's expression just before.
        """
        channel.has_played = True
        channel.breath.note_began(time_s)
        fresh = sum(time_s - at_s <= _MPE_PRELUDE_S for at_s in channel.expressed_s.values())
        previous, has_prelude = self._last_prelude, fresh >= 2 and channel.number > 0
        self._last_prelude = (channel, time_s) if has_prelude else None
        has_rotated = previous and previous[0] is not channel and previous[1] < time_s
        if self._may_infer_mpe and has_prelude and has_rotated:
            self.mpe_master = self.channels[0]
