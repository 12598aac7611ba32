"""Following the microphone in a session: opening it, its options, and what it hears."""

import threading
import time
from collections.abc import Callable

from rtrumpet.devices.audio.discovery import AudioDevice, choose_device
from rtrumpet.error_guard import ErrorGuard
from rtrumpet.errors import RtrumpetError, log
from rtrumpet.live.follower import Hearing
from rtrumpet.parameters.table import PARAMETERS
from rtrumpet.rendering.steps import describe_octaves
from rtrumpet.service.devices.audio_choices import AudioChoices
from rtrumpet.service.devices.audio_io import AudioIO
from rtrumpet.service.sounds.precompute import Precomputer, is_cached
from rtrumpet.service.validation import one_of
from rtrumpet.service.worker import Worker

_ZEROS_S = 2.0
_LOWEST, _HIGHEST = "follower.lowest_note", "follower.highest_note"


class Following:
    """`poll` is for the main thread, and the rest for any."""

    def __init__(
        self, audio: AudioIO, choices: AudioChoices, precomputer: Precomputer, worker: Worker
    ) -> None:
        self._audio, self._choices, self._worker = audio, choices, worker
        self._precomputer = precomputer
        self.hearing: Hearing | None = None
        self.opening: threading.Thread | None = None  # A thread that is not this one gives up.
        self._last_signal_s = time.monotonic()

    def set_source(self, source: str) -> None:
        """Choosing the controller also calls off a wait for the microphone."""
        self._worker.set_trouble("estimator", None)
        if one_of("source", source, ("controller", "microphone")) == "controller":
            self.opening = None
            self._worker.later(self._close)
        elif not (self.opening or self._audio.is_following):
            self._choices.microphone = self._choices.microphone or choose_device("input", None)
            self.opening = threading.Thread(target=self._run, name="microphone", daemon=True)
            self.opening.start()
        self._worker.changed()

    def _close(self) -> None:
        self._audio.listen_to(None)
        self._worker.tell("playing from MIDI")

    def _run(self) -> None:
        def is_wanted() -> bool:
            return self.opening is thread

        thread = threading.current_thread()
        with ErrorGuard("opening the microphone"):
            try:
                self._open(is_wanted)
            except RtrumpetError as error:
                log.warning(error)
        if is_wanted():
            self.opening = None
        self._worker.changed()

    def _open(self, is_wanted: Callable[[], bool]) -> None:
        """Another process compiles the estimator first. Presets may change in the meantime."""
        audio, warmed = self._audio, None
        while warmed != (preset := audio.preset):
            if audio.has_followed and is_cached(preset, True):
                break
            if not self._precomputer.warm(warmed := preset, True, is_wanted):
                return
        if (device := self._choices.microphone) and audio.listen_to(device, is_wanted):
            self._worker.tell(f"following {device}")

    def check_value(self, key: str, value: float | str) -> float:
        values = self._audio.core_values | {key: PARAMETERS[key].number(value)}
        if values[_LOWEST] >= values[_HIGHEST]:
            raise RtrumpetError("the lowest note would not lie below the highest; move that first")
        return values[key]

    def set_channel(self, channel: int | None) -> None:
        """None takes the loudest."""
        device: AudioDevice | None = self._choices.microphone
        if channel is not None and not (device and 1 <= channel <= device.channels):
            raise RtrumpetError(f"the input has no channel {channel}; choose another")
        self._audio.channel = channel
        self._worker.later(lambda: self._audio.is_following and self._audio.listen_to(device))
        self._worker.changed()

    def poll(self) -> None:
        follower, octaves = self._audio.follower, self.hearing.octaves if self.hearing else 0
        self.hearing = hearing = follower.hearing() if follower else None
        if hearing and hearing.octaves != octaves:
            log.info(describe_octaves(hearing.octaves))
        if not (follower and hearing) or hearing.has_signal or follower.stream.is_closed:
            self._last_signal_s = time.monotonic()
        trouble = None
        if time.monotonic() > self._last_signal_s + _ZEROS_S:
            trouble = (
                f"{self._choices.in_use('input')} sends only zeros; unmute it, allow this program "
                "to use the microphone, or pick another with --input or --channel"
            )
        self._worker.set_trouble("zeros", trouble)
