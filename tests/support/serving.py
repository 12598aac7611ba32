"""A real `rtrumpet play` on JACK, with its panel and OSC on ports that the system picks."""

import os
import re
import signal
import subprocess
import time
from contextlib import contextmanager

from listening import COMMAND, SILENT_DB, STEADY_FILE, level_db, note_at
from pythonosc.udp_client import SimpleUDPClient

from scripts.support.jack_rig import Rig, jack_server, wait_until


def seconds_to_end(process, *signals):
    began_s = time.monotonic()
    for number in signals:
        process.send_signal(number)
        time.sleep(0.01)
    try:
        status = process.wait(30)
        assert status == 0, status
    finally:
        process.kill()
    return time.monotonic() - began_s


class Instrument:
    def __init__(self, folder, rig):
        self.config, self.takes, self._log = folder / "config", folder / "takes", folder / "log"
        self.rig = rig

    def start(self, panel_port=0, options=("--preset", STEADY_FILE)):
        folders = {"RTRUMPET_CONFIG": str(self.config), "RTRUMPET_TAKES": str(self.takes)}
        ports = "--panel-port", str(panel_port), "--osc-port", "0"
        with self._log.open("w") as file:
            self._process = subprocess.Popen(
                [*COMMAND, "play", *options, *ports],
                stdin=subprocess.DEVNULL,
                stderr=file,
                env=os.environ | folders,
            )
        log = self.says("ready")
        self.url = re.search(r"panel: (\S+)", log)[1]
        self.osc_port = int(re.search(r"OSC:   127.0.0.1:(\d+)", log)[1])

    def stop(self):
        self._process.send_signal(signal.SIGINT)
        assert self._process.wait(30) == 0
        assert "Traceback" not in self._log.read_text()

    @property
    def process_id(self):
        return self._process.pid

    def send_osc(self, name, *arguments):
        with SimpleUDPClient("127.0.0.1", self.osc_port) as client:
            client.send_message(f"/rtrumpet/{name}", list(arguments))

    def seconds_to_end(self, *signals):
        return seconds_to_end(self._process, *signals)

    def says(self, words, times=1):
        def has_said():
            return self._log.read_text().count(words) >= times

        wait_until(lambda: has_said() or self._process.poll() is not None, words)
        assert has_said(), self._log.read_text()
        return self._log.read_text()

    def level_db(self):
        return level_db(self.rig.perform([], 0.1), 0, 0.09)

    def wait_for_note(self, note):
        """Until the loudspeaker is within 3 cents of it."""

        def is_heard():
            sound = self.rig.perform([], 0.15)
            is_loud = min(level_db(sound, 0, 0.02), level_db(sound, 0.12, 0.14)) > -60
            return is_loud and abs(note_at(sound, 0, 0.14) - note) < 0.03

        wait_until(is_heard, f"note {note}")

    def wait_for_silence(self):
        wait_until(lambda: self.level_db() < SILENT_DB, "silence")


@contextmanager
def playing(folder, server_name):
    with jack_server(128, True, server_name), Rig("wind-controller") as rig:
        instrument = Instrument(folder, rig)
        try:
            instrument.start()
            yield instrument
        finally:
            instrument.stop()
