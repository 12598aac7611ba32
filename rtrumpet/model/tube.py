"""The tube: one reflection from the mouthpiece, and a later one from the bell (eq. 3.12)."""

from rtrumpet.dsp.compiler import Record, kernel
from rtrumpet.dsp.curves import Ramp, advance, aim, approach, mix
from rtrumpet.dsp.delay import Delay, clear_delay, read, write
from rtrumpet.dsp.filters import OnePole, one_pole_coefficient, one_pole_delay_samples, smooth
from rtrumpet.model.gesture import TICK_SAMPLES
from rtrumpet.model.preset import TubeSettings

SPEED_OF_SOUND_M_S = 343.0
_FASTEST_SLIDE = 0.015  # of the length in one tick; a larger change is a valve
_HURRIED_VALVE_STEP = 0.2


class Tube(Record):
    # A valve cross-fades from the echo of the old length to that of the new one.
    delay_samples: Ramp
    old_delay_samples: float
    old_share: Ramp
    valve_step: float
    bell_gain: Ramp
    mouthpiece: OnePole
    bell_first: OnePole
    bell_second: OnePole
    vent: OnePole
    # The preset.
    mouthpiece_reflection: float
    bell_reflection: float
    samples_per_metre: float
    filter_delay_samples: float
    slurred_valve_step: float
    outgoing_pa: Delay


def tube_length_m(fundamental_hz: float) -> float:
    return SPEED_OF_SOUND_M_S / (2 * fundamental_hz)


def prepare_tube(tube: Tube, settings: TubeSettings, rate_hz: float) -> None:
    mouthpiece = one_pole_coefficient(settings.mouthpiece_cutoff_hz, rate_hz)
    bell = one_pole_coefficient(settings.bell_cutoff_hz, rate_hz)
    tube.mouthpiece.coefficient = mouthpiece
    tube.bell_first.coefficient = tube.bell_second.coefficient = bell
    tube.vent.coefficient = one_pole_coefficient(settings.vent_hz, rate_hz)
    tube.mouthpiece_reflection = settings.mouthpiece_reflection
    tube.bell_reflection = settings.bell_reflection
    tube.samples_per_metre = 2 * rate_hz / SPEED_OF_SOUND_M_S
    tube.slurred_valve_step = TICK_SAMPLES / (settings.valve_ms / 1000 * rate_hz)

    # The filters lengthen the round trip (the thesis's lambda_0), so the delay line is shorter.
    bounces = settings.mouthpiece_reflection / (1 - settings.mouthpiece_reflection)
    in_mouthpiece = bounces * (1 + one_pole_delay_samples(mouthpiece))
    tube.filter_delay_samples = in_mouthpiece + 2 * one_pole_delay_samples(bell)


@kernel
def set_length(tube: Tube, length_m: float, hurry: bool) -> None:
    """Slide to a length nearby, or change to a distant one as a valve does."""
    wanted = max(length_m * tube.samples_per_metre - tube.filter_delay_samples, 2.0)
    delay, old_share = tube.delay_samples.target, tube.old_share.target
    if abs(wanted - delay) <= _FASTEST_SLIDE * delay:
        delay, old_share = wanted, approach(old_share, 0.0, tube.valve_step)
    elif 0 < old_share < 1:
        # There are only two echoes: free the fainter one first.
        old_share = approach(old_share, 1.0 if old_share > 0.5 else 0.0, _HURRIED_VALVE_STEP)
    else:
        if old_share == 0:
            tube.old_delay_samples = delay
        tube.delay_samples.target = delay = wanted
        tube.old_share.target = old_share = 1.0
        tube.valve_step = _HURRIED_VALVE_STEP if hurry else tube.slurred_valve_step
    aim(tube.delay_samples, delay, TICK_SAMPLES)
    aim(tube.old_share, old_share, TICK_SAMPLES)


@kernel
def set_absorption(tube: Tube, share: float) -> None:
    aim(tube.bell_gain, tube.bell_reflection * (1 - share), TICK_SAMPLES)


@kernel
def incoming_pa(tube: Tube) -> float:
    """The wave that returns to the lips in this sample (eq. 3.8)."""
    echo_pa = read(tube.outgoing_pa, advance(tube.delay_samples))
    old_share = advance(tube.old_share)
    if old_share > 0:
        echo_pa = mix(echo_pa, read(tube.outgoing_pa, tube.old_delay_samples), old_share)
    echo_pa = smooth(tube.bell_second, smooth(tube.bell_first, advance(tube.bell_gain) * echo_pa))
    # Steady air leaves by the bell. Kept in, it would rise to the mouth's pressure and stall the
    # lips whenever the breath eased.
    echo_pa -= smooth(tube.vent, echo_pa)
    return tube.mouthpiece_reflection * tube.mouthpiece.output + echo_pa


@kernel
def send(tube: Tube, outgoing_pa: float) -> None:
    write(tube.outgoing_pa, outgoing_pa)
    smooth(tube.mouthpiece, outgoing_pa)


@kernel
def clear_tube(tube: Tube) -> None:
    clear_delay(tube.outgoing_pa)
    tube.mouthpiece.output = tube.vent.output = 0.0
    tube.bell_first.output = tube.bell_second.output = 0.0
