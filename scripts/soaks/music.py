"""What a soak plays: random rounds, each of which lets go of all that it pressed."""

import random

from rtrumpet.files.presets.folders import FACTORY_IDS

Timed = list[tuple[float, bytes]]

# Steady, and transposed so that its note cannot be mistaken for that of the preset before.
REFERENCE_ID, REFERENCE_NOTE, REFERENCE_S = "reference", 70, 1.0
_MUTE = 80  # a key may have left one in, and only a controller can surely take it out
REFERENCE_FILES = {
    f"presets/{REFERENCE_ID}.toml": 'controller = "../map.toml"\n'
    "[player]\nwander_cents = 0\nattack_variety = 0\ntranspose_semitones = 7\n",
    "map.toml": f'[bindings]\ncup_mute = "cc{_MUTE}"\n',
}
_WIND, _KEYS = 0, 1  # channels
_BREATH, _PEDAL = 2, 64
_EXPRESSION, _SWITCH_KEYS = (1, 4, _PEDAL), range(24, 34)  # what the factory's maps bind
_BREATH_STEP_S = 0.01
_CHANGE_EVERY_S = 2.0


def _cc(channel: int, number: int, value: int) -> bytes:
    return bytes([0xB0 | channel, number, value])


def _phrase(chance: random.Random, start_s: float, stop_s: float) -> Timed:
    """Notes that overlap or leave gaps, from a wind controller or from a keyboard."""
    channel, messages, time_s = chance.choice((_WIND, _KEYS)), Timed(), start_s
    while time_s < stop_s:
        note, length_s = chance.randint(22, 96), chance.choice((0.03, 0.1, 0.25, 0.6, 1.5))
        end_s = min(time_s + length_s * chance.uniform(0.5, 1.3), stop_s)
        messages.append((time_s, bytes([0x90 | channel, note, chance.randint(1, 127)])))
        messages.append((end_s, bytes([0x80 | channel, note, 0])))
        number, switch = chance.choice(_EXPRESSION), chance.choice(_SWITCH_KEYS)
        bend = bytes([0xE0 | channel, chance.randrange(128), chance.randrange(128)])
        for press, release in (
            (_cc(channel, number, chance.randrange(128)), _cc(channel, number, 0)),
            (bend, bytes([0xE0 | channel, 0, 64])),
            (bytes([0x90 | channel, switch, 100]), bytes([0x80 | channel, switch, 0])),
        ):
            if chance.random() < 0.2:
                messages += [(time_s, press), (chance.uniform(time_s, stop_s), release)]
        time_s += length_s
    if channel == _WIND:
        breath = chance.randint(5, 127)
        for step in range(int((stop_s - start_s) / _BREATH_STEP_S)):
            breath = min(max(breath + chance.randint(-4, 4), 0), 127)
            messages.append((start_s + step * _BREATH_STEP_S, _cc(channel, _BREATH, breath)))
        messages.append((stop_s, _cc(channel, _BREATH, 0)))
    return messages


def performance(chance: random.Random, duration_s: float) -> Timed:
    """With program changes. It ends without a panic, which would hide a stuck note."""
    messages, time_s = Timed(), 0.0
    while time_s < duration_s:
        stop_s = min(time_s + chance.uniform(0.5, 4), duration_s)
        messages += _phrase(chance, time_s, stop_s)
        time_s = stop_s + chance.uniform(0.01, 0.4)
    for _ in range(max(round(duration_s / _CHANGE_EVERY_S), 1)):
        program = bytes([0xC0, chance.randrange(len(FACTORY_IDS))])
        messages.append((chance.uniform(0, duration_s), program))
    return sorted(messages, key=lambda timed: timed[0])


def panic() -> Timed:
    return [(0.0, _cc(channel, number, 0)) for channel in (_WIND, _KEYS) for number in (123, 121)]


def reference() -> Timed:
    key, end_s = REFERENCE_NOTE - 7, REFERENCE_S
    breath = [(0.003 * step, _cc(_WIND, _BREATH, 10 * step)) for step in range(1, 9)]
    end = [(end_s, bytes([0x80, key, 0])), (end_s, _cc(_WIND, _BREATH, 0))]
    unmute = [(0.0, _cc(_WIND, _MUTE, value)) for value in (127, 0)]
    return [*unmute, (0.0, bytes([0x90, key, 80])), *breath, *end]
