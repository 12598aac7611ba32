"""All that the panel and OSC can ask of the live instrument."""

from typing import Any

from rtrumpet.devices.audio.discovery import Direction, choose_device
from rtrumpet.errors import RtrumpetError, log
from rtrumpet.midi.generators.arranging import arranged
from rtrumpet.model import gesture
from rtrumpet.player.controls import Control
from rtrumpet.rendering.audition import built_in_phrase
from rtrumpet.service.audition import Audition
from rtrumpet.service.household import Household
from rtrumpet.service.links import TARGETS, TECHNIQUES, Link
from rtrumpet.service.state import device_names, meters_of, state_of
from rtrumpet.service.recorder import Recorder
from rtrumpet.service.validation import number, one_of, text

PHYSICAL = {
    "mouth_pressure": (Control.MOUTH_PRESSURE_PA, gesture.MOUTH_PRESSURE_RANGE_PA),
    "lip_frequency": (Control.LIP_FREQUENCY_HZ, gesture.LIP_FREQUENCY_RANGE_HZ),
    "tube_length": (Control.TUBE_LENGTH_M, gesture.TUBE_LENGTH_RANGE_M),
    "lip_damping": (Control.LIP_DAMPING, gesture.LIP_DAMPING_RANGE),
    "tongue": (Control.TONGUE, gesture.TONGUE_RANGE),
}
_BREATH_SENDER = "remote breath"


class Session(Household):
    """Commands are quick, for any thread, and raise RtrumpetError for a bad argument."""

    @property
    def revision(self) -> int:
        return self.worker.revision

    def state(self) -> dict[str, Any]:
        return state_of(self)

    def meters(self) -> dict[str, Any]:
        return meters_of(self)

    def select_preset(self, preset_id: str) -> None:
        self.presets.select(text("the preset", preset_id))

    def compare(self) -> None:
        self.presets.compare()

    def audition(self, preset_id: str) -> None:
        self.select_preset(preset_id)
        self.stop_audition()
        presets, preset = self.presets, self.presets.wanted.preset
        phrase = arranged(built_in_phrase(preset), preset, presets.mapping(presets.wanted))
        self.phrase = Audition(
            self.router,
            phrase,
            lambda: presets.wanted is presets.sounding,
            self.worker.changed,
        )
        self.phrase.start()
        self.worker.changed()

    def set_parameter(self, key: str, value: float | str) -> None:
        self.presets.edit(text("the parameter", key), value)

    def save_preset(self, name: str) -> None:
        self.worker.tell(f"saved {self.presets.save(text('the name', name))}")

    def set_source(self, source: str) -> None:
        if one_of("source", source, ("controller", "microphone")) == "microphone":
            self.microphone = self.microphone or choose_device("input", None)
            self.worker.tell("opening the microphone; the first time takes a minute")
        self.worker.later(lambda: self._listen(source == "microphone"))

    def _listen(self, is_on: bool) -> None:
        presets = self.presets  # whose other process compiles the estimator too
        if is_on and not presets.precomputer.warm(presets.sounding.preset, True, lambda: True):
            return
        self.audio.listen_to(self.microphone if is_on else None)
        self.worker.tell(f"following {self.microphone}" if is_on else "playing from MIDI")

    def set_device(self, direction: Direction, name: str) -> None:
        one_of("direction", direction, ("input", "output"))
        device = choose_device(direction, one_of("device", name, device_names(direction)))

        def move() -> None:
            if direction == "output":
                self.audio.move_to(device)
            else:
                self.microphone = device
                self.audio.listen_to(device if self.audio.follower else None)
            self.choose(**{str(direction): name})

        self.worker.later(move)

    def learn(self, target: str | None) -> None:
        self.router.learn(None if target is None else one_of("target", target, TARGETS))
        self.worker.changed()

    def shape_link(self, target: str, curve: float, low: float, high: float) -> None:
        links = {link.target: link for link in self.router.links}
        source = links[one_of("link", target, links)].source
        self.set_links([*(links | {target: Link(target, source, curve, low, high)}).values()])

    def unlink(self, target: str) -> None:
        self.set_links([link for link in self.router.links if link.target != target])

    def set_program_change(self, is_on: bool) -> None:
        self.choose(program_change=bool(is_on))

    def record(self, is_on: bool) -> None:
        def give_up(error: RtrumpetError) -> None:
            self.recorder = self.router.record = None
            log.warning(error)

        if not is_on:
            self.stop_recording()
        elif not self.recorder:
            self.recorder = recorder = Recorder(self.audio.live, give_up)
            self.router.record = recorder.add
            self.worker.changed()

    def panic(self) -> None:
        self.stop_audition()
        self.audio.panic()
        self.watchdog.hush()

    def send_midi(self, message: bytes, sender: str) -> None:
        if not isinstance(message, bytes):
            raise RtrumpetError(f"cannot send {message!r:.40}; give the bytes of a MIDI message")
        self.router.receive(message, self.router.now_s(), text("the sender", sender))

    def forget(self, sender: str) -> None:
        self.router.forget(text("the sender", sender))

    def set_technique(self, name: str, position: float) -> None:
        name, position = one_of("technique", name, TECHNIQUES), number(name, position, 0, 1)
        self.router.set_technique(name, position, self.router.now_s(), _BREATH_SENDER)

    def set_physical(self, name: str, value: float) -> None:
        control, allowed = PHYSICAL[one_of("control", name, PHYSICAL)]
        self.audio.hold(control, number(name, value, *allowed))
