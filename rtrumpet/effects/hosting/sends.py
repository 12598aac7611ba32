"""The audio thread's side of the effects: dry sound into one ring, and theirs out of another."""

from typing import Annotated

from rtrumpet.dsp.limiter import Limiter, limiting_gain, prepare_limiter
from rtrumpet.native.atomic import load_acquire, store_release
from rtrumpet.native.compiler import Integers, Record, Samples, entry_point, kernel

LATENCY_S = 0.02
SEND_CAPACITY = 1 << 17
_WRAP = SEND_CAPACITY - 1
_LONGEST_LATENCY_FRAMES = SEND_CAPACITY // 8
_FADE_OUT_S, _FADE_IN_S = 0.003, 0.02


class Send(Record):
    """Both rings count the same frames. Zeroed, it passes the dry sound."""

    latency_frames: int
    fall_per_frame: float
    rise_per_frame: float
    presence: float  # of the effects, from 0 to 1
    first_unheard: int
    limiter: Limiter
    # Each counter has one writer, and a cache line to itself.
    sent: Annotated[Integers, 8]
    returned: Annotated[Integers, 8]
    dry: Annotated[Samples, SEND_CAPACITY]
    # Left, right, and the share of the dry sound to take away. So the smoothed gains keep step
    # with the chain that they belong to, and without a chain the dry sound is whole.
    returns: Annotated[Samples, SEND_CAPACITY, 3]


def latency_frames(rate_hz: int) -> int:
    return round(LATENCY_S * rate_hz)


def prepare_send(send: Send, rate_hz: int) -> None:
    send.latency_frames, send.presence = latency_frames(rate_hz), 1.0
    send.fall_per_frame = 1 / (_FADE_OUT_S * rate_hz)
    send.rise_per_frame = 1 / (_FADE_IN_S * rate_hz)
    prepare_limiter(send.limiter, rate_hz)


@kernel
def fit_latency(send: Send, block_frames: int) -> None:
    """Before each of the device's blocks: the effects need two of them."""
    needed = min(2 * block_frames, _LONGEST_LATENCY_FRAMES)
    if needed > send.latency_frames:
        if send.sent[0] > 0:
            send.first_unheard = max(send.first_unheard, send.sent[0] - send.latency_frames)
        send.latency_frames = needed


@kernel
def _blend(
    limiter: Limiter, left: float, right: float, returns: Samples, presence: float
) -> tuple[float, float]:
    kept = 1 - presence * returns[2]
    left, right = kept * left + presence * returns[0], kept * right + presence * returns[1]
    gain = limiting_gain(limiter, max(abs(left), abs(right)))
    return left * gain, right * gain


@kernel
def mix_send(send: Send, left: float, right: float) -> tuple[float, float]:
    """One frame. The effects hear its middle."""
    frame = send.sent[0]
    send.dry[frame & _WRAP] = 0.5 * (left + right)
    store_release(send.sent, frame + 1)
    due = frame - send.latency_frames
    in_hand = load_acquire(send.returned) - due
    if in_hand <= 0 or (send.first_unheard > 0 and due < send.first_unheard):
        send.presence = 0.0
    else:  # the fade ends just as the samples in hand do
        send.presence = min(send.presence + send.rise_per_frame, in_hand * send.fall_per_frame, 1.0)
    return _blend(send.limiter, left, right, send.returns[due & _WRAP], send.presence)


@entry_point(nogil=True)
def mix_returns(limiter: Limiter, dry: Samples, returns: Samples, stereo: Samples) -> None:
    """The same for a render, where the effects are never late."""
    for frame in range(len(dry)):
        left, right = _blend(limiter, dry[frame, 0], dry[frame, 1], returns[frame], 1.0)
        stereo[frame, 0], stereo[frame, 1] = left, right
