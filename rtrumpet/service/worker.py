"""A session's own thread, which does whatever is slow, and tells the user what went wrong."""

import itertools
import logging
import threading
from collections import deque
from collections.abc import Callable
from typing import Any

from rtrumpet.errors import RtrumpetError, log

Job = Callable[[], object]
_ROUND_S = 0.25
_PATIENCE_S = 0.4


class Worker(logging.Handler):
    """Whatever is logged as a warning or worse becomes the panel's notice too."""

    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self._numbers = itertools.count(1)
        self.revision = 0
        self.notice: dict[str, Any] | None = None
        self._jobs: deque[Job] = deque()
        self._wake, self._is_stopping = threading.Event(), False

    def start(self, chores: list[Job]) -> None:
        """Chores are done four times a second, and at once after a change."""
        self._thread = threading.Thread(target=self._run, args=[chores], daemon=True)
        log.addHandler(self)
        self._thread.start()

    def stop(self) -> None:
        self._is_stopping = True
        self._wake.set()
        self._thread.join(_PATIENCE_S)  # it may be compiling
        log.removeHandler(self)

    def changed(self) -> None:
        self.revision = next(self._numbers)
        self._wake.set()

    def later(self, job: Job) -> None:
        self._jobs.append(job)
        self._wake.set()

    def tell(self, text: str, is_error: bool = False) -> None:
        self.notice = {"number": next(self._numbers), "text": text, "is_error": is_error}
        self.changed()

    def emit(self, record: logging.LogRecord) -> None:
        self.tell(record.getMessage(), is_error=True)

    def _run(self, chores: list[Job]) -> None:
        while not self._is_stopping:
            self._wake.clear()
            for job in [*(self._jobs.popleft() for _ in range(len(self._jobs))), *chores]:
                try:
                    if not self._is_stopping:
                        job()
                except RtrumpetError as error:
                    log.warning(error)
                except Exception as error:  # the trumpet plays on, so this thread must too
                    log.warning(f"a change failed ({error!r}); try it again, or restart")
            self._wake.wait(_ROUND_S)
