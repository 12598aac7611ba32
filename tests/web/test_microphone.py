"""The page's follower, with a recording as Chromium's microphone and with a dropped file."""

import shutil
from pathlib import Path

import mido
import numpy as np
import pytest
import soundfile
from browser import button, knob, tab, watch_texts
from listening import RATE, level_db, note_at
from playwright.sync_api import expect
from singing import sing_notes
from web_page import choose, drop, recording, visit

from rtrumpet.cli import main
from scripts.support.jack_rig import wait_until
from scripts.support.web_site import WEB_MIDI

pytestmark = pytest.mark.hosted
TAP = Path(__file__).with_name("microphone-tap.js")
NOTES, NOTE_S, REST_S = [62, 66, 69, 74, 64.3], 0.6, 0.1


@pytest.fixture
def voice(tmp_path):
    sound = sing_notes(NOTES, note_s=NOTE_S, rest_s=REST_S)
    soundfile.write(path := tmp_path / "voice.wav", np.pad(sound, (2 * RATE, RATE // 2)), RATE)
    return path


def measured(sound, rate_hz):
    """The median pitch and level in the middle of each note, counted from the first."""
    starts_s = np.argmax(abs(sound) > 1e-3) / rate_hz + NOTE_S * np.arange(len(NOTES))
    figures = []
    for start_s in starts_s:
        spans = [(x, x + 0.04, rate_hz) for x in start_s + np.arange(0.1, 0.4, 0.02)]
        spans = [span for span in spans if level_db(sound, *span) > -60]
        figures.append([(note_at(sound, *span), level_db(sound, *span)) for span in spans])
    return np.transpose([np.median(of_note, axis=0) for of_note in figures])


def count_bursts(sound, rate_hz):
    """A millisecond of silence parts two of them."""
    return 1 + np.sum(np.diff(np.flatnonzero(abs(sound) > 1e-3)) > rate_hz / 1000)


def assert_like_the_command(take, voice, *options):
    out = voice.with_stem("out")
    assert main(["follow", str(voice), "-o", str(out), *options]) == 0
    wanted, rate_hz = soundfile.read(out, always_2d=True)
    ours, theirs = measured(take.sound, take.rate_hz), measured(wanted.mean(axis=1), rate_hz)
    assert ours[0] == pytest.approx(theirs[0], abs=0.03)
    assert ours[1] == pytest.approx(theirs[1], abs=1)


def test_the_microphone_is_followed_as_the_command_follows_it(
    chromium, site, server, voice, tmp_path
):
    flags = "--use-fake-ui-for-media-stream", "--use-fake-device-for-media-stream"
    browser = chromium(*flags, f"--use-file-for-fake-audio-capture={voice}%noloop")
    (page := browser.new_page()).add_init_script(WEB_MIDI)
    page.add_init_script(path=shutil.copy(TAP, site.parent))
    visit(page, server.page_url)
    tab(page, "Mic").click()
    page.locator("#midi-output").select_option(label="Synth")
    shown = watch_texts(page.locator("#heard"))
    with recording(page, tmp_path) as take:
        button(page, "Microphone").click()
        wait_until(lambda: any("Hears D4" in text for text in shown()), "the first note")
        take.wait(4)
    sent = page.evaluate("midi.sent")
    # On a busy machine Chromium's microphone drops out, so the command gets what the page got.
    heard = np.array(page.evaluate("microphone"))
    soundfile.write(heard_path := tmp_path / "heard.wav", heard, take.rate_hz, "FLOAT")
    browser.close()
    assert_like_the_command(take, heard_path)
    stored = [x.note for x in mido.MidiFile(take.midi) if x.type == "note_on"]
    assert stored == [note for status, note, _ in sent if status == 0x90]
    sung = [round(note) for note in NOTES]
    assert list(dict.fromkeys(note for note in stored if note in sung)) == sung
    assert len(stored) <= count_bursts(heard, take.rate_hz)  # Only a dropout may add a note.
    assert len([path for path in server.fetched if "following/" in path]) == 2


def test_a_dropped_file_is_followed_with_the_followers_settings(page, server, voice, tmp_path):
    visit(page, server.page_url)
    choose(page, "Trombone")
    tab(page, "Mic").click()
    page.get_by_label("Scale").select_option("major")
    page.get_by_label("Octave", exact=True).select_option("-1")
    knob(page, "Colour").press("Home")
    knob(page, "Drive").press("End")
    with recording(page, tmp_path) as take:
        drop(page, voice)
        expect(page.locator("#hearing")).to_be_visible()
        expect(page.locator("#hearing")).to_be_hidden()
    options = "--preset trombone --scale C-major --octave=-1 --colour 0 --drive 100"
    assert_like_the_command(take, voice, *options.split())
    page.keyboard.down("g")
    expect(page.locator("#note")).to_have_text("G3")


def test_a_preset_and_a_harmony_change_under_a_followed_note(page, server, tmp_path):
    soundfile.write(path := tmp_path / "long.wav", sing_notes([62], note_s=30), RATE)
    visit(page, server.page_url)
    drop(page, path)
    expect(page.locator("#note")).to_have_text("D4")
    choose(page, "Horn")
    expect(page.locator("#horn")).to_have_attribute("data-shape", "horn")
    tab(page, "Mic").click()
    knob(page, "Harmony").press("PageUp")
    semitones = float(knob(page, "Harmony").get_attribute("aria-valuenow"))
    with recording(page, tmp_path) as take:
        take.wait(1)
    spectrum = abs(np.fft.rfft(take.sound[-take.rate_hz :] * np.hanning(take.rate_hz)))
    at_hz = [round(440 * 2 ** ((note - 69) / 12)) for note in (62, 62 + semitones)]
    assert min(spectrum[x - 2 : x + 3].max() for x in at_hz) > 0.1 * spectrum.max()
    button(page, "Panic").click()
    expect(page.locator("#breath")).to_have_attribute("aria-valuenow", "0")
