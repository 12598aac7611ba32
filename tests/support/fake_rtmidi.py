"""Both bindings of RtMidi over a MIDI service in memory, after RtMidi.cpp 5.0 and 6.1."""

from collections import deque
from types import SimpleNamespace

_APIS = {"alsa": 2, "core": 1, "winmm": 4}


class RtMidiError(Exception):
    pass


class Port:
    def __init__(self, name):
        self.name = name
        self.users, self.received, self.is_plugged = [], [], True

    def send(self, message, gap_s=0.0):
        for user in self.users:
            if isinstance(user, _Native) and len(user.queue) < user.queue_size - 1:
                user.queue.append((list(message), gap_s))


class Service:
    """`sources` are what an input can open, and `destinations` what an output can."""

    def __init__(self, api_name):
        self.api_name, self.sources, self.destinations = api_name, [], []
        self.natives, self.double_frees, self.is_running = [], 0, True

    def plug(self, name, is_output=False):
        (self.destinations if is_output else self.sources).append(port := Port(name))
        return port

    def unplug(self, port):
        port.is_plugged = False
        (self.sources if port in self.sources else self.destinations).remove(port)

    def _factories(self, kind):
        def create(is_output):
            def factory(api, name, queue_size=0):
                assert api == _APIS[self.api_name]
                if not self.is_running:
                    raise kind.error("error creating client object")
                self.natives.append(native := kind(self, name, is_output, queue_size))
                return native

            return factory

        return create(False), create(True)

    def _api(self, name):
        return _APIS[name] if name == self.api_name else 0

    def python_rtmidi(self):
        midi_in, midi_out = self._factories(_Version5)
        return SimpleNamespace(
            API_UNSPECIFIED=0,
            MidiIn=midi_in,
            MidiOut=midi_out,
            RtMidiError=RtMidiError,
            get_compiled_api_by_name=self._api,
        )

    def supriya_midi(self):
        midi_in, midi_out = self._factories(_Version6)
        return SimpleNamespace(
            RtMidi=SimpleNamespace(get_compiled_api_by_name=self._api),
            RtMidiAPI=SimpleNamespace(UNSPECIFIED=0),
            RtMidiIn=midi_in,
            RtMidiOut=midi_out,
        )


class _Native:
    """It takes no callback of any kind, as one could deadlock with `close_port`."""

    error: type[Exception]

    def __init__(self, service, name, is_output, queue_size):
        self.service, self.name, self.is_output = service, name, is_output
        self.queue, self.queue_size, self.port, self.own = deque(), queue_size, None, None
        self.ports = service.destinations if is_output else service.sources
        self.is_on_windows = service.api_name == "winmm"

    def ignore_types(self, sysex, timing, active_sense):
        assert (sysex, active_sense) == (False, False)

    def get_port_count(self):
        return len(self.ports)

    def _name(self, place):
        name = self.ports[place].name
        name = name if isinstance(name, bytes) else name.encode()
        return name + (b" %d" % place if self.is_on_windows else b"")

    def _publish(self, name):
        is_alsa = self.service.api_name == "alsa"
        number = 128 + self.service.natives.index(self)
        shown = f"{self.name}:{name} {number}:0" if is_alsa else name
        self.own = self.service.plug(shown, not self.is_output)
        self.own.users.append(self)

    def open_port(self, place, own_name):
        if self.is_on_windows and self.ports[place].users:
            raise self.error("error creating Windows MM MIDI input port.")
        self.port = self.ports[place]
        self.port.users.append(self)
        if self.service.api_name == "alsa":  # there, each end of a connection is a port
            self._publish(own_name)

    def open_virtual_port(self, name):
        assert not self.is_on_windows
        self._publish(name)

    def send_message(self, message):
        assert isinstance(message, list)
        if self.port and not self.port.is_plugged:
            raise self.error("error sending MIDI message.")
        (self.port or self.own).received.append(bytes(message))

    def close_port(self):
        if self.port:
            self.port.users.remove(self)
        if self.own:
            self.service.unplug(self.own)
        self.port = self.own = None


class _Version5(_Native):
    error, has_freed = RtMidiError, False

    def get_port_name(self, place, encoding="auto"):
        return self._name(place).decode("latin1" if encoding == "auto" else encoding, "ignore")

    def get_message(self):
        return self.queue.popleft() if self.queue else None

    def close_port(self):
        if self.is_on_windows and self.port and not (self.is_output or self.port.is_plugged):
            self.service.double_frees += self.has_freed
            self.has_freed = True
            raise RtMidiError("error closing Windows MM MIDI input port (midiInUnprepareHeader).")
        super().close_port()

    def delete(self):
        self.close_port()


class _Version6(_Native):
    error = RuntimeError

    def get_port_name(self, place):
        return self._name(place).decode()

    def get_message(self):
        return self.queue.popleft() if self.queue else ([], 0.0)
