"""A take, written as it goes. Both files are whole after every write, so a crash costs 0.2 s."""

import os
import threading
import time
import wave
from collections import deque
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import platformdirs

from rtrumpet.errors import RtrumpetError
from rtrumpet.files.midi.writer import MidiWriter
from rtrumpet.files.performance import TimedMidi
from rtrumpet.files.sound.audio_file import in_24_bits
from rtrumpet.live.tap import TAP_FRAMES, frames_played, read_frames
from rtrumpet.live.trumpet import LiveTrumpet

_WRITE_S = 0.2
_BYTES_PER_SAMPLE = 3
_LARGEST_WAV_BYTES = 4e9


def takes_folder() -> Path:
    return Path(os.environ.get("RTRUMPET_TAKES") or platformdirs.user_music_path() / "rtrumpet")


def _unused_path() -> Path:
    stem = time.strftime("take-%Y-%m-%d-%H%M%S")
    paths = (takes_folder() / f"{stem}{f'-{n}' if n > 1 else ''}.wav" for n in range(1, 1000))
    return next(path for path in paths if not (path.exists() or path.with_suffix(".mid").exists()))


class Recorder:
    """It records from when it is made until `stop`, or until it calls `give_up`."""

    def __init__(self, live: LiveTrumpet, give_up: Callable[[RtrumpetError], None]) -> None:
        self._tap, self._rate_hz, self._give_up = live.state.tap, live.rate_hz, give_up
        self._messages: deque[TimedMidi] = deque()
        self._stopping = threading.Event()
        with ExitStack() as stack:
            try:
                takes_folder().mkdir(parents=True, exist_ok=True)
                self.path = _unused_path()
                self._file = stack.enter_context(self.path.open("xb"))
                self._midi = MidiWriter(
                    stack.enter_context(self.path.with_suffix(".mid").open("xb"))
                )
            except OSError as error:
                raise _cannot_write(error) from None
            self._sound = stack.enter_context(wave.open(self._file, "wb"))
            self._sound.setparams((2, _BYTES_PER_SAMPLE, live.rate_hz, 0, "NONE", ""))
            self._stack = stack.pop_all()
        self._first = self._next = frames_played(self._tap)
        self._began_s = self._latest_s = self._first / live.rate_hz
        self._thread = threading.Thread(target=self._run, name="recorder", daemon=True)
        self._thread.start()

    @property
    def duration_s(self) -> float:
        return (self._next - self._first) / self._rate_hz

    def add(self, message: bytes, time_s: float) -> None:
        """At the engine's time, or at the start if that is earlier."""
        self._messages.append(TimedMidi(time_s, message))

    def stop(self) -> None:
        self._stopping.set()
        self._thread.join()

    def _run(self) -> None:
        try:
            with self._stack:
                while not self._stopping.wait(_WRITE_S):
                    self._write()
                self._write()
        except OSError as error:
            kept = f"{self.path.name} ends after {self.duration_s:.1f} s"
            self._give_up(RtrumpetError(f"{kept}: {_cannot_write(error)}"))
        except RtrumpetError as error:
            self._give_up(error)
        except Exception as error:
            self._give_up(RtrumpetError(f"recording failed ({error!r}); start another take"))

    def _write(self) -> None:
        stop = frames_played(self._tap)
        if (stop - self._first) * 2 * _BYTES_PER_SAMPLE > _LARGEST_WAV_BYTES:
            raise RtrumpetError(f"{self.path.name} is as long as WAV allows; start another take")
        frames = read_frames(self._tap, self._next, stop)
        frames[: max(len(frames) - TAP_FRAMES // 2, 0)] = 0  # overwritten while the disk stalled
        steps = in_24_bits(frames)
        self._sound.writeframes(
            steps.view(np.uint8).reshape(-1, 4)[:, :_BYTES_PER_SAMPLE].tobytes()
        )
        self._file.flush()
        os.fsync(self._file.fileno())
        self._next = stop
        while self._messages:
            time_s, message = self._messages.popleft()
            self._latest_s = max(self._latest_s, time_s)
            self._midi.add(self._latest_s - self._began_s, message)
        self._midi.seal(max(self.duration_s, self._latest_s - self._began_s))


def _cannot_write(error: OSError) -> RtrumpetError:
    return RtrumpetError(
        f"cannot record in {takes_folder()}: {error.strerror}; "
        "make room, or set RTRUMPET_TAKES to another folder"
    )
