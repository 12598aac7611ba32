"""Recording in a session, and what the microphone has heard as MIDI."""

from collections.abc import Callable

from rtrumpet.errors import RtrumpetError, log
from rtrumpet.estimation.hearing.signal import HOP_S
from rtrumpet.midi.generators.transcriber import Transcriber
from rtrumpet.preset import Preset
from rtrumpet.rendering.microphone_take import MicrophoneTake
from rtrumpet.rendering.steps import transcribe
from rtrumpet.service.devices.audio_io import AudioIO
from rtrumpet.service.takes.event_log import EventLog
from rtrumpet.service.takes.recorder import Recorder
from rtrumpet.service.worker import Worker


class SessionTake:
    def __init__(self, audio: AudioIO, events: EventLog, worker: Worker) -> None:
        self._audio, self._events, self._worker = audio, events, worker
        self.recorder: Recorder | None = None
        self._microphone_take = MicrophoneTake(events.add, audio.parts)
        self._transcriber = Transcriber(HOP_S)

    def start(self) -> None:
        def give_up(error: RtrumpetError) -> None:
            self._events.stop()
            self.recorder = None
            self._worker.set_trouble("take", str(error))

        if not self.recorder:
            self._worker.set_trouble("take", None)
            self._microphone_take = MicrophoneTake(self._events.add, self._audio.parts)
            recorder = Recorder(self._audio.live, give_up)
            self._events.start(recorder.add, self._audio.parts)
            self.recorder = recorder
            self._worker.changed()

    def stop(self) -> None:
        self._events.stop()
        recorder, self.recorder = self.recorder, None
        if recorder:
            recorder.stop()
            log.info(done := f"recorded {recorder.path} ({recorder.duration_s:.1f} s)")
            self._worker.tell(done)

    def pass_on_heard(
        self, preset: Preset, send: Callable[[bytes], None] | None, is_last: bool
    ) -> None:
        live, follower, messages = self._audio.live, self._audio.follower, []
        is_heard = follower and follower.is_heard and not follower.stream.is_closed
        if follower and len(reports := follower.reports()) and is_heard:
            if self.recorder:
                self._microphone_take.hear(reports.tolist(), preset)
            for _, part, pitch, breath, is_attack, *_ in reports.tolist() if send else ():
                messages += [] if part else transcribe(self._transcriber, pitch, breath, is_attack)
        if is_last or not is_heard:
            messages += self._transcriber.finish()
            self._microphone_take.finish(live.input.engine_time_s(live.now_s()))
        if send:
            for message in messages:
                send(message)
