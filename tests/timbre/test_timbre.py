"""Learning and transforming, on notes of a made-up instrument whose truth is known."""

import math
from dataclasses import replace

import numpy as np
import pytest
import soundfile
from listening import QUOTE, harmonics_db, key, level_db, note_at, on, play, preset_with, run
from singing import sing

from rtrumpet import RtrumpetError, load_preset
from rtrumpet.cli import main
from rtrumpet.model.timbre import Timbre
from rtrumpet.model.timbre_axes import SURFACE_SIZE
from rtrumpet.rendering.imitation import player_settings
from rtrumpet.timbre.dynamics import dynamic_in_name, time_warp, with_dynamics
from rtrumpet.timbre.fitting import fit, harmonic_equations, solve
from rtrumpet.timbre.learning import TrainingSet, learn
from rtrumpet.timbre.measurement import measure_note
from rtrumpet.timbre.note import distance_db
from rtrumpet.timbre.note_finding import find_notes
from rtrumpet.timbre.transform import Transformation, transform

pytestmark = pytest.mark.slow
RATE = 32_000
NOISE_DB = -85.0  # in each hertz, beside the tone
PITCHES = (54, 60, 66, 72, 78, 84)
NAMED = {"pp": 1, "mf": 64, "ff": 127}


def true_db(pitch, dynamic):
    """A formant at 900 Hz over a slope that flattens with the dynamic, by partial."""
    numbers = np.arange(1, int(14_000 / (f0 := 440 * 2 ** ((pitch - 69) / 12))))
    slope = 17 - 8 * np.asarray(dynamic)[..., None] / 127
    levels = 12 * np.exp(-(np.log2(numbers * f0 / 900) ** 2)) - slope * np.log2(numbers)
    return levels - 10 * np.log10(np.sum(10 ** (levels / 10), axis=-1, keepdims=True))


def true_level_db(dynamic):
    return -42 + 26 * np.asarray(dynamic) / 127


def tone(pitch, dynamic, duration_s=1.0):
    """`dynamic` may be a pair, for a crescendo. Only the attack is dark."""
    time_s = np.arange(round(duration_s * RATE)) / RATE
    dynamic = np.interp(time_s, [0, duration_s], np.broadcast_to(dynamic, 2))
    envelope = np.interp(time_s, [0.03, 0.13, duration_s - 0.13, duration_s - 0.03], [0, 1, 1, 0])
    amplitudes = 10 ** (true_db(pitch, dynamic - 80 * (1 - envelope) * (time_s < 0.2)) / 20)
    phases = 2 * np.pi * 440 * 2 ** ((pitch - 69) / 12) * time_s[:, None]
    wave = np.sqrt(2) * np.sum(
        amplitudes * np.cos(phases * np.arange(1, amplitudes.shape[1] + 1)), 1
    )
    noise = np.random.default_rng(pitch).normal(
        0, np.sqrt(10 ** (NOISE_DB / 10) * RATE / 2), len(wave)
    )
    return (wave + noise) * envelope * 10 ** (true_level_db(dynamic) / 20)


@pytest.fixture(scope="module")
def training_set():
    training_set = TrainingSet()
    for pitch in PITCHES:
        for name, dynamic in NAMED.items():
            training_set.add(tone(pitch, dynamic), RATE, name)
    return training_set


@pytest.fixture(scope="module")
def learned(training_set):
    return learn(training_set, load_preset().timbre)


def test_the_basis_sums_to_one_even_outside_its_range():
    basis = Timbre.plain().surface_basis([20, 60.5, 120], [1, 90, 200], [-200, -7, 0])
    assert basis.shape == (3, SURFACE_SIZE) == (3, 75)
    assert basis.sum(axis=1) == pytest.approx(1)


def test_preconditioning_reaches_the_same_solution_in_far_fewer_steps(training_set):
    equations = harmonic_equations(training_set.notes, Timbre.plain())
    (quick, few), (slow, many) = solve(equations), solve(equations, precondition=False)
    assert few <= 30 < many / 10
    for weights in (quick, slow):
        assert equations.times(weights) == pytest.approx(equations.right_side, abs=1e-3)


@pytest.mark.parametrize("pitch", [57, 69, 81])
@pytest.mark.parametrize("dynamic", [10, 64, 120])
def test_unheard_notes_are_predicted(learned, pitch, dynamic):
    learned_db = learned.timbre.partials_db(pitch, dynamic)[0]
    factory_db = load_preset().timbre.partials_db(pitch, dynamic)[0]
    error_db, factory_error_db = (
        distance_db(x, true_db(pitch, dynamic), pitch) for x in (learned_db, factory_db)
    )
    assert error_db < min(2.5, factory_error_db / 2)


def test_noise_and_level_are_learned(learned):
    noise_db = learned.timbre.noise_db(np.array([1000.0, 3000, 8000]), 66, 64)
    assert noise_db[0] == pytest.approx(NOISE_DB, abs=3)
    assert learned.timbre.dynamic_range_db == pytest.approx(26, abs=1.5)
    assert learned.level_source == "the recorded levels"


def test_attack_and_release_are_learned_apart(training_set):
    timbre = fit(training_set.notes, Timbre.plain())
    attack_db, release_db = timbre.partials_db(66, 100, [-12, -12], [1, 0])
    assert (release_db - attack_db)[9] - (release_db - attack_db)[0] > 3


def test_a_crescendo_gives_normalised_notes_their_levels(training_set):
    normalised = TrainingSet([replace(note, level_db=-12.0) for note in training_set.notes])
    assert learn(normalised, load_preset().timbre).timbre.dynamic_range_db == pytest.approx(20)
    normalised.add(tone(66, (1, 127), 4), RATE, "take 1")
    normalised.add(tone(72, (127, 1), 4), RATE, "diminuendo ff")
    learned = learn(normalised, load_preset().timbre)
    assert learned.level_source == "2 crescendo notes"
    assert learned.timbre.dynamic_range_db == pytest.approx(26, abs=3)


def test_time_warping_finds_a_bent_path():
    truth = 30 * np.linspace(0, 1, 90) ** 2
    assert time_warp((truth[:, None] - np.arange(31)) ** 2) == pytest.approx(truth, abs=0.5)


def test_dynamics_come_from_names_or_else_from_brightness(training_set):
    names = {
        "Tpt.ff.Ab4": 127,
        "pp/F4": 1,
        "F#4_mf": 64,
        "60_soft": 14,
        "F4": None,
        "offset 2": None,
    }
    assert {n: None if math.isnan(d := dynamic_in_name(n)) else d for n in names} == names
    found = with_dynamics([replace(note, dynamic=math.nan) for note in training_set.notes])
    assert np.all(np.diff(np.reshape([note.dynamic for note in found], (-1, 3))) > 20)


def test_one_dynamic_still_gives_an_instrument_that_brightens(training_set):
    timbre = learn(TrainingSet(training_set.notes[1::3]), load_preset().timbre).timbre
    soft_db, loud_db = timbre.partials_db(66, [1, 127])
    assert loud_db[7] > soft_db[7] + 10


@pytest.mark.parametrize("gap_s", [0, 0.4])
def test_a_file_of_several_notes_is_split(gap_s):
    pitches = [60, 60, 61, 84]
    sound = np.concatenate([np.pad(tone(pitch, 64), (0, round(gap_s * RATE))) for pitch in pitches])
    spans = find_notes(sound, RATE)
    assert [span.pitch for span in spans] == pytest.approx(pitches, abs=0.02)
    assert [span.stop / RATE for span in spans] == pytest.approx(
        (1 + gap_s) * np.arange(1, 5), abs=gap_s + 0.05
    )


def babble():
    """Voiced syllables that glide, as speech does."""
    time_s = np.arange(3 * RATE) / RATE
    phase = 2 * np.pi * np.cumsum(150 * 2 ** (0.3 * np.sin(9 * time_s))) / RATE
    return (
        0.05 * np.maximum(np.sin(22 * time_s), 0) * sum(np.cos(k * phase) / k for k in range(1, 20))
    )


def vowel():
    """A held "ah" with a singer's vibrato."""
    formants = ((750, 90, 1), (1150, 100, 0.5), (2900, 130, 0.15), (3900, 150, 0.1))

    def vowel_db(hz):
        return 10 * np.log10(
            sum(gain**2 / (1 + ((hz - at) / wide) ** 2) ** 2 for at, wide, gain in formants)
        )

    return sing(1.5, lambda t: 57 + 0.3 * np.sin(35 * t), envelope_db=vowel_db, rate=RATE)


UNUSABLE = {
    "silence": (lambda: np.zeros(RATE), "silent"),
    "nothing": (lambda: np.zeros(0), "too short"),
    "hiss": (lambda: np.random.default_rng(0).normal(0, 0.1, RATE), "not steady single notes"),
    "speech": (babble, "speech"),
    "triad": (lambda: tone(72, 64) + tone(76, 64) + tone(79, 64), "chord"),
    "fifth": (lambda: tone(67, 64) + tone(74, 64), "chord"),
    "faint third": (lambda: tone(60, 64) + 0.3 * tone(64, 64), "chord"),
    "octaves": (lambda: tone(60, 64) + 1.5 * tone(72, 64), "octave"),
    "faint lower octave": (lambda: 0.2 * tone(60, 64) + tone(72, 64), "octave"),
    "singing": (vowel, "sung"),
    "cluster": (lambda: tone(60, 64) + tone(62, 64) + tone(63, 64), "chord"),
}


@pytest.mark.parametrize("kind", UNUSABLE)
def test_what_is_no_note_is_named_and_gives_no_preset(tmp_path, capsys, kind):
    make, cause = UNUSABLE[kind]
    soundfile.write(tmp_path / "take.wav", make(), RATE)
    assert main(["learn", str(tmp_path), "-o", str(tmp_path / "horn.toml")]) == 1
    *_, warning, error = capsys.readouterr().err.splitlines()
    assert "take.wav" in warning
    assert cause in warning.partition("take.wav")[2]
    assert "found 0 usable notes" in error
    assert [path.name for path in tmp_path.iterdir()] == ["take.wav"]


def test_an_empty_folder_and_an_existing_preset_are_refused(tmp_path):
    assert "holds no sound files" in run("learn", tmp_path, "-o", tmp_path / "a.toml").stderr
    (tmp_path / "a.toml").write_text("mine")
    assert "--force" in run("learn", tmp_path, "-o", tmp_path / "a.toml").stderr
    assert (tmp_path / "a.toml").read_text() == "mine"


def test_a_dozen_unnamed_notes_become_a_preset_that_plays_like_them(tmp_path, capsys):
    for number, dynamic in enumerate((1, 127)):
        sound = np.concatenate([tone(pitch, dynamic) for pitch in PITCHES])
        soundfile.write(
            tmp_path / f"take {number}.flac", np.column_stack([0 * sound, -sound]), RATE, "PCM_24"
        )
    (tmp_path / "broken.wav").write_text("no sound")
    preset = tmp_path / f"my {QUOTE}horn{QUOTE}.toml"
    assert main(["learn", str(tmp_path), "-o", str(preset)]) == 0
    output = capsys.readouterr().err
    assert all(words in output for words in ("left out", "learned 12 notes, F#3 to C6", "held out"))
    assert preset.with_suffix(".png").read_bytes().startswith(b"\x89PNG")
    assert load_preset(preset).name == preset.stem
    assert load_preset(preset).player.attack_ms > 30  # these notes take 0.1 s to rise
    for pitch in (57, 75):
        sound = play(on(0, pitch, 127), 0.6, preset)
        assert note_at(sound, 0.3, 0.6) == pytest.approx(pitch, abs=0.03)
        assert distance_db(harmonics_db(sound, 0.3, 0.6), true_db(pitch, 127), pitch) < 3


def test_low_notes_are_learned_on_the_instrument_that_they_are_like(tmp_path, capsys):
    duller = preset_with("tuba", radiation={"bell_size": 1.3})
    for note in (29, 36, 45, 53):
        for name, velocity in (("pp", 10), ("ff", 127)):
            sound = play(key(0.05, 0.7, note, velocity), 1, duller)
            soundfile.write(tmp_path / f"{note}_{name}.wav", sound, 48_000, "FLOAT")
    path = tmp_path / "mine.toml"
    assert main(["learn", str(tmp_path), "-o", str(path)]) == 0
    said, mine = capsys.readouterr().err, load_preset(path)
    assert "most like a tuba's" in said
    assert "learned 8 notes, F1 to F3" in said
    assert mine.tube == duller.tube
    wanted_db = harmonics_db(play(on(0, 41, 127), 0.6, duller), 0.3, 0.6)
    own_db, factory_db = (
        distance_db(x.timbre.partials_db(41, 127)[0], wanted_db, 41) for x in (mine, duller)
    )
    assert own_db < min(2.5, factory_db - 1)


def test_one_bad_note_is_named_and_the_others_of_its_file_are_kept():
    found = TrainingSet()
    (line,) = found.add(
        np.concatenate([tone(66, 64), tone(60, 64) + 2 * tone(72, 64), tone(78, 64)]), RATE, "a"
    )
    assert line.startswith("C4 at 1.0 s: ")
    assert [round(note.pitch) for note in found.notes] == [66, 78]


@pytest.mark.parametrize(
    "wanted",
    [
        {"attack_ms": 90, "fade_ms": 400, "vibrato_hz": 6.5, "auto_vibrato": 0.6},
        {"attack_ms": 0, "fade_ms": 80, "scoop_cents": 130, "auto_vibrato": 0},
    ],
)
def test_a_players_attack_release_and_vibrato_are_learned(wanted):
    found = TrainingSet()
    for pitch in (58, 62, 67, 72, 77):
        preset = preset_with("default", player=wanted | {"seed": pitch, "attack_variety": 0.3})
        found.add(play(key(0.1, 2.1, pitch, 127), 2.7, preset).astype(float), 48_000, "ff")
    settings = player_settings(found.notes, load_preset())
    assert settings["attack_ms"] == pytest.approx(wanted.pop("attack_ms"), abs=20)
    assert {name: settings[name] for name in wanted} == pytest.approx(wanted, rel=0.25)


def test_cut_recordings_teach_no_attack_and_no_release():
    found = TrainingSet()
    for pitch in PITCHES[:3]:
        found.add(tone(pitch, 127, 1.2)[RATE // 5 : RATE], RATE, "ff")
    assert player_settings(found.notes, load_preset()) == {}


def test_a_damaged_timbre_says_so(tmp_path):
    (tmp_path / "a.toml").write_text('[timbre]\nexcitation = "1 2 3"')
    with pytest.raises(RtrumpetError, match=r"timbre\.excitation is damaged"):
        load_preset(tmp_path / "a.toml")


def test_no_change_gives_the_input_back(tmp_path):
    soundfile.write(tmp_path / "in.wav", np.append(tone(63, 64), tone(75, 127)), RATE, "PCM_24")
    assert main(["transform", str(tmp_path / "in.wav"), "-o", str(tmp_path / "out.wav")]) == 0
    before, after = (soundfile.read(tmp_path / name)[0] for name in ("in.wav", "out.wav"))
    assert np.array_equal(before, after)


@pytest.mark.parametrize(("source", "target"), [(127, 1), (64, 127), (math.nan, 1)])
def test_a_change_of_dynamic_lands_near_the_real_note(learned, source, target):
    sound = tone(69, 127 if math.isnan(source) else source)
    changed = transform(sound, RATE, Transformation(learned.timbre, source, target))
    before_db, after_db = (
        distance_db(measure_note(x, RATE, 69).sustain_db, true_db(69, target), 69)
        for x in (sound, changed)
    )
    assert after_db < min(2.5, before_db / 3)
    assert level_db(changed, 0.3, 0.7, RATE) == pytest.approx(true_level_db(target), abs=2)


@pytest.mark.parametrize("semitones", [7, -3])
def test_a_change_of_pitch_leaves_the_formant_in_place(learned, semitones):
    changed, pitch = (
        transform(tone(63, 100), RATE, Transformation(learned.timbre, 100, semitones=semitones)),
        63 + semitones,
    )
    assert len(changed) == RATE
    assert note_at(changed, 0.3, 0.7, RATE) == pytest.approx(pitch, abs=0.01)
    note = measure_note(changed, RATE, pitch)
    assert distance_db(note.sustain_db, true_db(pitch, 100), pitch) < 1.5
    assert level_db(note.residual, 0.3, 0.7, RATE) < level_db(changed, 0.3, 0.7, RATE) - 38


def test_a_blend_goes_part_of_the_way_to_another_instrument(learned):
    factory = load_preset().timbre
    blends = [
        transform(tone(69, 64), RATE, Transformation(learned.timbre, 64, toward=factory, amount=a))
        for a in (0, 0.5, 1)
    ]
    far, half, near = (
        distance_db(measure_note(x, RATE, 69).sustain_db, factory.partials_db(69, 64)[0], 69)
        for x in blends
    )
    assert near < 2
    assert near + 2 < half < far - 2
