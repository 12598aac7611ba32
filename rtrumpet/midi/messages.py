"""The bytes of MIDI 1.0."""

from typing import Annotated

from rtrumpet.native.compiler import Bytes, Record, subroutine

NOTE_OFF, NOTE_ON, KEY_PRESSURE, CONTROL_CHANGE = 0x80, 0x90, 0xA0, 0xB0
PROGRAM_CHANGE, CHANNEL_PRESSURE, PITCH_BEND = 0xC0, 0xD0, 0xE0
SYSTEM_EXCLUSIVE, ACTIVE_SENSING, SYSTEM_RESET = 0xF0, 0xFE, 0xFF
BANK_SELECT, MODULATION, BREATH_CONTROLLER, VOLUME, PAN, EXPRESSION = 0, 1, 2, 7, 10, 11
FINE_CONTROLLERS = 32  # each of 32 to 63 is the fine byte of the controller this far below it
USUAL_VOLUME = 100
DATA_ENTRY, DATA_ENTRY_FINE, NRPN_FINE, NRPN, RPN_FINE, RPN = 6, 38, 98, 99, 100, 101
PARAMETER_CONTROLLERS = (DATA_ENTRY, DATA_ENTRY_FINE, NRPN_FINE, NRPN, RPN_FINE, RPN)
FINE_VELOCITY, DATA_INCREMENT, DATA_DECREMENT = 88, 96, 97
ALL_SOUND_OFF, RESET_CONTROLLERS, ALL_NOTES_OFF = 120, 121, 123
MESSAGE_BYTES = 8  # enough for master tuning; longer tuning messages go in pieces


class Message(Record):
    sender: int  # any number that tells one port or program from another
    size: int  # of the whole message, whose first bytes are kept
    data: Annotated[Bytes, MESSAGE_BYTES]


def data_bytes(status: int) -> int:
    """How many bytes follow the status of a channel message."""
    return 1 if status & 0xE0 == PROGRAM_CHANGE else 2  # or CHANNEL_PRESSURE


_data_bytes = subroutine(data_bytes)


def ends_notes(controller: int) -> bool:
    """Each change of mode does, as "all notes off" does."""
    return controller == ALL_SOUND_OFF or controller >= ALL_NOTES_OFF


@subroutine
def is_channel_message(message: Message) -> bool:
    """Whether it is one, and well formed."""
    data, size = message.data, message.size
    if not NOTE_OFF <= data[0] < SYSTEM_EXCLUSIVE or size != 1 + _data_bytes(data[0]):
        return False
    return bool(data[1] < 128 and data[size - 1] < 128)


@subroutine
def centred(coarse: int, fine: int) -> float:
    """14 bits as -1 to 1, with 8192 at 0."""
    offset = coarse * 128 + fine - 8192
    return offset / (8191 if offset > 0 else 8192)
