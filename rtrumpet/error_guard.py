"""A part that fails must not take its thread, or the trumpet, with it."""

from types import TracebackType

from rtrumpet.errors import RtrumpetError, log

_MOST_WARNINGS = 8


class ErrorGuard:
    """Turns an exception inside `with` into a warning, once for each kind."""

    def __init__(self, part: str, outcome: str = "the trumpet plays on") -> None:
        self._part, self._outcome, self._said = part, outcome, set[object]()

    def __enter__(self) -> None:
        return None

    def __exit__(
        self, _kind: object, error: BaseException | None, _trace: TracebackType | None
    ) -> bool:
        if not isinstance(error, Exception):
            return False
        self.report(error)
        return True

    def report(self, error: Exception) -> None:
        is_known = isinstance(error, RtrumpetError)
        kind = str(error) if is_known else type(error)
        if kind not in self._said and len(self._said) < _MOST_WARNINGS:
            self._said.add(kind)
            unknown = f"{self._part} failed ({error!r:.200}); {self._outcome}. Please report this"
            log.warning(error if is_known else unknown)
