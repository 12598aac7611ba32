"""What a session does unasked: it keeps up with wishes and files, and saves the user's choices."""

import dataclasses
import time
from collections.abc import Callable
from typing import Any, Self

from rtrumpet.devices.audio.discovery import AudioDevice
from rtrumpet.errors import RtrumpetError, log
from rtrumpet.estimation.hearing.note_detector import HOP_S
from rtrumpet.estimation.steps import transcribe
from rtrumpet.live.follower import Hearing
from rtrumpet.live.trumpet import Status
from rtrumpet.midi.generators.transcriber import Transcriber
from rtrumpet.service.audio_io import AudioIO
from rtrumpet.service.audition import Audition
from rtrumpet.service.links import Link
from rtrumpet.service.midi_monitor import Router
from rtrumpet.service.preset_manager import PresetManager
from rtrumpet.service.recorder import Recorder
from rtrumpet.service.selection import Selection
from rtrumpet.service.user_settings import UserSettings, save_settings
from rtrumpet.service.watchdog import Watchdog
from rtrumpet.service.worker import Worker

_SAVING_S = 1.0
_LOOKING_S = 0.2


class Household:
    def __init__(
        self, audio: AudioIO, first: Selection, controller_map: str | None, settings: UserSettings
    ) -> None:
        self.audio, self.worker = audio, Worker()
        self.presets = PresetManager(audio, first, controller_map, self.worker.changed)
        self.router = Router(audio, self._move_parameter, self._change_program, self._add_link)
        self.watchdog = Watchdog(audio, self.worker.tell)
        audio.before_restart = self.stop_recording
        self.router.links = tuple(settings.links)
        self.settings = self._saved = settings
        self.microphone: AudioDevice | None = None
        self.controllers: list[str] = []
        self.recorder: Recorder | None = None
        self.phrase: Audition | None = None
        self.status = Status(None, 0.0, 0.0, 0.0, 0)
        self.hearing: Hearing | None = None
        self._transcriber = Transcriber(HOP_S)
        self._next_save_s = self._next_look_s = 0.0

    def __enter__(self) -> Self:
        self.worker.start([self._look_at_files, self._catch_up, self._save])
        self.watchdog.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.wind_down()
        self.stop_audition()
        self.presets.precomputer.close()
        self.worker.stop()

    def wind_down(self) -> None:
        """What must not be left undone, so it comes before anything that might get stuck."""
        self.watchdog.stop()
        self.audio.live.fade_out()
        self.stop_recording()
        self._next_save_s = 0.0
        self._save()

    def choose(self, **settings: Any) -> None:
        self.settings = dataclasses.replace(self.settings, **settings)
        self.worker.changed()

    def stop_audition(self) -> None:
        if phrase := self.phrase:
            phrase.stop()

    def stop_recording(self) -> None:
        recorder, self.recorder, self.router.record = self.recorder, None, None
        if recorder:
            recorder.stop()
            log.info(done := f"recorded {recorder.path} ({recorder.duration_s:.1f} s)")
            self.worker.tell(done)

    def poll(self) -> None:
        """For the main thread."""
        follower = self.audio.follower
        self.status = self.audio.live.status(may_stall=True)
        self.hearing = follower.hearing() if follower else None

    def pass_on_heard(self, send: Callable[[bytes], None] | None, is_last: bool = False) -> None:
        """For the main thread: what the microphone has heard, as MIDI."""
        follower, messages = self.audio.follower, []
        is_heard = follower and follower.is_heard and not follower.stream.is_closed
        for pitch, breath, attack in follower.reports().tolist() if follower else ():
            if (send or self.recorder) and is_heard:
                messages += transcribe(self._transcriber, pitch, breath, attack > 0)
        for message in messages + (self._transcriber.finish() if is_last or not is_heard else []):
            if send:
                send(message)
            if recorder := self.recorder:
                recorder.add(message, self.router.now_s())

    def _move_parameter(self, key: str, value: float | str) -> None:
        try:
            self.presets.edit(key, value)
        except RtrumpetError as error:
            self.worker.tell(str(error), is_error=True)

    def _change_program(self, number: int) -> None:
        def change() -> None:
            if number < len(entries := self.presets.entries):
                self.presets.select(entries[number].id)

        if self.settings.program_change:
            self.worker.later(change)

    def _add_link(self, link: Link) -> None:
        self.set_links([*(old for old in self.router.links if old.target != link.target), link])

    def set_links(self, links: list[Link]) -> None:
        self.router.links = tuple(links)
        self.choose(links=links)

    def _look_at_files(self) -> None:
        if time.monotonic() > self._next_look_s:
            self._next_look_s = time.monotonic() + _LOOKING_S
            self.presets.look_at_files()

    def _catch_up(self) -> None:
        if self.presets.catch_up():
            self.choose(preset=self.presets.sounding.source, edits=self.presets.sounding.edits)

    def _save(self) -> None:
        if self.settings != self._saved and time.monotonic() > self._next_save_s:
            self._saved, self._next_save_s = self.settings, time.monotonic() + _SAVING_S
            try:
                save_settings(self._saved)
            except RtrumpetError as error:
                log.warning(error)
