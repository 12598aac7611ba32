"""What learning keeps of a note: a few dozen averaged frames, however long it was."""

from dataclasses import dataclass

import numpy as np

from rtrumpet.dsp.pitch import MEL_CORNER_HZ, note_hz
from rtrumpet.native.compiler import Floats
from rtrumpet.timbre.measurement import Measurement, held_frames, noise_cepstra

_FAINTEST_DB = -45.0  # below this, a recording holds more of the room than of the note
_LOCAL_STEP_DB = 2.0
_LEAST_SWELL_DB = 15.0
_COMPARED_TOP_HZ, _COMPARED_FLOOR_DB = 7500.0, -50.0


@dataclass(frozen=True)
class Note:
    source: str
    pitch: float
    dynamic: float  # NaN until it is known
    level_db: float
    sustain_db: Floats  # the median partials of the held part
    sustain_local_db: float
    # A row for each group of frames that share their segments and their local intensity.
    local_db: Floats
    partials_db: Floats
    noise_cepstra: Floats
    frame_counts: Floats  # [segment, row]
    traits: dict[str, float]  # of its attack, release and vibrato, as far as it shows them
    weight: float = 1.0

    def frame_shares(self) -> Floats:
        """Each row's share of the note's weight, so that long and short notes count alike."""
        return np.asarray(self.weight * self.frame_counts / self.frame_counts.sum())


@dataclass(frozen=True)
class Swell:
    """A crescendo or diminuendo, with its frames in order of level."""

    pitch: float
    levels_db: Floats
    partials_db: Floats


def compared_db(partials_db: Floats, pitch: float) -> tuple[Floats, Floats]:
    """The partials that decide a tone's colour, and weights that are even on the Mel scale."""
    count = min(int(_COMPARED_TOP_HZ / note_hz(pitch)), partials_db.shape[-1])
    kept_db = partials_db[..., :count]
    total_db = 10 * np.log10(np.sum(10 ** (kept_db / 10), axis=-1, keepdims=True))
    weights = 1 / (MEL_CORNER_HZ + note_hz(pitch) * np.arange(1, count + 1))
    return np.maximum(kept_db - total_db, _COMPARED_FLOOR_DB), weights / weights.sum()


def distance_db(first_db: Floats, second_db: Floats, pitch: float) -> Floats:
    """The RMS difference of two tones' partials, whatever their levels. Broadcasts over rows."""
    count = min(first_db.shape[-1], second_db.shape[-1])
    (first, weights), (second, _) = (
        compared_db(x[..., :count], pitch) for x in (first_db, second_db)
    )
    return np.asarray(np.sqrt((first - second) ** 2 @ weights))


def as_swell(note: Measurement, is_named_so: bool) -> Swell | None:
    """The note as a crescendo or diminuendo, or None if it has one dynamic."""
    frames = np.flatnonzero(note.local_db > _FAINTEST_DB)
    frames = frames[len(frames) // 20 : len(frames) - len(frames) // 20]  # attack and release
    local_db = note.local_db[frames]
    if not is_named_so:
        # Steps up or down in every fifth, as the ring of a room after a held note does not.
        steps_db = np.diff([np.median(fifth) for fifth in np.array_split(local_db, 5)])
        steps_db *= np.sign(steps_db.sum())
        is_long = len(frames) * note.harmonics.hop_s > 1.5
        if not (
            is_long and steps_db.sum() > _LEAST_SWELL_DB and steps_db.min() > steps_db.mean() / 3
        ):
            return None
    frames = frames[np.argsort(local_db)][:: 1 + len(frames) // 400]
    return Swell(note.pitch, note.level_db + note.local_db[frames], note.partials_db[frames])


def summarise(note: Measurement, source: str, dynamic: float, traits: dict[str, float]) -> Note:
    frames = np.flatnonzero(note.local_db > _FAINTEST_DB)
    attack, partials_db = note.attack[frames], note.partials_db
    keys = np.column_stack([attack > 0, attack < 1, note.local_db[frames] // _LOCAL_STEP_DB])
    groups, members, counts = np.unique(keys, axis=0, return_inverse=True, return_counts=True)
    averaging = (members.ravel() == np.arange(len(groups))[:, None]) / counts[:, None]
    return Note(
        source,
        note.pitch,
        dynamic,
        note.level_db,
        note.sustain_db,
        float(np.median(note.local_db[held_frames(note.local_db)])),
        averaging @ note.local_db[frames],
        averaging @ partials_db[frames],
        averaging @ noise_cepstra(note)[frames],
        groups[:, :2].T * counts,
        traits,
    )
