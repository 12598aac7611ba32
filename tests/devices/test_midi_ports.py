"""MIDI ports on each system and through each binding, against a model of RtMidi."""

import logging
import platform
import subprocess
import sys
import threading
import tomllib
from pathlib import Path
from types import SimpleNamespace

import pytest
from fake_rtmidi import Service
from packaging.requirements import Requirement

from rtrumpet.devices.midi import inputs as inputs_module
from rtrumpet.devices.midi import reader
from rtrumpet.devices.midi import system as system_module
from rtrumpet.devices.midi.binding import QUEUE_MESSAGES, load_binding
from rtrumpet.devices.midi.inputs import MidiInputs
from rtrumpet.devices.midi.output import MidiOutput
from rtrumpet.devices.midi.system import OUTPUT_CLIENT, MidiSystem
from rtrumpet.errors import RtrumpetError

ROOT = Path(__file__).parents[2]
ON, OFF = b"\x90\x40\x50", b"\x80\x40\x00"
SERVICES = {
    "alsa": system_module._ALSA,
    "core": system_module._CORE_MIDI,
    "winmm": system_module._WINDOWS,
}
PATIENCE_S = 60


def on(*api_names):
    return pytest.mark.parametrize("api_name", api_names)


anywhere = on(*SERVICES)


class Engine:
    """It keeps what it is told. A disconnection is the message None."""

    def __init__(self):
        self.heard, self.times_s, self.marks = [], [], []
        self._changed = threading.Condition()

    def send_midi(self, message, time_s, sender):
        self.heard.append((sender, message))
        self.times_s.append(time_s)

    def disconnect(self, sender):
        self.heard.append((sender, None))

    def mark_ports_read(self, time_s):
        with self._changed:
            self.marks.append((time_s, len(self.heard)))
            self._changed.notify_all()

    def catch_up(self):
        """The second mark from now follows a whole round of the ports."""
        with self._changed:
            count = len(self.marks) + 2
            assert self._changed.wait_for(lambda: len(self.marks) >= count, PATIENCE_S)


@pytest.fixture(params=["python-rtmidi", "supriya-midi"])
def service(request, api_name, monkeypatch, caplog):
    service, is_old = Service(api_name), request.param == "python-rtmidi"
    monkeypatch.setitem(sys.modules, "rtmidi", service.python_rtmidi() if is_old else None)
    monkeypatch.setitem(sys.modules, "supriya_midi.rtmidi_ext", service.supriya_midi())
    monkeypatch.setattr(platform, "machine", lambda: "x86_64")
    monkeypatch.setattr(system_module, "_SERVICE", SERVICES[api_name])
    monkeypatch.setattr(logging.getLogger("rtrumpet"), "propagate", True)
    caplog.set_level(logging.INFO, "rtrumpet")
    return service


@pytest.fixture
def system(service):
    with MidiSystem() as system:
        yield system
    assert not [port.name for port in service.sources if set(port.users) & set(service.natives)]


@pytest.fixture
def engine():
    return Engine()


def drained(system, engine, port, messages):
    """What comes of messages that all arrive while Python is busy."""
    client = system.open_input(port.name)
    for message in messages:
        port.send(message)
    port_reader = reader.MidiReader(port.name, client, lambda: engine)
    while port_reader.drain():
        pass
    return [message for _, message in engine.heard]


@anywhere
def test_a_controller_comes_goes_in_mid_note_and_comes_back(service, system, engine, caplog):
    with MidiInputs(system, lambda: engine) as inputs:
        for _ in range(2):
            horn = service.plug("Flügelhorn")
            inputs.rescan()
            assert inputs.controllers == ["Flügelhorn"]
            horn.send(ON)
            engine.catch_up()
            service.unplug(horn)
            inputs.rescan()
            assert inputs.controllers == []
    assert engine.heard == [("Flügelhorn", ON), ("Flügelhorn", None)] * 2
    assert caplog.text.count("Flügelhorn has gone") == 2
    assert service.double_frees == 0


@on("alsa")
def test_a_port_that_is_back_before_the_next_scan_is_opened_again(service, engine, monkeypatch):
    departed = []
    news = SimpleNamespace(read=lambda: [departed.pop() for _ in departed[:]], close=list)
    monkeypatch.setattr(system_module, "Departures", lambda _: news)
    horn = service.plug("Horn:out 20:0")
    with MidiSystem() as system, MidiInputs(system, lambda: engine) as inputs:
        service.unplug(horn)
        departed.append("20:0")
        horn = service.plug("Horn:out 20:0")
        inputs.rescan()
        horn.send(ON)
        engine.catch_up()
    assert [message for _, message in engine.heard] == [None, ON]


@on("winmm")
def test_a_port_unplugged_just_before_the_end_is_freed_once(service, engine):
    horn = service.plug("EWI")
    with MidiSystem() as system, MidiInputs(system, lambda: engine):
        service.unplug(horn)
    assert service.double_frees == 0


@on("winmm")
def test_exclusive_ports_are_held_only_while_they_are_needed(service, system, engine, caplog):
    horn, keys = service.plug("EWI"), service.plug("Keys")
    with MidiInputs(system, lambda: engine, is_needed=False) as inputs:
        inputs.rescan()
        assert horn.users == keys.users == []
        inputs.is_needed = True
        inputs.rescan(), inputs.rescan()
        assert inputs.controllers == ["EWI", "Keys"]
        assert (
            caplog.text.count("no other program can now use EWI, Keys; pick one with --port") == 1
        )
        inputs.is_needed = False
        inputs.rescan()
        assert horn.users == keys.users == []
    assert engine.heard == [("EWI", None), ("Keys", None)]
    assert "EWI is free for other programs" in caplog.text
    assert "has gone" not in caplog.text


@on("winmm")
def test_a_chosen_port_leaves_the_others_free(service, system, engine):
    horn, keys = service.plug("EWI"), service.plug("Keys")
    with MidiInputs(system, lambda: engine, ["ewi"]):
        assert (len(horn.users), len(keys.users)) == (1, 0)


@on("winmm")
def test_a_busy_port_is_named_once_and_taken_when_free(
    service, system, engine, caplog, monkeypatch
):
    monkeypatch.setattr(inputs_module, "_RETRY_S", 0)
    horn, synth = service.plug("EWI"), service.plug("Synth", is_output=True)
    service.plug("Keys")
    horn.users, synth.users = ["a DAW"], ["a DAW"]
    with MidiInputs(system, lambda: engine) as inputs:
        assert "MIDI input EWI is busy; close the program" in caplog.text
        inputs.rescan(), inputs.rescan()
        assert (inputs.controllers, caplog.text.count("is busy")) == (["Keys"], 1)
        horn.users.clear()
        inputs.rescan()
        assert inputs.controllers == ["Keys", "EWI"]
    with pytest.raises(RtrumpetError, match="MIDI output Synth is busy; close the program"):
        MidiOutput(system, "syn").__enter__()


@on("alsa", "core")
def test_shared_ports_stay_open_unless_the_controllers_come_another_way(service, system, engine):
    horn = service.plug("EWI")
    with MidiInputs(system, lambda: engine, is_needed=False) as inputs:
        assert inputs.controllers == ["EWI"]
        inputs.opens_controllers = False
        inputs.rescan()
        assert inputs.controllers == horn.users == []
        (virtual,) = service.destinations
        virtual.send(ON)
        engine.catch_up()
    assert engine.heard == [("EWI", None), ("rtrumpet", ON)]


@on("alsa", "core")
def test_the_virtual_output_bears_our_name_and_is_not_listened_to(service, system, engine):
    with MidiOutput(system, "") as output, MidiInputs(system, lambda: engine) as inputs:
        (virtual,) = service.sources
        output.send(ON)
        inputs.rescan()
        assert OUTPUT_CLIENT in virtual.name
        assert (virtual.received, inputs.controllers) == ([ON], [])
        with MidiSystem() as another_program:
            assert another_program.input_names() == [virtual.name]


@pytest.mark.parametrize(
    ("api_name", "cable"),
    [
        ("alsa", "Midi Through:Midi Through Port-0 14:0"),
        ("core", "IAC Driver Bus 1"),
        ("winmm", "loopMIDI Port"),
    ],
)
def test_a_cable_that_we_send_into_is_not_listened_to_but_a_synthesiser_is(service, system, cable):
    for name in (cable, "Synth"):
        service.plug(name), service.plug(name, is_output=True)
    with MidiOutput(system, cable):
        assert system.input_names() == ["Synth"]
    with MidiOutput(system, "synth"):
        assert system.input_names() == [cable, "Synth"]


@pytest.mark.parametrize(
    ("api_name", "name"), [("alsa", "rtrumpet:rtrumpet 200:0"), ("core", "rtrumpet")]
)
def test_when_another_rtrumpet_goes_we_do_not_send_to_ourselves(service, system, engine, name):
    service.plug("EWI")
    other = service.plug(name, is_output=True)
    with MidiOutput(system, "rtrumpet") as output, MidiInputs(system, lambda: engine) as inputs:
        service.unplug(other)
        for _ in range(2):
            inputs.rescan(), output.rescan()
        output.send(ON)
        assert not any(port.received for port in service.destinations)


@anywhere
def test_an_output_that_fails_is_used_again_when_it_is_back(service, system, caplog):
    synth = service.plug("Synth", is_output=True)
    with MidiOutput(system, "syn") as output:
        service.unplug(synth)
        output.send(ON), output.send(ON), output.rescan()
        synth = service.plug("Synth", is_output=True)
        output.rescan(), output.send(OFF)
    assert (synth.received, synth.users) == ([OFF], [])
    assert caplog.text.count("has gone") == 1


@on("winmm")
def test_windows_says_that_an_output_needs_a_name(service, system):
    service.plug("Synth", is_output=True)
    with pytest.raises(RtrumpetError, match="no virtual MIDI ports; give --midi-out one of Synth"):
        MidiOutput(system, "").__enter__()


@on("alsa")
def test_a_name_cut_in_mid_character_is_still_listed(service, system):
    service.plug("Flü".encode()[:-1])
    assert system.input_names() == ["Fl"]


@anywhere
def test_a_service_that_does_not_open_gives_a_cause_and_a_cure(service):
    service.is_running = False
    with pytest.raises(RtrumpetError, match=r"^no MIDI: .* does not open; \w+"):
        MidiSystem()


@on("alsa")
def test_a_binding_built_without_the_service_does_not_fall_back_on_jack(service):
    service.api_name = "winmm"
    with pytest.raises(RtrumpetError, match="no MIDI"):
        MidiSystem()


@on("alsa")
def test_a_flood_loses_no_release(service, system, engine):
    flood = [ON, OFF] * (QUEUE_MESSAGES // 2 - 1)
    assert drained(system, engine, service.plug("EWI"), flood) == flood


@on("alsa")
def test_a_flood_that_overfills_the_queue_ends_its_notes(service, system, engine):
    heard = drained(system, engine, service.plug("EWI"), [ON] * QUEUE_MESSAGES + [OFF])
    assert heard[-2:] == [ON, None]


@on("alsa")
def test_releases_are_taken_out_of_a_broken_sysex(service, system, engine):
    whole = b"\xf0\x7d\xf7"
    messages = [b"\xf0\x7d\x01" + OFF + whole, whole]
    assert drained(system, engine, service.plug("EWI"), messages) == [OFF, whole]


@on("alsa")
def test_the_drivers_gaps_take_out_the_jitter_of_polling(service, system, engine, monkeypatch):
    horn, seen_s = service.plug("EWI"), iter([5.0001, 5.0100, 5.0203])
    monkeypatch.setattr(reader, "now_s", lambda _: next(seen_s))
    port_reader = reader.MidiReader("EWI", system.open_input("EWI"), lambda: engine)
    for gap_s in (0, 0.01, 0.0106):
        horn.send(ON, gap_s)
        port_reader.drain()
    gaps_s = [time_s - engine.times_s[0] for time_s in engine.times_s]
    assert gaps_s == pytest.approx([0, 0.01, 0.0206])


@on("alsa")
def test_after_a_stall_the_ports_are_read_before_they_are_marked(service, system, engine):
    horn = service.plug("EWI")
    with MidiInputs(system, lambda: engine) as inputs:
        with inputs._lock:
            horn.send(b"\xfe")
            sent_s = reader.now_s(reader.Clock.zeroed())
        engine.catch_up(), engine.catch_up()
    assert {count for time_s, count in engine.marks if time_s > sent_s} == {1}


@on("alsa")
def test_a_message_that_fails_ends_the_notes_and_not_the_listening(service, system, engine):
    horn = service.plug("EWI")
    with MidiInputs(system, lambda: engine):
        horn.send([0x80, 256]), horn.send(ON)
        engine.catch_up(), engine.catch_up()
    assert engine.heard == [("EWI", None), ("EWI", ON)]


@on("alsa")
@pytest.mark.parametrize("machine", ["arm64", "aarch64", "ARM64"])
def test_arm_never_gets_the_queue_without_fences(service, machine, monkeypatch):
    monkeypatch.setattr(platform, "machine", lambda: machine)
    assert load_binding().package == "supriya-midi"
    monkeypatch.setitem(sys.modules, "supriya_midi.rtmidi_ext", None)
    with pytest.raises(RtrumpetError, match=r"no MIDI: .*pip install --pre supriya-midi"):
        load_binding()


def installed(version, sys_platform, machine):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    target = {"python_version": version, "sys_platform": sys_platform, "platform_machine": machine}
    wanted = map(Requirement, project["dependencies"] + project["optional-dependencies"]["midi"])
    return [x for x in wanted if not x.marker or x.marker.evaluate(target)]


@pytest.mark.parametrize(
    ("target", "binding"),
    [
        (("3.11", "linux", "x86_64"), "python-rtmidi"),
        (("3.12", "win32", "AMD64"), "python-rtmidi"),
        (("3.12", "darwin", "arm64"), "supriya-midi"),
        (("3.11", "linux", "aarch64"), "supriya-midi"),
        (("3.13", "darwin", "x86_64"), "supriya-midi"),
        (("3.14", "win32", "AMD64"), "supriya-midi"),
    ],
)
def test_each_computer_installs_one_binding(target, binding):
    assert [x.name for x in installed(*target) if "midi" in x.name] == [binding]


@pytest.mark.parametrize(("machine", "allowed"), [("x86_64", False), ("arm64", True)])
def test_only_an_intel_mac_is_held_at_the_last_numba_with_a_wheel(machine, allowed):
    bounds = [x.specifier for x in installed("3.13", "darwin", machine) if x.name == "numba"]
    assert all("0.62.1" in bound for bound in bounds)
    assert all("0.63.0" in bound for bound in bounds) == allowed


REAL_BINDING = """
import sys
from rtrumpet.devices.midi.system import MidiSystem
from rtrumpet.errors import RtrumpetError
try:
    with MidiSystem() as system:
        system.input_names()
except RtrumpetError as error:
    assert "sequencer does not open" in str(error), error
assert "numba" not in sys.modules
"""


def test_the_installed_binding_loads_quietly_and_without_numba():
    command = [sys.executable, "-c", REAL_BINDING]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
