"""Noticing that an effects' process has failed, and what is said then."""

import threading
from typing import Any

from rtrumpet.errors import RtrumpetError
from rtrumpet.parallel.child_process import Child

_CURE = "if it does so again, take out the plug-in"
HUNG = f"an effect has hung; {_CURE}"


def ended(status: int) -> str:
    how = f"signal {-status}" if status < 0 else f"status {status}"
    return f"the effects' process ended with {how}; {_CURE}"


def playing_dry(trouble: object) -> str:
    return f"playing without effects, as {trouble}"


def ask(child: Child, question: Any, patience_s: float) -> Any:
    """An answer in text is a trouble, and is raised."""
    has_hung = threading.Event()

    def give_up() -> None:
        has_hung.set()
        child.process.kill()

    timer = threading.Timer(patience_s, give_up)
    timer.daemon = True
    timer.start()
    try:
        child.send(question)
        answer = child.receive()
    finally:
        timer.cancel()
    if has_hung.is_set():
        raise RtrumpetError(HUNG)
    if answer is None or isinstance(answer, str):
        raise RtrumpetError(answer or ended(child.close()))
    return answer
