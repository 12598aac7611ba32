"""MIDI, CSV and TOML as other programs and people leave them, and as a fuzzer does."""

import os

import numpy as np
import pytest
from fuzzing import STORED, TARGETS, is_accepted

from rtrumpet import Gesture, RtrumpetError, load_preset
from rtrumpet.files import performance
from rtrumpet.files.gestures.formats import read_performance
from rtrumpet.files.midi import reader
from rtrumpet.files.presets.loading import load_controller_map
from rtrumpet.service.user_settings import UserSettings, load_settings

END = "00ff2f00"
FIRST, SECOND = "00903c7f 8374803c00", "8374914064 8374814000"
PLAYED = [(0, "903c7f"), (0.5, "803c00"), (0.5, "914064"), (1, "814000"), (1, "ff")]


def chunk(name, content, size=None):
    data = bytes.fromhex(content)
    return name + (len(data) if size is None else size).to_bytes(4) + data


def midi(first=FIRST + END, size=None, between=b"", header_size=6, last_size=None, tracks=2):
    header = chunk(b"MThd", f"0001 {tracks:04x} 01f4", header_size)
    return header + chunk(b"MTrk", first, size) + between + chunk(b"MTrk", SECOND + END, last_size)


def played(tmp_path, data):
    (tmp_path / "a.kar").write_bytes(data)
    return [(time_s, x.hex()) for time_s, x in read_performance(tmp_path / "a.kar").events]


MIDI_FILES = {
    "RIFF": (b"RIFF\0\0\0\0RMIDdata\0\0\0\0" + midi() + b"\0LIST\4\0\0\0INFO", ""),
    "MacBinary": (b"\0\4tune".ljust(128, b"\0") + midi() + bytes(70), ""),
    "unknown chunk": (midi(between=chunk(b"XFIH", b"MTrk\0\0\0\1".hex())), ""),
    "text": (midi("00ff0106" + "表MTrk".encode("cp932").hex() + FIRST + END), ""),
    "no end of track": (midi(FIRST), ""),
    "padded delay": (midi("80808080" + FIRST + END), ""),
    "short length": (midi(size=5), "length"),
    "long length": (midi(size=20), "length"),
    "no lengths": (midi(size=0, last_size=0), "length"),
    "endless length": (midi(size=2**32 - 1), "length"),
    "header length": (midi(header_size=0), "length"),
    "junk between": (midi(between=b"\0\0\x1a"), "length"),
    "track missing": (midi(tracks=3), "fewer tracks"),
    "joined": (2 * midi(), "second file"),
    "velocity": (midi("00903cff 0090c040 8374803c00" + END), "127"),
    "cable messages": (midi("00f8 00f20102 00f101 00fe" + FIRST + END), "stray"),
    "tempo of 0": (midi("00ff5103000000" + FIRST + END), "tempo"),
    "far end": (midi(FIRST + "ffffff7fff2f00"), "last note"),
}


@pytest.mark.parametrize(("data", "warning"), MIDI_FILES.values(), ids=MIDI_FILES)
def test_rough_midi_plays_as_the_clean_file_and_warns_if_mended(tmp_path, caplog, data, warning):
    assert played(tmp_path, data) == PLAYED
    warnings = [record.message for record in caplog.records if record.levelname == "WARNING"]
    assert [warning in text for text in warnings] == [True] * bool(warning)


@pytest.mark.parametrize(("between", "is_warned"), [("", True), ("00b07b00", False)])
def test_one_lost_end_does_not_hang_the_later_notes_of_its_key(
    tmp_path, caplog, between, is_warned
):
    assert (0.5, "803c00") in played(tmp_path, midi("00903c7f" + between + FIRST + END))
    assert ("never end" in caplog.text) == is_warned


def test_long_texts_and_streams_are_read_in_pieces_without_a_slip(tmp_path):
    stream = "".join(f"00b002{n % 128:02x} 00f0{n % 90:02x}{'01' * (n % 90)}" for n in range(900))
    messages = [x for _, x in played(tmp_path, midi("00ff01ce10" + "41" * 10_000 + stream + END))]
    assert messages[:1800:2] == [f"b002{n % 128:02x}" for n in range(900)]
    assert messages[1:1800:2] == ["f0" + "01" * (n % 90) for n in range(900)]


def test_midi_that_is_saved_over_while_it_plays_gets_one_line(tmp_path):
    (tmp_path / "a.mid").write_bytes(midi("01b00240" * 5000 + END))
    next(events := iter(read_performance(tmp_path / "a.mid").events))
    (tmp_path / "a.mid").write_bytes(b"")
    with pytest.raises(RtrumpetError, match="changed while in use"):
        list(events)


HEADER = "time,mouth_pressure,lip_frequency,tube_length"
ROWS = "0,2500,345.5,1.4716\n0.5,3000,345.5,1.4716\n"
CSV = f"{HEADER}\n{ROWS}"


@pytest.mark.parametrize(
    "data",
    [
        *(CSV.encode(encoding) for encoding in ("utf-16-le", "utf-16-be", "utf-32")),
        CSV.replace("\n", "\r").encode() + b"\x1a",
        f"sep=;\n{CSV.replace(',', ';').replace('.', ',')}".encode() + bytes(9),
        f"# {CSV}# the end\n".replace(",", " ").encode(),
        f'"Time, s","Mouth pressure, Pa",LipFrequency,tube length\ns,Pa,Hz,m\n{ROWS}'.encode(),
        f'{HEADER}\n0,2500,"345,5","1,4716"\n"0,5",3000,"345,5","1,4716"'.encode(),
        f'{HEADER},remark\n0,2500,345.5,1.4716,"two\nlines"\n0.5,3000,345.5,1.4716,6"'.encode(),
    ],
    ids=range(9),
)
def test_rough_csv_reads_as_the_clean_file(tmp_path, data):
    (tmp_path / "a.txt").write_bytes(data)
    rows = list(read_performance(tmp_path / "a.txt").events)
    assert rows == [Gesture(0, 2500, 345.5, 1.4716), Gesture(0.5, 3000, 345.5, 1.4716)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"{HEADER.replace(',', ';')}\n0;2.500;345,5;1,47", "line 2: .*none for thousands"),
        (f"{HEADER.replace(',', ';')}\n0;0;345;1.47\n1;2.500;345;1.47", "line 3: .*for thousands"),
        (f'{HEADER}\n0,"2,500",345,2', "line 2: mouth_pressure is '2,500'"),
        (f"{HEADER},Time\n{ROWS}", "line 1: time is there twice"),
        (f'{HEADER},remark\n0,900,300,2,"soft\n{ROWS}', "line 2: a quotation mark is never"),
        (f"{HEADER}\nms,kPa,Hz,m\n{ROWS}", "line 2: time is 'ms'"),
        (f"{CSV}\n#N/A,900,300,2", "line 5: time is '#N/A'"),
        (CSV + "1" * 200_000, "line 4: the line is too long"),
    ],
    ids=range(8),
)
def test_csv_that_could_be_misread_names_the_line(tmp_path, text, message):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(RtrumpetError, match=message):
        read_performance(tmp_path / "a.csv")


@pytest.mark.parametrize("shift", range(3))
def test_long_csv_is_utf8_wherever_its_sample_ends(tmp_path, caplog, shift):
    rows = ("0,900,300,2,\u22121," + "\u266d" * 3000 + "\n") * 120
    text = f"{' ' * shift}{HEADER},gain,remark\n{rows}"
    (tmp_path / "a.csv").write_text(text, "utf-8")
    assert {row.gain_db for row in read_performance(tmp_path / "a.csv").events} == {-1}
    assert not caplog.text


def test_no_cut_of_our_own_csv_goes_unnoticed(tmp_path, caplog):
    data = (STORED / "gestures.csv").read_bytes()
    for size in range(len(data) - 1):
        caplog.clear()
        (tmp_path / "a.csv").write_bytes(data[:size])
        try:
            list(read_performance(tmp_path / "a.csv").events)
        except RtrumpetError:
            continue
        assert caplog.text.count("may be cut short") == 1


TOML = """name = "Flügel"
[radiation]
mute = "cup"
[tube]
fundamental = "Bb2"
[[effects.chain]]
type = "reverb"
time_s = 2
"""


@pytest.mark.parametrize(
    "data",
    [
        *(TOML.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")),
        TOML.replace("\n", "\r").encode() + b"\x1a",
        TOML.upper().replace("FLÜGEL", "Flügel").encode(),
        f"# café\nformat = '1'\n{TOML}".encode("cp1252"),
    ],
    ids=range(7),
)
def test_a_rough_preset_loads_as_the_clean_file(tmp_path, data):
    (tmp_path / "clean.toml").write_text(TOML, "utf-8")
    (tmp_path / "a.TOML").write_bytes(data)
    assert load_preset(tmp_path / "a.TOML") == load_preset(tmp_path / "clean.toml")


def test_a_map_in_capitals(tmp_path):
    (tmp_path / "a.toml").write_text("[Breath]\nSources = ['CC11', 'Aftertouch']")
    assert load_controller_map(tmp_path / "a.toml").breath.sources == ("cc11", "aftertouch")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("\nname = \u201cHorn\u201d", "line 2.*straight quotation marks"),
        ("[player]\ntuning_hz = 441,5\n", "line 2.*decimals with a point"),
        (r'extends = "C:\Users\a.toml"', "line 1.*single quotation marks"),
        ("extends = cornet\n", "line 1.*text in quotation marks"),
        (r"{\rtf1\ansi name = 1}", "plain text"),
        ("[lips]\nnoise = 0\nNoise = 0", "noise is given twice"),
        ("[tube]\n[Lips]\n\nDamping = 7", r"lips.damping is 7.*\(line 4\)"),
        (TOML + "[[effects.chain]]\ntype = 'delay'\ntime_s = 9", r"chain\[2\].time_s.*\(line 11\)"),
        ("a" + ".a" * 500_000 + " = 1", "over 100 parts"),
        ("name = 0x" + "f" * 5000, "not valid TOML"),
        ("name = " + "[" * 5000, "not valid TOML"),
        ("#" * 2_000_001, "too large"),
        (r'"a\nb" = 1', "a b is not a setting"),
    ],
    ids=range(13),
)
def test_a_slip_in_a_preset_names_the_line_and_the_cause(tmp_path, text, message):
    (tmp_path / "a.toml").write_text(text, "utf-8")
    with pytest.raises(RtrumpetError, match=message):
        load_preset(tmp_path / "a.toml")


def test_every_unreadable_settings_file_is_kept(tmp_path, monkeypatch, caplog):
    monkeypatch.setenv("RTRUMPET_CONFIG", str(tmp_path))
    texts = {"format = 2", "links = [{}]", "links = 3", "preset = " + "[" * 5000}
    for text in texts:
        (tmp_path / "settings.toml").write_text(text)
        assert load_settings() == UserSettings()
    assert {path.read_text() for path in tmp_path.glob("settings.unread*")} == texts
    assert caplog.text.count("set aside") == len(texts)


def test_a_small_pressure_with_three_decimals_is_read_beside_one_that_shows_them(tmp_path):
    (tmp_path / "a.csv").write_text(f"{HEADER}\n0,2.500,345,2\n1,900.000,345,2".replace(",", ";"))
    assert [row[1] for row in read_performance(tmp_path / "a.csv").events] == [2.5, 900]


def test_too_many_events_at_once_are_refused(tmp_path, monkeypatch):
    for module in (reader, performance):
        monkeypatch.setattr(module, "MOST_EVENTS_PER_S", 100)
    slow, fast = (midi(f"{delay}b00240" * 500 + END) for delay in ("0b", "01"))
    assert len(played(tmp_path, slow)) == 503
    for data in (fast, (CSV + "1,900,300,2\n" * 300).encode()):
        with pytest.raises(RtrumpetError, match="over 100 events in a second"):
            played(tmp_path, data)


@pytest.mark.skipif(os.name == "nt", reason="needs sparse files")
@pytest.mark.parametrize(("start", "size"), [(midi(), 257e6), (CSV.encode(), 41e8)], ids=range(2))
def test_a_file_past_its_size_is_refused(tmp_path, start, size):
    (path := tmp_path / "a").write_bytes(start)
    os.truncate(path, int(size))
    with pytest.raises(RtrumpetError, match="too large"):
        read_performance(path)
    path.unlink()


def mutated(data, random):
    for _ in range(random.integers(1, 4)):
        start, other = random.integers(len(data) + 1, size=2)
        size = random.integers(1, 9)
        patches = random.bytes(size), b"\xff" * size, bytes(size), b"", data[other : other + size]
        data = data[:start] + patches[random.integers(5)] + data[start + size :]
    return data


@pytest.mark.parametrize("target", TARGETS)
def test_changed_samples_are_read_or_get_one_line(tmp_path, monkeypatch, target):
    monkeypatch.setenv("RTRUMPET_CONFIG", str(tmp_path))
    monkeypatch.setenv("PATH", "")
    samples, random = TARGETS[target][1], np.random.default_rng(7)
    assert is_accepted(target, tmp_path, samples[0])
    for number in range(100):
        is_accepted(target, tmp_path, mutated(samples[number % len(samples)], random))
