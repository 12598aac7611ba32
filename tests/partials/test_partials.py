"""`rtrumpet analyze`, and what its four analysers share."""

import numpy as np
import pytest
import soundfile
from listening import level_db, note_at
from singing import resynthesised, sing, sing_notes

from rtrumpet.cli import main
from rtrumpet.files import sdif
from rtrumpet.files.partials_file import read_sdif, write_sdif
from rtrumpet.partials import ANALYSERS
from rtrumpet.partials.editing import edited
from rtrumpet.partials.methods import analyse, read_harmonics, usual_partials
from rtrumpet.partials.rough_pitch import find_rough_pitch
from rtrumpet.partials.sampling import sampled
from rtrumpet.partials.synthesis import synthesise
from rtrumpet.partials.tracks import new_points, sorted_by_time
from rtrumpet.timbre.measurement import measure_note

RATE = 16_000
methods = pytest.mark.parametrize("method", ANALYSERS)


def rtrumpet(*arguments):
    return main([str(argument) for argument in arguments])


def error_db(sound, model):
    return 10 * np.log10(np.sum((sound - model) ** 2) / np.sum(sound**2) + 1e-30)


def tracks_of(sound, method="harmonic", count=25, **options):
    return analyse(method, sound, RATE, find_rough_pitch(sound, RATE), count, **options)


def wavering(duration_s=1.0, note=62):
    def swell(times_s):
        return (np.minimum(times_s - 0.05, duration_s - 0.05 - times_s) / 0.04).clip(0, 1)

    return sing(duration_s, lambda t: note + 0.3 * np.sin(2 * np.pi * 5.5 * t), swell, rate=RATE)


def chirp(times_s):
    return new_points(
        times_s, 0, 500 + 800 * times_s, 0.5, np.pi * (1000 + 800 * times_s) * times_s
    )


def test_the_synthesiser_repeats_a_chirp_from_a_few_points():
    times_s = np.arange(RATE) / RATE
    expected = 0.5 * np.cos(np.pi * (1000 + 800 * times_s) * times_s)
    assert error_db(expected, synthesise(chirp(np.array([0, 0.013, 0.4, 1])), RATE, RATE)) < -90


def test_the_synthesiser_leaves_out_what_would_alias():
    assert not synthesise(new_points([0, 1], 0, 0.6 * RATE, 1, 0), RATE, RATE).any()


def test_tracks_read_between_their_points_are_the_same_tracks():
    times_s = np.linspace(0, 1, 41)
    found, expected = sorted_by_time(sampled(chirp(np.array([0, 0.3, 1])), times_s)), chirp(times_s)
    assert found["frequency_hz"] == pytest.approx(expected["frequency_hz"], abs=0.01)
    assert np.sin(found["phase_rad"] - expected["phase_rad"]) == pytest.approx(0, abs=1e-4)


@methods
def test_no_frame_has_more_partials_than_asked_for_even_at_leaps(method):
    sound = sing_notes([55, 62, 50, 57], 0.2, rest_s=0, rate=RATE)
    tracks = tracks_of(sound, method, 12)
    frames = sorted_by_time(sampled(tracks, np.unique(tracks["time_s"])))
    assert np.unique(frames["time_s"], return_counts=True)[1].max() == 12
    assert error_db(sound, synthesise(tracks, RATE, len(sound))) < -8


@methods
def test_every_method_follows_vibrato_within_its_count_of_partials(method):
    sound = wavering()
    tracks = tracks_of(sound, method)
    assert error_db(sound, synthesise(tracks, RATE, len(sound))) < -28
    assert np.all(np.diff(tracks["time_s"]) >= 0)
    assert np.all(tracks["amplitude"] >= 0)
    middle = sorted_by_time(sampled(tracks_of(sound, method, 10), np.array([0.5])))
    assert np.count_nonzero(middle["amplitude"] > 1e-4) <= 11  # one may be fading as another starts


@methods
def test_every_method_gives_harmonics_and_their_pitch(method):
    times_s = np.arange(200) * 0.005
    found = read_harmonics(method, wavering(), RATE, 0.005, np.full(200, 293.66), 10)
    cents = 1200 * np.log2(found.fundamentals_hz / 293.66) - 30 * np.sin(2 * np.pi * 5.5 * times_s)
    assert abs(cents[30:170]).max() < 2
    levels_db = 10 * np.log10(np.sum(abs(found.amplitudes[30:170]) ** 2, axis=1) / 2)
    assert levels_db == pytest.approx(20 * np.log10(0.05), abs=0.3)


def test_two_sources_are_told_apart():
    sound = wavering(note=60) + 0.7 * wavering(note=66)
    one, two = (tracks_of(sound, count=40, sources=sources) for sources in (1, 2))
    assert error_db(sound, synthesise(one, RATE, len(sound))) > -15
    assert error_db(sound, synthesise(two, RATE, len(sound))) < -25
    middle = np.sort(sorted_by_time(sampled(two, np.array([6 / 11])))["frequency_hz"])
    assert 69 + 12 * np.log2(middle[:2] / 440) == pytest.approx([60, 66], abs=0.05)


def test_low_notes_get_more_partials():
    low, high = (usual_partials(find_rough_pitch(wavering(note=n), RATE), RATE) for n in (50, 74))
    assert (low, high) == pytest.approx((55, 13), abs=1)


@pytest.mark.parametrize(("semitones", "stretch"), [(7, 1), (0, 2.5), (-12, 0.5)])
def test_an_edit_moves_pitch_and_time_and_keeps_the_level(semitones, stretch):
    sound = sing_notes([60, 67], 0.5, rate=RATE)
    changed = synthesise(edited(tracks_of(sound), semitones, stretch), RATE, round(RATE * stretch))
    for note, start_s in ((60, 0.15), (67, 0.65)):
        span = start_s * stretch, (start_s + 0.3) * stretch, RATE
        assert note_at(changed, *span) == pytest.approx(note + semitones, abs=0.01)
        assert level_db(changed, *span) == pytest.approx(20 * np.log10(0.05), abs=0.2)
    assert level_db(changed, 0.52 * stretch, 0.56 * stretch, RATE) < -70


@pytest.fixture
def loristrck():
    return pytest.importorskip("loristrck", reason="loristrck has no wheel after Python 3.13")


def test_loris_opens_our_sdif_and_plays_the_same_note(loristrck, tmp_path):
    tracks = tracks_of(sing_notes([62], 1.0, rate=RATE))
    write_sdif(tmp_path / "ours.sdif", tracks, RATE, 1.0)
    partials, _ = loristrck.read_sdif(str(tmp_path / "ours.sdif"))
    ours = tracks[np.argsort(tracks["track"], kind="stable")]
    columns = [ours[name] for name in ("time_s", "frequency_hz", "amplitude", "phase_rad")]
    assert np.array_equal(np.vstack(partials)[:, :4], np.column_stack(columns))
    played = loristrck.synthesize(partials, RATE, start=0)
    assert note_at(played, 0.2, 0.8, RATE) == pytest.approx(62, abs=0.01)
    assert level_db(played, 0.2, 0.8, RATE) == pytest.approx(20 * np.log10(0.05), abs=0.1)


@pytest.mark.parametrize("kind", ["1TRC", "RBEP"])
@pytest.mark.parametrize("is_own_writer", [False, True])
def test_we_open_what_loris_writes(loristrck, kind, is_own_writer, tmp_path, monkeypatch):
    monkeypatch.setitem(vars(np), "row_stack", np.vstack)  # it calls this, which numpy 2.5 dropped
    sound = sing(1.0, lambda t: 62, lambda t: np.sin(np.pi * t) ** 2, rate=RATE)
    partials = loristrck.analyze(sound.astype(float), RATE, 200, 400)
    if is_own_writer:  # `write_sdif` goes through pysdif3
        loristrck._core._write_sdif(partials, str(tmp_path / "loris.sdif"), rbep=kind == "RBEP")
    else:
        loristrck.write_sdif(partials, str(tmp_path / "loris.sdif"), fmt=kind)
    assert rtrumpet("analyze", tmp_path / "loris.sdif", "-o", tmp_path, "--transpose", 2) == 0
    played = synthesise(read_sdif(tmp_path / "loris.sdif").tracks, RATE, RATE)
    assert error_db(sound, played) < -30
    moved, rate = soundfile.read(tmp_path / "loris.edited.wav")
    assert note_at(moved, 0.3, 0.7, rate) == pytest.approx(64, abs=0.01)


def save_frames(path, *frames):
    encoded = (sdif.Frame(b"1TRC", t, 0, {b"1TRC": np.array(rows, float)}) for t, rows in frames)
    path.write_bytes(sdif.OPENING_FRAME + b"".join(map(sdif.encode_frame, encoded)))
    return path


def test_an_index_that_returns_after_a_gap_is_a_new_partial(tmp_path):
    tone, other = [[1, 500, 0.5, 0]], [[2, 900, 0, 0]]
    frames = enumerate([tone, tone, other, tone, tone])
    path = save_frames(tmp_path / "gap.sdif", *((0.1 * n, rows) for n, rows in frames))
    sound = synthesise(read_sdif(path).tracks, RATE, RATE // 2)
    assert level_db(sound, 0.3, 0.4, RATE) == pytest.approx(-9.03, abs=0.05)
    assert not sound[round(0.102 * RATE) : round(0.298 * RATE)].any()


def test_the_files_agree_and_the_two_sounds_add_up_in_every_channel(tmp_path, capsys):
    noise = np.random.default_rng(0).normal(0, 1e-3, (RATE, 2))
    soundfile.write(tmp_path / "a.b.flac", wavering()[:, None] * [-0.5, 1] + noise, RATE)
    assert rtrumpet("analyze", tmp_path / "a.b.flac", "-o", tmp_path / "out", "--stretch", 2) == 0
    sound, tone, residual, slow = (
        soundfile.read(tmp_path / name)[0]
        for name in ("a.b.flac", *(f"out/a.b.{x}.wav" for x in ("partials", "residual", "edited")))
    )
    assert abs(sound - tone - residual).max() < 1e-7
    assert error_db(sound[:, 0], tone[:, 0]) < -25
    assert f"residual {error_db(sound[:, 1], tone[:, 1]):.1f} dB" in capsys.readouterr().out
    assert len(slow) == 2 * RATE
    assert (tmp_path / "out/a.b.png").read_bytes().startswith(b"\x89PNG")

    table = np.loadtxt(tmp_path / "out/a.b.csv", delimiter=",", skiprows=1)
    for tracks in (new_points(*table.T), read_sdif(tmp_path / "out/a.b.sdif").tracks):
        assert error_db(tone[:, 1], synthesise(tracks, RATE, RATE)) < -80


@methods
def test_silence_noise_and_scraps_give_little_and_no_error(method):
    noise = np.random.default_rng(1).normal(0, 0.1, RATE // 2).astype(np.float32)
    for sound in (0 * noise, noise[:0], noise[:1]):
        assert not synthesise(tracks_of(sound, method), RATE, len(sound)).any()
    for sound in (noise, wavering()[8000:8020]):
        tone = synthesise(tracks_of(sound, method), RATE, len(sound))
        assert np.sum(tone**2) < (0.5 if len(sound) > 20 else 2) * np.sum(sound**2)


def test_bad_files_are_named_and_do_not_stop_the_others(tmp_path, capsys):
    soundfile.write(tmp_path / "empty.wav", np.zeros(0), RATE)
    (tmp_path / "text.wav").write_text("no sound")
    save_frames(tmp_path / "nan.sdif", (0, [[1, np.nan, 1, 0]]))
    save_frames(tmp_path / "long.sdif", (1e9, [[1, 440, 1, 0]]))
    save_frames(tmp_path / "narrow.sdif", (0, [[1, 440]]))
    save_frames(tmp_path / "none.sdif")
    assert rtrumpet("analyze", *sorted(tmp_path.iterdir())[::-1], "-o", tmp_path / "out") == 1
    printed, said = capsys.readouterr()
    for words in ("as sound", "broken number", "over an hour", "without phases", "no partials"):
        assert said.count(words) == 1
    assert printed.endswith("empty.wav: silent, 0 tracks\n")
    assert len(list((tmp_path / "out").glob("empty.*"))) == 5


def test_an_option_of_another_method_gets_one_line(capsys):
    assert rtrumpet("analyze", "a.wav", "-o", "out", "--tracker", "hmm") == 1
    assert capsys.readouterr().err.endswith("add --method chirp\n")


@pytest.mark.parametrize("analyser", ANALYSERS[1:])
def test_learn_and_resynth_hear_the_same_through_any_analyser(analyser):
    sound = sing_notes([62, 69], 0.35, rest_s=0.05, rate=RATE)
    usual, other = (
        measure_note(sound[:5600].astype(float), RATE, 62, x) for x in ("harmonic", analyser)
    )
    assert other.sustain_db[:12] == pytest.approx(usual.sustain_db[:12], abs=0.1)
    assert not np.array_equal(other.partials_db, usual.partials_db)
    usual, other = (resynthesised(sound, RATE, analyser=x) for x in ("harmonic", analyser))
    assert note_at(other, 0.5, 0.65) == pytest.approx(69, abs=0.02)
    assert level_db(other, 0.5, 0.65) == pytest.approx(level_db(usual, 0.5, 0.65), abs=0.2)
    assert not np.array_equal(other, usual)
