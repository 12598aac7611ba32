"""Real-time scheduling on Linux. macOS and Windows grant it to audio threads unasked."""

import os
import sys
from contextlib import suppress
from pathlib import Path

_AUDIO_PRIORITY = 10  # what JACK's server asks for


def may_run_in_real_time() -> bool:
    """By trying it, as limits, capabilities and control groups all have a say."""
    if sys.platform != "linux":
        return True
    policy, parameters = os.sched_getscheduler(0), os.sched_getparam(0)
    try:
        os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(_AUDIO_PRIORITY))
    except OSError:
        return False
    os.sched_setscheduler(0, policy, parameters)
    return True


def has_real_time_thread() -> bool | None:
    """None where the system does not tell."""
    if sys.platform != "linux":
        return None
    with suppress(OSError):
        threads = Path("/proc/self/task").iterdir()
        return any(os.sched_getparam(int(x.name)).sched_priority > 0 for x in threads)
    return None
