"""Compiling on all cores. numba takes one thread only, so other processes fill the cache."""

import threading
from collections import deque
from collections.abc import Callable
from contextlib import ExitStack, suppress
from typing import Any, cast

from rtrumpet.errors import RtrumpetError
from rtrumpet.native.compiler import explain_wait, without_garbage_collection
from rtrumpet.native.linking import LinkedKernel
from rtrumpet.parallel.child_process import Child, pipes_to_parent
from rtrumpet.parallel.cores import core_count
from rtrumpet.waiting import waiting

_one_at_a_time = threading.Lock()


def _keep_busy(child: Child, queued: deque[LinkedKernel]) -> None:
    with suppress(IndexError):
        while True:
            child.send(queued.pop())
            if not child.receive():
                return


def compile_on_all_cores(*kernels: Callable[..., Any]) -> None:
    """Linked kernels, each after those that it calls. What a child fails at is left to its caller.

    This process starts from the front, as it needs each callee. The others start from the end.
    Any thread may call it. A second one waits, and then finds the first one's work done.
    """
    with _one_at_a_time:
        queued = deque(x for x in cast(tuple[LinkedKernel, ...], kernels) if not x.is_compiled)
        if len(queued) > 1:
            _share_out(queued)


def _share_out(queued: deque[LinkedKernel]) -> None:
    explain_wait()
    own, feeders = queued.popleft(), []
    with waiting("compiling"), without_garbage_collection(), ExitStack() as stack:
        with suppress(RtrumpetError):
            for _ in range(min(core_count() - 1, len(queued))):
                stack.callback((child := Child(__name__)).close)
                feeders.append(threading.Thread(target=_keep_busy, args=(child, queued)))
                feeders[-1].start()
        stack.callback(queued.clear)
        own.link()
        while queued:
            with suppress(IndexError):
                queued.popleft().link()
        for feeder in feeders:
            feeder.join()


if __name__ == "__main__":
    parent, LinkedKernel.will_run = pipes_to_parent(), False
    with without_garbage_collection():
        while kernel := parent.receive():
            kernel.link()
            parent.send(True)
