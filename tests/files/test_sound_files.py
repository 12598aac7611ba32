"""Sound files as recorders, phones and crashes leave them."""

import os
import shutil
import signal
import subprocess
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
import soundfile

from rtrumpet import RtrumpetError
from rtrumpet.files.sound import sndfile
from rtrumpet.files.sound.audio_file import Recording, read_audio

RATE = 44_100
FFMPEG = shutil.which("ffmpeg")
needs_ffmpeg = pytest.mark.skipif(not FFMPEG, reason="needs ffmpeg")


def tone(rate_hz=RATE, duration_s=1.5):
    """With noise in its first third, which makes a variable bit rate vary."""
    times_s = np.arange(round(duration_s * rate_hz)) / rate_hz
    noise = np.random.default_rng(0).normal(0, 0.01, len(times_s)) * (times_s < duration_s / 3)
    return 0.5 * np.sin(2 * np.pi * 440 * times_s) + noise


def error_db(sound, wanted):
    return 10 * np.log10(np.sum((sound - wanted) ** 2) / np.sum(wanted**2) + 1e-30)


def in_blocks(path, channel=None):
    return np.concatenate(list(Recording(path, channel).blocks()))


@pytest.fixture
def no_ffmpeg(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))


@pytest.mark.parametrize(
    ("kind", "subtype", "rate_hz", "most_db"),
    [
        ("WAV", "PCM_U8", 8000, -35),
        ("WAV", "ULAW", 8000, -35),
        ("WAV", "PCM_16", 11_025, -80),
        ("WAVEX", "PCM_24", 96_000, -125),
        ("WAV", "PCM_32", 192_000, -140),
        ("WAVEX", "FLOAT", RATE, -140),
        ("RF64", "DOUBLE", RATE, -140),
        ("W64", "PCM_16", RATE, -80),
        ("AIFF", "PCM_24", 88_200, -125),
        ("CAF", "ALAC_16", RATE, -80),
        ("FLAC", "PCM_24", 192_000, -125),
        ("OGG", "VORBIS", RATE, -30),
        ("OGG", "OPUS", 48_000, -25),
        ("MP3", "MPEG_LAYER_III", RATE, -30),
    ],
)
def test_formats_whatever_their_suffix_and_polarity(
    tmp_path, no_ffmpeg, caplog, kind, subtype, rate_hz, most_db
):
    wanted, path = tone(rate_hz), tmp_path / "take.raw"
    soundfile.write(path, wanted[:, None] * [1, -0.9], rate_hz, subtype, format=kind)
    sound, found_hz = read_audio(path)
    assert (found_hz, caplog.text) == (rate_hz, "")
    assert error_db(sound, wanted) < most_db
    assert np.array_equal(in_blocks(path, 1), sound)  # a seek between blocks makes MP3 click
    assert abs(20 * np.log10(np.std(in_blocks(path)) / np.std(wanted))) < 1.2


@pytest.mark.parametrize("channels", [6, 200])
def test_the_loudest_of_any_number_of_channels(tmp_path, channels):
    frames = np.zeros((RATE // 2, channels), np.float32)
    frames[:, -2] = tone(duration_s=0.5)
    soundfile.write(path := tmp_path / "a.wav", frames, RATE, "FLOAT")
    assert np.array_equal(read_audio(path)[0], frames[:, -2])
    assert np.array_equal(in_blocks(path)[10:], frames[10:, -2])
    assert len(next(Recording(path).blocks(0.25))) == pytest.approx(RATE / 4, abs=3)


@pytest.mark.parametrize("kind", ["WAV", "WAVEX", "RF64", "W64", "AIFF", "CAF"])
@pytest.mark.parametrize("is_cut", [False, True])
def test_a_crash_or_a_cut_loses_no_sample(tmp_path, no_ffmpeg, caplog, kind, is_cut):
    path = tmp_path / "a"
    with soundfile.SoundFile(path, "w", RATE, 1, "PCM_16", format=kind) as file:
        file.write(tone())
        unfinished = path.read_bytes()
    wanted = read_audio(path)[0]
    assert not caplog.text
    path.write_bytes(path.read_bytes()[:-20_000] if is_cut else unfinished)
    sound = read_audio(path)[0]
    assert len(sound) == pytest.approx(len(wanted) - 10_000 * is_cut, abs=4)
    assert np.array_equal(sound, wanted[: len(sound)])
    assert kind == "W64" or caplog.text.count("unfinished header") == 1


@pytest.mark.parametrize("size", [0, 1000, 0x7FFFFFFF, 0xFFFFFFDB])
def test_a_wav_with_any_wrong_length(tmp_path, no_ffmpeg, size):
    soundfile.write(path := tmp_path / "a.wav", tone(), RATE)
    wanted, data = read_audio(path)[0], bytearray(path.read_bytes())
    data[4:8], data[40:44] = (size + 36).to_bytes(4, "little"), size.to_bytes(4, "little")
    path.write_bytes(data)
    assert np.array_equal(read_audio(path)[0], wanted)


@pytest.mark.parametrize("tag", [b"LIST\0\x10\0\0", b"\0id3 \0\x10\0\0", b"ID3\3\0\0\0\0\x20\0"])
def test_tags_after_the_sound_are_not_played(tmp_path, caplog, tag):
    soundfile.write(path := tmp_path / "a.wav", tone(), RATE)
    path.write_bytes(path.read_bytes() + tag + bytes(4096))
    assert (len(read_audio(path)[0]), caplog.text) == (len(tone()), "")


def test_flac_that_is_unfinished_or_cut(tmp_path, no_ffmpeg, caplog):
    with soundfile.SoundFile(path := tmp_path / "a.flac", "w", RATE, 1) as file:
        file.write(tone())
        unfinished = path.read_bytes()
    wanted = read_audio(path)[0]
    for data in (unfinished, path.read_bytes()[:-500]):
        path.write_bytes(data)
        sound = read_audio(path)[0]
        assert len(wanted) - 2 * 4096 < len(sound) < len(wanted)
        assert np.array_equal(sound, wanted[: len(sound)])
    assert "cut short or damaged" in caplog.text


def test_an_mp3_without_a_length_is_read_to_its_end(tmp_path, no_ffmpeg):
    with soundfile.SoundFile(path := tmp_path / "a.mp3", "w", RATE, 1) as file:
        file.write(tone(duration_s=6))
    data = path.read_bytes()
    path.write_bytes(data[data.index(b"\xff\xfb", 4) :])  # without the frame that holds it
    assert Recording(path).duration_s == pytest.approx(6, abs=0.06)


def test_joined_files_are_warned_of_without_ffmpeg(tmp_path, no_ffmpeg, caplog):
    soundfile.write(path := tmp_path / "a.mp3", tone(), RATE)
    path.write_bytes(2 * path.read_bytes())
    assert Recording(path).duration_s == 1.5
    assert "after its first 1.5 s that is left out; install ffmpeg" in caplog.text


@needs_ffmpeg
def test_other_formats_go_through_ffmpeg_and_names_stay_names(tmp_path, monkeypatch, caplog):
    monkeypatch.chdir(tmp_path)
    soundfile.write("a.wav", tone()[:, None] * [0.1, 1], RATE, "PCM_24")
    subprocess.run([FFMPEG, "-v", "error", "-i", "a.wav", "-c:a", "alac", "a.m4a"], check=True)
    name = "-i é $(a) %d.m4a" if os.name == "nt" else "concat:-i 'é' $(a) %d|a.wav"
    path = Path("a.m4a").rename(name)
    assert np.array_equal(in_blocks(path, 2), in_blocks(Path("a.wav"), 2))
    assert not caplog.text
    Path("list.m4a").write_text("ffconcat version 1.0\nfile a.wav\n")
    with pytest.raises(RtrumpetError, match="as sound; export it again"):
        Recording(Path("list.m4a"))
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(RtrumpetError, match="convert it to WAV or FLAC, or install ffmpeg"):
        Recording(path)


def test_ctrl_c_inside_libsndfile_is_not_lost(tmp_path, monkeypatch):
    soundfile.write(path := tmp_path / "a.wav", tone(), RATE)
    blocks, read = Recording(path).blocks(), sndfile._PatchedFile.readinto
    next(blocks)

    def interrupted(view, buffer):
        signal.raise_signal(signal.SIGINT)
        return read(view, buffer)

    monkeypatch.setattr(sndfile._PatchedFile, "readinto", interrupted)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        next(blocks)
    signal.signal(signal.SIGINT, before)


def test_a_file_that_grows_or_shrinks_while_in_use(tmp_path):
    soundfile.write(path := tmp_path / "a.wav", tone(), RATE)
    recording, data = Recording(path), path.read_bytes()
    path.write_bytes(data + data[44:])
    assert sum(map(len, recording.blocks())) == len(tone())
    path.write_bytes(data[:5000])
    with pytest.raises(RtrumpetError, match="changed while in use"):
        list(recording.blocks())


@pytest.mark.skipif(os.name == "nt", reason="needs sparse files")
def test_a_wav_past_4_gb_has_its_length_and_a_longer_one_is_refused_unread(tmp_path):
    soundfile.write(path := tmp_path / "a.wav", np.zeros(10), RATE)
    os.truncate(path, 44 + 2 * RATE * 20 * 3600)
    assert Recording(path).duration_s == 20 * 3600
    tracemalloc.start()
    with pytest.raises(RtrumpetError, match="over 10 minutes"):
        read_audio(path)
    os.truncate(path, 44 + 2 * RATE * 25 * 3600)
    with pytest.raises(RtrumpetError, match="over 24 hours"):
        Recording(path)
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    path.unlink()
    assert peak_bytes < 1e6
