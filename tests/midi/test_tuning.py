"""The MIDI Tuning Standard, Scala files and just intonation."""

import numpy as np
import pytest
import soundfile
from listening import RATE, key, note_at, on, part, play, preset_with, render_dry, save_midi
from scipy import signal

from rtrumpet import RtrumpetError
from rtrumpet.cli import main
from rtrumpet.dsp.pitch import note_hz
from rtrumpet.files.scala import read_scale, read_tuning

NAME, UNCHANGED = " 20" * 16, " 7f 7f 7f"
FLAT_E, FINE_FLAT_E = " 40" * 4 + " 0e" + " 40" * 7, " 40 00" * 4 + " 20 00" + " 40 00" * 7
DUMP = UNCHANGED * 64 + " 3f 40 00" + UNCHANGED * 63
# Each makes E4 a quarter tone flat.
MESSAGES = {
    "one note": "7f 7f 08 02 00 01 40 3f 40 00",
    "notes of a bank": "7e 10 08 07 00 05 02 43 7f 7f 7f 40 3f 40 00",
    "dump": f"7e 7f 08 01 00{NAME}{DUMP} 00",
    "dump of a bank": f"7e 7f 08 04 00 00{NAME}{DUMP} 00",
    "scale": f"7f 7f 08 08 00 00 01{FLAT_E}",
    "fine scale": f"7e 7f 08 09 03 7f 7f{FINE_FLAT_E}",
    "dump of a scale": f"7e 7f 08 05 00 00{NAME}{FLAT_E} 00",
    "dump of a fine scale": f"7e 7f 08 06 00 00{NAME}{FINE_FLAT_E} 00",
}


def exclusive(time_s, text):
    return [(time_s, bytes.fromhex(f"f0 {text} f7"))]


@pytest.mark.parametrize("kind", MESSAGES)
def test_each_message_retunes_a_sounding_note_live_and_in_a_file(kind, tmp_path):
    messages = key(0, 0.8, 64) + exclusive(0.4, MESSAGES[kind]) + key(0.9, 1.3, 67)
    for sound in (
        play(messages, 1.3),
        render_dry(save_midi(tmp_path / "a.mid", messages), preset_with()),
    ):
        heard = [note_at(sound, t, t + 0.2) for t in (0.2, 0.6, 1.1)]
        assert heard == pytest.approx([64, 63.5, 67], abs=0.02)


def test_a_scale_is_for_its_channels_and_a_broken_message_for_none():
    for text in (MESSAGES["scale"], MESSAGES["fine scale"][:-20], "7f 7f 08 02 00 7f 40 3f"):
        sound = play(exclusive(0, text) + on(0, 64, channel=1), 0.4)
        assert note_at(sound, 0.2, 0.4) == pytest.approx(64, abs=0.02)


@pytest.mark.parametrize(
    "text",
    ["41 10 42 12 40 12 44 0e 5c", f"41 7f 42 12 40 12 40{FLAT_E} 20", "43 10 4c 08 01 45 0e"],
)
def test_a_file_may_tune_a_scale_as_gs_and_xg_do(text, tmp_path):
    notes = key(0.1, 0.5, 64, channel=1) + key(0.6, 1, 64) + key(1.1, 1.5, 67, channel=1)
    sound = render_dry(save_midi(tmp_path / "a.mid", exclusive(0, text) + notes), preset_with())
    heard = [note_at(sound, t, t + 0.2) for t in (0.3, 0.8, 1.3)]
    assert heard == pytest.approx([63.5, 64, 67], abs=0.03)


def test_a_scala_scale_and_its_keyboard_mapping(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.scl").write_bytes(b"! a.scl\r\n\r\n 3\r\n!\r\n 5/4 third\r\n 701.955\r\n 2\r\n")
    (tmp_path / "a.kbm").write_text("! map\n4\n0\n127\n60\n62\n330.0\n3\n0\nx\n1\n2\n")
    save_midi(tmp_path / "a.mid", [x for n in range(6) for x in key(n / 2, n / 2 + 0.45, 59 + n)])
    for options, first_hz, ratios in (
        ([], note_hz(60), (3 / 4, 1, 5 / 4, 3 / 2, 2, 5 / 2)),
        (["--kbm", "a.kbm"], 264, (3 / 4, 1, note_hz(61) / 264, 5 / 4, 3 / 2, 2)),
    ):
        assert main(["render", "a.mid", "-o", ".", "--scala", "a.scl", *options]) == 0
        sound = soundfile.read("a.wav")[0][:, 0]
        heard = [note_at(sound, n / 2 + 0.2, n / 2 + 0.35) for n in range(6)]
        assert heard == pytest.approx(
            69 + 12 * np.log2(first_hz * np.array(ratios) / 440), abs=0.07
        )


def test_a_ratio_may_have_spaces_and_pitches_past_the_count_are_told_of(tmp_path, caplog):
    (path := tmp_path / "a.scl").write_text("name\n3\n3 /2\n3/ 2\n3\t/  2 fifth\n2/1\nthe end\n")
    assert read_scale(path) == pytest.approx([7.01955] * 3, abs=1e-5)
    assert "states 3 notes and has 4" in caplog.text


@pytest.mark.parametrize(
    ("scale", "mapping", "message"),
    [
        ("name\nmany\n", None, "no count of notes on its second line"),
        ("name\n2\n3/0\n2/1\n", None, "line 3: '3/0' is no pitch"),
        ("name\n3\n3/2\n", None, "states 3 notes and has 1"),
        ("name\n1\n2/1\n", "12\n0\n", "is no keyboard mapping"),
        ("name\n1\n2/1\n", "2\n0\n127\n60\n61\n440\n1\n0\nx\n", "leaves out its reference key"),
    ],
)
def test_a_mistake_in_a_scala_file_is_named(tmp_path, scale, mapping, message):
    (tmp_path / "a.scl").write_text(scale)
    (tmp_path / "a.kbm").write_text(mapping or "")
    with pytest.raises(RtrumpetError, match=message):
        read_tuning(tmp_path / "a.scl", mapping and tmp_path / "a.kbm")


@pytest.mark.parametrize(
    ("notes", "cents"),
    [
        ((64, 67, 72), (-13.7, 2, 0)),
        ((62, 65, 69, 72), (0, 15.6, 2, 17.6)),
        ((67, 71, 77), (0, -13.7, -31.2)),
    ],
)
def test_a_section_tunes_its_chords_justly(notes, cents):
    section = preset_with(section={"voices": 4, "just_intonation": 1})
    sound = play([x for note in notes for x in on(0, note)], 1.5, section)
    hz, power = signal.periodogram(part(sound, 0.5, 1.5), RATE, "hann", 16 * RATE)
    offsets = [
        1200 * np.log2(hz[np.argmax(power * (abs(hz / note_hz(x) - 1) < 0.03))] / note_hz(x))
        for x in notes
    ]
    assert offsets == pytest.approx(cents, abs=1)
