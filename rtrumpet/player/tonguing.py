"""When the tongue stops the air, and when it lets a note go."""

from rtrumpet.model.gesture import TICK_S
from rtrumpet.native.compiler import Record, kernel

# Between two notes with no rest, the first must die down for the second to be heard as new.
_SHORTEST_STOP_S = 0.016
_QUICK_CLOSING_S = 0.006


class Tongue(Record):
    contact: float
    stopped_s: float
    attacks_played: float
    release_s: float


def prepare_tongue(tongue: Tongue, release_ms: float) -> None:
    tongue.contact = 1.0
    tongue.stopped_s = _SHORTEST_STOP_S
    tongue.release_s = release_ms / 1000


@kernel
def articulate(tongue: Tongue, is_wanted: bool, attacks: float) -> bool:
    """Move the tongue by one tick. True if it lets a note go."""
    is_sounding = tongue.contact == 0 and attacks == tongue.attacks_played
    if is_wanted and is_sounding:
        return False
    if is_wanted and tongue.contact >= 0.5 and tongue.stopped_s >= _SHORTEST_STOP_S:
        tongue.contact = tongue.stopped_s = 0.0
        tongue.attacks_played = attacks
        return True
    closing_s = _QUICK_CLOSING_S if is_wanted else tongue.release_s
    tongue.contact = min(tongue.contact + TICK_S / closing_s, 1.0)
    tongue.stopped_s += TICK_S
    return False
