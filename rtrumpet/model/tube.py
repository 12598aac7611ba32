"""The tube: one reflection from the mouthpiece, and a later one from the bell (eq. 3.12)."""

from typing import Annotated

from rtrumpet.dsp.curves import Ramp, advance, approach, mix, ramp_to
from rtrumpet.dsp.delay import Delay, clear_delay, read
from rtrumpet.dsp.filters import OnePole, one_pole_delay_samples, pole_coefficient, smooth
from rtrumpet.dsp.pitch import STANDARD_A_HZ
from rtrumpet.model.gesture import TICK_SAMPLES
from rtrumpet.native.compiler import Record, Samples, kernel, subroutine
from rtrumpet.parameters.values import Values

SPEED_OF_SOUND_M_S = 343.0
C2 = 36  # The parameter `tube.fundamental` counts semitones from this note.
_FASTEST_SLIDE = 0.015  # of the length in one tick; a larger change is a valve
_FAST_VALVE_STEP = 0.2
_LONGEST_FINGERING = 2.0  # of the open tube


class Reflections(Record):
    """The reflection filters at the mouthpiece and the bell, which the loop runs on each sample."""

    bell_gain: Ramp
    mouthpiece_reflection: float
    mouthpiece: OnePole
    bell_first: OnePole
    bell_second: OnePole
    vent: OnePole


class Tube(Record):
    # A valve cross-fades from the echo of the old length to that of the new one.
    delay_samples: Ramp
    old_delay_samples: float
    old_share: Ramp
    valve_step: float
    old_echo_pa: Annotated[Samples, TICK_SAMPLES]
    # The preset.
    bell_reflection: float
    samples_per_metre: float
    filter_delay_samples: float
    slurred_valve_step: float
    longest_delay_samples: float
    outgoing_pa: Delay


def tube_length_m(fundamental_hz: float) -> float:
    return SPEED_OF_SOUND_M_S / (2 * fundamental_hz)


@subroutine
def prepare_tube(tube: Tube, reflections: Reflections, values: Values, rate_hz: float) -> None:
    settings = values.tube
    mouthpiece = pole_coefficient(settings.mouthpiece_cutoff_hz, rate_hz)
    bell = pole_coefficient(settings.bell_cutoff_hz, rate_hz)
    reflections.mouthpiece.coefficient = mouthpiece
    reflections.bell_first.coefficient = reflections.bell_second.coefficient = bell
    reflections.vent.coefficient = pole_coefficient(settings.vent_hz, rate_hz)
    reflections.mouthpiece_reflection = settings.mouthpiece_reflection
    tube.bell_reflection = settings.bell_reflection
    tube.samples_per_metre = 2 * rate_hz / SPEED_OF_SOUND_M_S
    fundamental_hz = STANDARD_A_HZ * 2 ** ((C2 + settings.fundamental - 69) / 12)
    tube.longest_delay_samples = _LONGEST_FINGERING * rate_hz / fundamental_hz
    tube.slurred_valve_step = TICK_SAMPLES / (settings.valve_ms / 1000 * rate_hz)

    # The filters lengthen the round trip (the thesis's lambda_0), so the delay line is shorter.
    bounces = settings.mouthpiece_reflection / (1 - settings.mouthpiece_reflection)
    in_mouthpiece = bounces * (1 + one_pole_delay_samples(mouthpiece))
    tube.filter_delay_samples = in_mouthpiece + 2 * one_pole_delay_samples(bell)


@kernel
def _delay_samples(tube: Tube, length_m: float) -> float:
    return max(length_m * tube.samples_per_metre - tube.filter_delay_samples, TICK_SAMPLES + 1.0)


@kernel
def jump_to_length(tube: Tube, length_m: float) -> None:
    tube.delay_samples.target, tube.old_share.target = _delay_samples(tube, length_m), 0.0


@kernel
def set_length(tube: Tube, length_m: float, share: float, is_fast: bool) -> None:
    """Slide this share of the way to a length nearby, or go to a distant one as a valve does."""
    wanted = _delay_samples(tube, length_m)
    delay, old_share = tube.delay_samples.target, tube.old_share.target
    if abs(wanted - delay) <= _FASTEST_SLIDE * delay:
        delay, old_share = mix(delay, wanted, share), approach(old_share, 0.0, tube.valve_step)
    elif 0 < old_share < 1:
        # There are only two echoes: free the fainter one first.
        old_share = approach(old_share, 1.0 if old_share > 0.5 else 0.0, _FAST_VALVE_STEP)
    else:
        if old_share == 0:
            tube.old_delay_samples = delay
        tube.delay_samples.target = delay = wanted
        tube.old_share.target = old_share = 1.0
        tube.valve_step = _FAST_VALVE_STEP if is_fast else tube.slurred_valve_step
    ramp_to(tube.delay_samples, delay, TICK_SAMPLES)
    ramp_to(tube.old_share, old_share, TICK_SAMPLES)


@kernel
def set_absorption(tube: Tube, reflections: Reflections, share: float) -> None:
    ramp_to(reflections.bell_gain, tube.bell_reflection * (1 - share), TICK_SAMPLES)


@kernel
def read_echo(tube: Tube, echo_pa: Samples) -> None:
    """What comes back from the bell in this tick."""
    read(tube.outgoing_pa, tube.delay_samples.value, tube.delay_samples.step, echo_pa)
    if tube.old_share.value > 0 or tube.old_share.target > 0:
        read(tube.outgoing_pa, tube.old_delay_samples, 0.0, tube.old_echo_pa)
        for n in range(TICK_SAMPLES):
            echo_pa[n] = mix(echo_pa[n], tube.old_echo_pa[n], advance(tube.old_share))


@kernel
def from_bell_pa(reflections: Reflections, echo_pa: float) -> float:
    bell_pa = smooth(
        reflections.bell_second,
        smooth(reflections.bell_first, advance(reflections.bell_gain) * echo_pa),
    )
    # Steady air leaves by the bell. Kept in, it would rise to the mouth's pressure and stall the
    # lips whenever the breath eased.
    return bell_pa - smooth(reflections.vent, bell_pa)


@kernel
def clear_tube(tube: Tube, reflections: Reflections) -> None:
    clear_delay(tube.outgoing_pa)
    reflections.mouthpiece.output = reflections.vent.output = 0.0
    reflections.bell_first.output = reflections.bell_second.output = 0.0
