"""A picture of a recording, its resynthesis and the controls."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from rtrumpet.analysis.spectrogram import Sound, show_spectrogram
from rtrumpet.estimation.hearing.features import TOP_HZ
from rtrumpet.estimation.hearing.survey import FRAME_S
from rtrumpet.model.gesture import COLOUR_BANDS_HZ

_MOST_POINTS = 8000
_CONTROLS = {
    "mouth_pressure_pa": "pressure, Pa",
    "lip_frequency_hz": "lips, Hz",
    "tube_length_m": "tube, m",
    "lip_damping": "lip damping",
    "gain_db": "gain, dB",
}


def draw(
    figure: Any, original: Sound, resynthesis: Sound, tables: Iterable[Any], duration_s: float
) -> None:
    """Both sounds, and the controls in `tables` of `Step`, on a matplotlib figure."""
    rows = figure.subplots(8, 1, sharex=True, height_ratios=[2.5, 2.5, 1, 1, 1, 1, 1, 1])
    for axes, sound, name in (
        (rows[0], original, "original"),
        (rows[1], resynthesis, "resynthesis"),
    ):
        show_spectrogram(axes, sound, duration_s)
        axes.set(ylim=(0, TOP_HZ), ylabel=f"{name}, Hz")

    stride, count, pieces = int(duration_s / FRAME_S / _MOST_POINTS) + 1, 0, []
    for table in tables:
        pieces.append(table[-count % stride :: stride].copy())
        count += len(table)
    steps = np.concatenate(pieces)
    times_s, body = np.arange(len(steps)) * stride * FRAME_S, steps["body"]
    for axes, (field, label) in zip(rows[2:], _CONTROLS.items(), strict=False):
        axes.plot(times_s, np.where(steps["is_sounding"], body[field], np.nan), linewidth=1)
        axes.set_ylabel(label)
    rows[2].plot(
        times_s[steps["is_attack"]],
        body["mouth_pressure_pa"][steps["is_attack"]],
        "v",
        label="tongue",
    )
    rows[2].legend(loc="upper right")
    rows[-1].plot(
        times_s, body["colour_db"], linewidth=1, label=[f"{hz} Hz" for hz in COLOUR_BANDS_HZ]
    )
    rows[-1].set(ylabel="colour, dB", xlabel="time, s", xlim=(0, duration_s))
    figure.legend(
        *rows[-1].get_legend_handles_labels(),
        loc="outside lower center",
        ncols=len(COLOUR_BANDS_HZ),
    )
