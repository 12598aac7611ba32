"""Gestures saved in each format, edited, and rendered again."""

import gc
import struct
import tracemalloc
import zlib
from itertools import pairwise

import mido
import numpy as np
import pytest
from listening import (
    NOISELESS,
    QUOTE,
    RATE,
    STEADY,
    STEADY_FILE,
    dip_db,
    envelope_db,
    harmonics_db,
    key,
    level_db,
    note_at,
    part,
    pitch_hz,
    pitch_track,
    preset_with,
    read_dry,
    render_dry,
    save_midi,
)
from scipy import signal

from rtrumpet import Gesture, RtrumpetError
from rtrumpet.cli import main
from rtrumpet.files import sdif
from rtrumpet.files.gestures.formats import (
    GESTURE_SUFFIXES,
    read_performance,
    rounded,
    write_gestures,
)
from rtrumpet.files.midi.writer import write_midi
from rtrumpet.files.performance import TimedMidi
from rtrumpet.gestures.editing import Editor, Edits
from rtrumpet.gestures.stretching import stretched
from rtrumpet.midi.generators.transcriber import Transcriber
from rtrumpet.model.colour import slider_responses
from rtrumpet.tuning.calibration import UNBENT, calibrate

# Each lasts 0.5 s. Slurs go by valve, by lip and by both; the fifth note is a tongued repeat.
TUNE, TONGUED = (58, 60, 65, 70, 70, 74), (0, 4, 5)


def take(notes=TUNE, tongued=TONGUED, note_ms=500, vibrato_cents=0, step_ms=2, lively=True):
    """Rows like those made from a recording: fast gain, slow colour, and valves that jump."""
    table, random, rows = calibrate(STEADY), np.random.default_rng(1), []
    phases = random.uniform(0, 7, 10)
    for index, note in enumerate(notes):
        row = note - table.lowest_note
        lip_hz, length_m = table.lip_frequencies_hz[row, UNBENT, 2], table.tube_lengths_m[row]
        is_stopped = index + 1 in tongued or index + 1 == len(notes)
        for ms in range(0, note_ms + 1, step_ms):
            time_s = (index * note_ms + ms) / 1000
            opening = np.interp(ms, (4, 8), (1, 0)) * (index in tongued)
            closing = np.interp(note_ms - ms, (24, 40), (1, 0)) * is_stopped
            wave = np.sin(2 * np.pi * 5.5 * time_s)
            lipping = vibrato_cents * wave / table.lip_sensitivities[row] / 1200
            gain_db = np.interp(ms, (0, 14, 40), (-20, 4, 0)) * (index in tongued)
            gain_db += vibrato_cents / 20 * wave + random.normal(0, 0.2)
            rows.append(
                Gesture(
                    time_s,
                    1732 * 1.3 ** (lively * np.sin(3 * time_s)),
                    lip_hz * 2**lipping,
                    length_m,
                    None,
                    max(opening, closing),
                    lively * gain_db,
                    tuple(4 * np.sin(2 * time_s + phases)) if lively else (),
                )
            )
    return rows


def heard(sound, note_s=0.5):
    return np.array([note_at(sound, t - 0.08, t) for t in (np.arange(6) + 0.8) * note_s])


def levels_db(sound):
    return np.array([level_db(sound, n / 2 + 0.2, n / 2 + 0.4) for n in range(6)])


def smooth_db(sound, start_s, stop_s, window_s=0.02):
    """Through a tapered window, which does not ripple with the phase of the waveform."""
    window = np.hanning(round(window_s * RATE))
    power = signal.fftconvolve(sound.astype(float) ** 2, window / window.sum(), "same")
    return 10 * np.log10(np.maximum(part(power, start_s, stop_s), 1e-12))


def edit(rows, **edits):
    return render_dry(Editor(STEADY, Edits(**edits)).edit(rows), STEADY)


def saved(path, rows, **instrument):
    write_gestures(path, rows, instrument)
    return path


def command(path, *options):
    assert main(["render", str(path), "-o", str(path.parent / "out.wav"), *map(str, options)]) == 0
    return read_dry(path.parent / "out.wav")


def test_gain_and_colour_do_what_their_responses_say():
    rows = [row._replace(tongue=0) for row in take([58], lively=False, step_ms=500)]
    plain = render_dry(rows, NOISELESS)
    harmonics_hz = pitch_hz(plain, 0.3, 0.5) * np.arange(1, 31)
    for sliders_db in np.random.default_rng(2).uniform(-9, 9, (4, 10)):
        coloured = [row._replace(gain_db=-12, colour_db=tuple(sliders_db)) for row in rows]
        change_db = harmonics_db(render_dry(coloured, NOISELESS), 0.3, 0.5)[:30]
        change_db -= harmonics_db(plain, 0.3, 0.5)[:30]
        assert change_db == pytest.approx(slider_responses(harmonics_hz) @ sliders_db - 12, abs=1)


@pytest.mark.parametrize(("suffix", "most_bytes"), [(".csv", 95), (".sdif", 105)])
def test_csv_and_sdif_repeat_every_sample(tmp_path, suffix, most_bytes):
    rows = take((58, 60))
    rows[100:200] = [row._replace(lip_damping=0.03, colour_db=()) for row in rows[100:200]]
    single = [
        Gesture(row.time_s, *np.float32(row[1:4]).tolist(), tongue=row.tongue) for row in rows
    ]
    for kind in (rows, single, [rounded(row) for row in rows]):
        path = saved(tmp_path / f"a{suffix}", kind).replace(tmp_path / "told by content.mid")
        assert np.array_equal(render_dry(path), render_dry(kind))
    assert path.stat().st_size < most_bytes * len(rows)


def test_csv_is_plain_numbers_under_one_header(tmp_path):
    path = saved(tmp_path / "a.csv", take([58]))
    assert np.loadtxt(path, delimiter=",", skiprows=1).shape == (251, 17)
    assert path.read_text().startswith("time,mouth_pressure,lip_frequency,tube_length,tongue,gain,")


def test_csv_colour_columns_as_people_name_them(tmp_path):
    header = "time;mouth_pressure;lip_frequency;tube_length;Gain (dB);Color 450 Hz;Mute"
    (tmp_path / "a.csv").write_text(f"{header}\n0;900;300;1,5;\u22121,5;2;cup\n", "utf-8")
    performance = read_performance(tmp_path / "a.csv")
    assert list(performance.events) == [Gesture(0, 900, 300, 1.5, None, 0, -1.5, (0, 2, *[0] * 8))]
    assert performance.instrument == {"mute": "cup"}
    (tmp_path / "a.csv").write_text(f"{header.replace('450', '500')}\n")
    with pytest.raises(RtrumpetError, match="colour_500; use colour_200"):
        read_performance(tmp_path / "a.csv")


@pytest.mark.parametrize("suffix", GESTURE_SUFFIXES)
def test_the_stored_instrument_plays_unless_the_user_chooses(tmp_path, suffix):
    horn = tmp_path / f"MThd, {QUOTE}é{QUOTE}; horn.toml"
    horn.write_text("[lips]\nnoise = 0\n[radiation]\nbreath_noise = 0")
    path = saved(tmp_path / f"a{suffix}", take([65]), preset=str(horn), mute="cup")
    rows = list(read_performance(path).events)
    cupped = preset_with(lips={"noise": 0}, radiation={"breath_noise": 0, "mute": "cup"})
    assert np.array_equal(render_dry(path), render_dry(rows, cupped))
    assert np.array_equal(render_dry(path, STEADY), render_dry(rows, STEADY))
    assert command(path) == pytest.approx(render_dry(rows, cupped), abs=1e-6)
    assert command(path, "--mute", "none") == pytest.approx(render_dry(rows, NOISELESS), abs=1e-6)
    horn.unlink()
    with pytest.raises(RtrumpetError, match=r"no file .*horn\.toml['\"]; give --preset"):
        render_dry(path)
    expected = render_dry(rows, preset_with(radiation={"mute": "cup"}))
    assert command(path, "--preset", "default") == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(
    ("name", "rows", "instrument", "message"),
    [
        ("a.txt", [Gesture(0, 0, 300, 1)], {}, "use .csv, .sdif, .gest"),
        ("a.csv", [Gesture(0, 0, 300, 1)], {"preset": "=1+1"}, "absolute path"),
        ("a.sdif", [Gesture(1, 0, 300, 1), Gesture(0, 0, 300, 1)], {}, "time goes back"),
        ("a.gest", [], {}, "no gestures"),
    ],
)
def test_a_bad_write_leaves_no_file(tmp_path, name, rows, instrument, message):
    with pytest.raises(RtrumpetError, match=message):
        write_gestures(tmp_path / name, rows, instrument)
    assert not list(tmp_path.iterdir())


def test_sdif_has_the_standard_layout_and_skips_other_frames(tmp_path):
    partials = sdif.Frame(b"1TRC", 0.25, 7, {b"1TRC": np.float32([[1, 440, 0.5]])})
    encoded = sdif.encode_frame(partials)
    assert encoded == struct.pack(
        ">4sidii4siii3f4x", b"1TRC", 48, 0.25, 7, 1, b"1TRC", 4, 1, 3, 1, 440, 0.5
    )
    rows = [Gesture(0, 900, 300, 1.5), Gesture(0.1, 900, 300, 1.5)]
    data = (path := saved(tmp_path / "a.sdif", rows)).read_bytes()
    assert data.startswith(b"SDIF\0\0\0\x08\0\0\0\3\0\0\0\x011NVT")
    assert b"1FTD XGES" in data
    path.write_bytes(data + encoded)
    assert list(read_performance(path).events) == rows
    assert next(sdif.read_frames(path, [b"1TRC"])).matrices[b"1TRC"].tolist() == [[1, 440, 0.5]]
    path.write_bytes(sdif.OPENING_FRAME + encoded)
    with pytest.raises(RtrumpetError, match="without gestures"):
        read_performance(path)


def test_the_compact_form_keeps_pitch_level_colour_and_articulation(tmp_path):
    rows = take(TUNE * 2, (0, 4, 5, 6, 10, 11), note_ms=504, vibrato_cents=20)
    path = saved(tmp_path / "a.gest", rows)
    original, compact = render_dry(rows), render_dry(path)
    assert len(original) == len(compact)
    assert path.stat().st_size < 800 * rows[-1].time_s
    envelopes_db = [smooth_db(sound, 0, 6) for sound in (original, compact)]
    assert abs(np.subtract(*envelopes_db))[envelopes_db[0] > -55].max() < 1
    for start_s in 0.504 * np.arange(12) + 0.2:
        spans = [(sound, start_s, start_s + 0.08) for sound in (original, compact)]
        assert abs(np.subtract(*(pitch_track(*span) for span in spans))).max() < 0.02
        before_db, after_db = (harmonics_db(*span)[:8] for span in spans)
        # A faint harmonic can lie in a notch of the pulse's spectrum, which the least change moves.
        assert np.all(
            abs(after_db - before_db) < np.where(before_db > before_db.max() - 30, 1, 1.5)
        )
    jumps = [a.time_s for a, b in pairwise(read_performance(path).events) if a.time_s == b.time_s]
    assert {0.504, 1.008, 1.512} <= set(jumps)


@pytest.mark.parametrize("duration_ms", [1000, 1013, 5001])
def test_the_compact_form_holds_its_rate_for_noise(tmp_path, duration_ms):
    random = np.random.default_rng(duration_ms)
    lows, highs = [0, 10, 0.3, 0.0001, 0, -120, *[-24] * 10], [3e4, 4e3, 12, 1, 1, 60, *[24] * 10]
    rows = [
        Gesture(k // 2 / 1000, *values[:6], tuple(values[6:]))
        for k, values in enumerate(random.uniform(lows, highs, (2 * duration_ms + 1, 16)).tolist())
    ]
    for path_bytes in (170, 2000):
        preset = str(tmp_path / random.bytes(path_bytes).hex())
        path = saved(tmp_path / "a.gest", rows, preset=preset, mute="harmon")
        assert path.stat().st_size <= 0.8 * duration_ms
        assert read_performance(path).duration_s == duration_ms / 1000


@pytest.mark.parametrize("suffix", [".sdif", ".gest"])
def test_damage_gets_one_line_and_no_cut_goes_unnoticed(tmp_path, suffix):
    path = saved(tmp_path / f"a{suffix}", map(rounded, take([58], step_ms=100)), mute="cup")
    data, random = path.read_bytes(), np.random.default_rng(3)
    for size in range(len(data)):
        path.write_bytes(data[:size])
        with pytest.raises(RtrumpetError, match=r"^[^\n]*; [^\n]*$"):
            read_performance(path)
    for _ in range(600):
        start, size = random.integers(len(data)), random.integers(1, 5)
        patch = [random.bytes(size), b"\xff" * size, bytes(size), b""][random.integers(4)]
        path.write_bytes(data[:start] + patch + data[start + size :])
        try:
            times_s = [row.time_s for row in read_performance(path).events]
        except RtrumpetError as error:
            assert "; " in str(error) and "\n" not in str(error)
        else:
            assert times_s == sorted(times_s)


def compact_file(path, payload):
    blocks = [zlib.compress(b""), zlib.compress(payload), b""]
    path.write_bytes(b"\x89GST\1" + b"".join(len(block).to_bytes(2) + block for block in blocks))
    return path


def peak_bytes(work):
    gc.collect()
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_compact_blocks_with_sound_checksums_are_still_not_trusted(tmp_path):
    random = np.random.default_rng(4)
    for size in (*range(80), *range(38, 2000, 34)):
        path = compact_file(tmp_path / "a.gest", (b"\0" + random.bytes(size))[:size])
        try:
            render_dry(row._replace(time_s=0) for row in read_performance(path).events)
        except RtrumpetError as error:
            assert "damaged" in str(error) or "no rows" in str(error)
    path = compact_file(tmp_path / "a.gest", bytes(4 + 34 * 1_000_000))

    def read_bomb():
        with pytest.raises(RtrumpetError, match="damaged"):
            read_performance(path)

    assert peak_bytes(read_bomb) < 4e6


@pytest.mark.parametrize(
    ("suffix", "old", "new"),
    [(".gest", b"GST\1", b"GST\2"), (".sdif", b"Format\t1", b"Format\t2"), (".sdif", b"\3", b"\4")],
)
def test_a_newer_file_asks_for_an_upgrade(tmp_path, suffix, old, new):
    path = saved(tmp_path / f"a{suffix}", take([58]))
    path.write_bytes(path.read_bytes().replace(old, new, 1))
    with pytest.raises(RtrumpetError, match="upgrade rtrumpet"):
        render_dry(path)


@pytest.mark.parametrize("suffix", GESTURE_SUFFIXES)
def test_writing_and_reading_stream(tmp_path, suffix):
    def round_trip(count):
        rows = (Gesture(k / 100, 900 + k % 7, 300, 1.5) for k in range(count))
        read_performance(saved(tmp_path / f"a{suffix}", rows))

    # The short ones already fill every buffer, which in Python 3.14 has 128 kB.
    short, long = {".csv": (2100, 3100), ".sdif": (2100, 3100), ".gest": (2200, 3200)}[suffix]
    assert peak_bytes(lambda: round_trip(long)) < peak_bytes(lambda: round_trip(short)) + 30_000


def transcribe(pitch_at, attacks_ms, duration_ms, step_ms=4):
    transcriber, events = Transcriber(step_ms / 1000), []
    for ms in range(0, duration_ms, step_ms):
        messages = transcriber.hear(
            pitch_at(ms / 1000), 0.6 + 0.2 * np.sin(ms / 200), ms in attacks_ms
        )
        events += [TimedMidi(ms / 1000, message) for message in messages]
    return events + [TimedMidi(duration_ms / 1000, message) for message in transcriber.finish()]


def notes_on(events):
    return [message[1] for _, message in events if message[0] == 0x90]


def test_transcribed_midi_keeps_pitch_slurs_and_tonguing(tmp_path):
    def pitch_at(time_s):
        corners_s = [n / 2 + shift for n in range(6) for shift in (0.02, 0.5)]
        return np.interp(time_s, corners_s, np.repeat(TUNE, 2)) + 0.3 * np.sin(4 * time_s)

    events = transcribe(pitch_at, (0, 2000, 2520), 3000)
    assert notes_on(events) == list(TUNE)
    write_midi(tmp_path / "a.mid", events)
    sound = render_dry(tmp_path / "a.mid", STEADY)
    for start_s in np.arange(6) / 2 + 0.15:
        wanted = pitch_at(np.arange(start_s, start_s + 0.25, 0.01) + 0.015)
        assert pitch_track(sound, start_s, start_s + 0.25) == pytest.approx(wanted, abs=0.04)
    assert max(dip_db(sound, time_s) for time_s in (0.52, 1.02, 1.52)) < 10
    assert min(dip_db(sound, time_s) for time_s in (2.0, 2.52)) > 15


def test_a_vibrato_between_two_notes_stays_one_note_and_a_glide_takes_each():
    assert len(notes_on(transcribe(lambda t: 60.4 + 0.5 * np.sin(35 * t), [0], 2000))) == 1
    assert notes_on(transcribe(lambda t: 60 + 2 * t, [0], 2100)) == [60, 61, 62, 63, 64]
    assert len(transcribe(lambda t: None, [], 2000)) == 7  # the bend range, and no breath


def test_the_transcriber_leaves_room_on_a_cable_and_ends_every_note():
    random = np.random.default_rng(5)
    for rests in (0, 0.3):
        transcriber, messages = Transcriber(0.002), []
        for pitch, breath, chance in random.uniform((60, 0, 0), (63, 1, 1), (2500, 3)):
            messages += transcriber.hear(pitch if chance > rests else None, breath, chance > 0.8)
        messages += transcriber.finish()
        assert 3 * len(messages) / 5 < 3125 / 2
        assert sorted(m[1] for m in messages if m[0] == 0x90) == sorted(
            m[1] for m in messages if m[0] == 0x80
        )


def test_written_midi_agrees_with_mido(tmp_path):
    events = transcribe(lambda t: 60 + 2 * t, [0], 1000)
    events += [TimedMidi(9, b"\xf0\1\2\xf7"), TimedMidi(4000, b"\x80\1\0")]
    write_midi(tmp_path / "a.mid", iter(events))
    theirs = [message for message in mido.MidiFile(tmp_path / "a.mid") if not message.is_meta]
    assert [bytes(message.bytes()) for message in theirs] == [event.message for event in events]
    assert np.cumsum([m.time for m in theirs]) == pytest.approx([e.time_s for e in events])


@pytest.mark.parametrize("semitones", [-17, -12, 1, 12, 19])
def test_a_transposed_take_is_a_trumpet_at_the_new_pitch(semitones):
    rows = take(lively=False, step_ms=4)
    sound = edit(rows, semitones=semitones)
    assert heard(sound) - heard(render_dry(rows, STEADY)) == pytest.approx(semitones, abs=0.05)
    played_there = render_dry(take(np.add(TUNE, semitones), lively=False, step_ms=4), STEADY)
    assert levels_db(sound) == pytest.approx(levels_db(played_there), abs=1)
    for start_s in np.arange(6) / 2 + 0.2:
        spectra_db = [harmonics_db(x, start_s, start_s + 0.08)[:4] for x in (sound, played_there)]
        assert abs(np.subtract(*spectra_db)).max() < 2


def swing_cents(sound, start_s=0.25, stop_s=0.8):
    return 100 * np.sqrt(2) * pitch_track(sound, start_s, stop_s, 0.02).std()


def swing_db(sound):
    return np.sqrt(2) * envelope_db(sound, 0.25, 0.8, 0.03).std()


@pytest.mark.parametrize("note", [58, 84])
def test_vibrato_and_its_tremolo_scale_without_cracking(note):
    rows = take([note], note_ms=1100, vibrato_cents=20)
    rows = [row._replace(mouth_pressure_pa=1732, colour_db=()) for row in rows]
    original, still = render_dry(rows, STEADY), edit(rows, vibrato_scale=0)
    assert swing_cents(still) < 2
    assert swing_db(still) < swing_db(original) / 3
    original_cents = swing_cents(original)
    for scale in (0.5, 4):
        sound = edit(rows, vibrato_scale=scale)
        assert swing_cents(sound) == pytest.approx(scale * original_cents, rel=0.15)
        assert pitch_track(sound, 0.25, 0.8, 0.02).mean() == pytest.approx(note, abs=0.05)
    assert swing_cents(edit(rows, semitones=-7)) == pytest.approx(original_cents, rel=0.15)


def test_removing_vibrato_keeps_a_bend():
    rows = take([65], note_ms=1200, lively=False)
    scales = 2 ** np.interp([row.time_s for row in rows], (0.5, 0.65), (0, 2 / 12))
    rows = [
        Gesture(r[0], r[1], r[2] * k, r[3] / k, *r[4:]) for r, k in zip(rows, scales, strict=True)
    ]
    tracks = [
        pitch_track(x, 0.2, 1) for x in (render_dry(rows, STEADY), edit(rows, vibrato_scale=0))
    ]
    assert abs(np.subtract(*tracks)).max() < 0.05


def test_a_long_note_and_sparse_rows_are_edited_without_seams():
    rows = take([65], note_ms=17_000, vibrato_cents=20, lively=False)
    edited = list(Editor(STEADY, Edits(3, 0)).edit(rows))
    assert len(edited) == len(rows) + 1
    assert 1200 * np.ptp(np.log2([row.lip_frequency_hz for row in edited[500:-500]])) < 4
    sparse = [Gesture(0, 900, 340, 1.4716), Gesture(1, 4000, 355, 1.4716)]
    tracks = [
        pitch_track(x, 0.2, 0.9) for x in (edit(sparse, semitones=5), render_dry(sparse, STEADY))
    ]
    assert np.subtract(*tracks) == pytest.approx(5, abs=0.05)


def test_pressure_changes_the_level_and_not_the_pitch():
    rows = take((46, 58, 65, 72, 82, 89), step_ms=4)
    original = heard(render_dry(rows, STEADY))
    sounds = [edit(rows, pressure_scale=scale) for scale in (0.1, 0.5, 2, 4)]
    for sound in sounds:
        assert heard(sound) == pytest.approx(original, abs=0.03)
    assert np.diff([levels_db(sound) for sound in sounds], axis=0).min() > 3


@pytest.mark.parametrize("factor", [0.5, 3])
def test_stretching_moves_the_notes_and_keeps_attacks_crisp(factor):
    rows = [row._replace(mouth_pressure_pa=1732) for row in take()]  # a swell bends the pitch
    original, sound = render_dry(rows, STEADY), render_dry(stretched(rows, factor), STEADY)
    assert len(sound) == round((3 * factor + 0.3) * RATE)
    assert heard(sound, note_s=factor / 2) == pytest.approx(heard(original), abs=0.02)

    for start_s in (0.004, 2.004, 2.504):  # when the tongue starts to move
        rise_db = smooth_db(sound, factor * start_s, factor * start_s + 0.04)
        assert abs(rise_db - smooth_db(original, start_s, start_s + 0.04))[240:].max() < 1.5


def test_the_command_edits_gestures_and_midi_and_names_idle_options(tmp_path, caplog):
    path = saved(tmp_path / "a.gest", take([60], note_ms=1000, vibrato_cents=20))
    options = ["--transpose", 4, "--stretch", 2, "--vibrato", 0, "--pressure", 150]
    sound = command(path, *options, "--glide", 50, "--preset", STEADY_FILE)
    assert len(sound) == round(2.3 * RATE)
    assert pitch_track(sound, 0.5, 1.5) == pytest.approx(64, abs=0.05)
    assert level_db(sound, 0, 2) > level_db(render_dry(path), 0, 1) + 3
    sound = command(save_midi(tmp_path / "a.mid", key(0, 0.5, 60)), *options)
    assert note_at(sound, 0.7, 0.95) == pytest.approx(64, abs=0.05)
    warnings = [record.message for record in caplog.records if record.levelname == "WARNING"]
    assert [text.split()[0] for text in warnings] == ["--glide", "--vibrato", "--pressure"]
