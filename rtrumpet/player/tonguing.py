"""When the tongue stops the air, and when it lets a note go."""

from rtrumpet.model.gesture import TICK_S
from rtrumpet.native.compiler import Record, kernel
from rtrumpet.player.habits import Habits

_QUICK_CLOSING_S = 0.006
_FADING_SHARE = 0.3  # a fading breath parts two notes too, but more slowly than the tongue


class Tongue(Record):
    contact: float
    stopped_s: float  # 0 for as long as a note is held
    attacks_played: float


def prepare_tongue(tongue: Tongue, habits: Habits) -> None:
    tongue.contact, tongue.stopped_s = 1.0, habits.stop_s


@kernel
def articulate(
    tongue: Tongue, habits: Habits, is_wanted: bool, is_fading: bool, attacks: float
) -> bool:
    """Move the tongue by one tick. True if it lets a note go."""
    if is_wanted and tongue.stopped_s == 0 and attacks == tongue.attacks_played:
        return False
    if is_wanted and tongue.contact >= 0.5 and tongue.stopped_s >= habits.stop_s:
        tongue.contact = tongue.stopped_s = 0.0
        tongue.attacks_played = attacks
        return True
    if is_fading:
        tongue.stopped_s += _FADING_SHARE * TICK_S
        return False
    closing_s = _QUICK_CLOSING_S if is_wanted else habits.release_s
    tongue.contact = min(tongue.contact + TICK_S / closing_s, 1.0)
    tongue.stopped_s += TICK_S
    return False
