"""One channel out of several, as a mix of microphones can cancel harmonics or whole notes."""

import math
from typing import Annotated

from rtrumpet.native.compiler import Floats, Record, Samples, entry_point, kernel

MOST_CHANNELS = 64
_AVERAGING_S = 0.5
_SWITCH_POWER_RATIO = 4.0  # how much stronger another channel must be to take over
LARGEST_SAMPLE = 1e5
_LEAST_POWER = 1e-20


class ChannelPicker(Record):
    channel: int
    is_fixed: bool
    step: float
    previous: Annotated[Floats, MOST_CHANNELS]
    powers: Annotated[Floats, MOST_CHANNELS]


def prepare_picker(picker: ChannelPicker, rate_hz: int, channel: int | None) -> None:
    """Channels count from 0. With none given, it follows the loudest."""
    picker.channel, picker.is_fixed = channel or 0, channel is not None
    picker.step = -math.expm1(-1 / (_AVERAGING_S * rate_hz))


@kernel
def _checked_sample(sample: float) -> float:
    return float(sample) if abs(sample) < LARGEST_SAMPLE else 0.0  # NaN too


@kernel
def pick_sample(picker: ChannelPicker, interleaved: Samples, frame: int, channels: int) -> float:
    if not picker.is_fixed:
        for channel in range(min(channels, MOST_CHANNELS)):
            sample = _checked_sample(interleaved[frame * channels + channel])
            # The change from the last sample, so that an offset or hum wins nothing.
            power = (sample - picker.previous[channel]) ** 2 + _LEAST_POWER
            picker.previous[channel] = sample
            picker.powers[channel] += picker.step * (power - picker.powers[channel])
        for channel in range(min(channels, MOST_CHANNELS)):
            if picker.powers[channel] > _SWITCH_POWER_RATIO * picker.powers[picker.channel]:
                picker.channel = channel
    return _checked_sample(interleaved[frame * channels + picker.channel])


@entry_point(nogil=True)
def pick_block(picker: ChannelPicker, interleaved: Samples, channels: int, picked: Samples) -> None:
    for frame in range(len(picked)):
        picked[frame] = pick_sample(picker, interleaved, frame, channels)
