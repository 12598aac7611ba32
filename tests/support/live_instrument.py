"""A real `rtrumpet play` on JACK, with its panel and OSC on ports that the system picks."""

import itertools
import os
import re
import signal
import subprocess
import time
from contextlib import contextmanager

import numpy as np
from listening import COMMAND, RATE, SILENT_DB, STEADY_FILE, level_db, note_at
from paced_rig import PacedRig
from pythonosc.udp_client import SimpleUDPClient

from scripts.support.jack_rig import jack_server, wait_until


def status_after(process, *signals):
    """Raises if they do not end it."""
    for number in signals:
        process.send_signal(number)
        time.sleep(0.01)  # so that the next one comes while it is stopping
    try:
        return process.wait(30)
    finally:
        process.kill()


def held_notes(sound, hold_s, tolerance):
    """Each note that stays this long within the tolerance, in order, whenever it comes."""
    notes = []
    for start_s in np.arange(0, len(sound) / RATE - hold_s, 0.02):
        middle_s, stop_s = start_s + hold_s / 2, start_s + hold_s
        spans = (start_s, stop_s), (start_s, middle_s), (middle_s, stop_s)
        if min(level_db(sound, *span) for span in spans) > -60:
            pitches = np.array([note_at(sound, *span) for span in spans])
            if abs(pitches - (note := round(pitches[0]))).max() <= tolerance:
                notes.append(note)
    return [note for note, _ in itertools.groupby(notes)]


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
        assert self.status_after(signal.SIGINT) == 0
        assert "Traceback" not in self._log.read_text()

    @property
    def process_id(self):
        return self._process.pid

    def send_osc(self, name, *arguments):
        with SimpleUDPClient("127.0.0.1", self.osc_port) as client:
            client.send_message(f"/rtrumpet/{name}", list(arguments))

    def status_after(self, *signals):
        return status_after(self._process, *signals)

    def says(self, words, times=1):
        def has_said():
            return self._log.read_text().count(words) >= times

        wait_until(lambda: has_said() or self._process.poll() is not None, words)
        assert has_said(), self._log.read_text()
        return self._log.read_text()

    def saves(self, words):
        settings = self.config / "settings.toml"
        wait_until(lambda: settings.exists() and words in settings.read_text(), words)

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
    with jack_server(128, True, server_name), PacedRig("wind-controller") as rig:
        instrument = Instrument(folder, rig)
        try:
            instrument.start()
            yield instrument
        finally:
            instrument.stop()
