"""`rtrumpet transform`"""

import math
from argparse import Namespace

import numpy as np

from rtrumpet.cli.outputs import check_is_no_input, output_paths
from rtrumpet.errors import RtrumpetError, log, suggest
from rtrumpet.files.presets.loading import load_preset
from rtrumpet.files.sound.audio_file import read_audio, write_audio
from rtrumpet.timbre.dynamics import NAMED_DYNAMICS, dynamic_in_name
from rtrumpet.timbre.transform import Transformation, transform


def _dynamic(text: str) -> float:
    if text.isdecimal() and 1 <= int(text) <= 127:
        return float(text)
    if text.lower() not in NAMED_DYNAMICS:
        cure = suggest(text, [*NAMED_DYNAMICS, "1 to 127"])
        raise RtrumpetError(f"{text!r} is not a dynamic; {cure}")
    return NAMED_DYNAMICS[text.lower()]


def run(options: Namespace) -> int:
    source = options.input
    (output,) = output_paths([source], options.output)
    check_is_no_input(output, [source])
    change = Transformation(
        load_preset(options.preset).timbre,
        _dynamic(options.source_dynamic)
        if options.source_dynamic
        else dynamic_in_name(source.stem),
        _dynamic(options.dynamic) if options.dynamic else math.nan,
        options.transpose,
        load_preset(options.toward).timbre if options.toward else None,
        options.amount / 100,
    )
    sound, rate_hz = read_audio(source)
    try:
        changed = transform(sound, rate_hz, change)
    except RtrumpetError as error:
        raise RtrumpetError(f"cannot transform {source}: {error}") from None
    if (peak := np.max(abs(changed), initial=0)) > 1.001:
        log.warning(f"the result would clip, so it is {20 * math.log10(peak):.1f} dB quieter")
        changed /= peak
    write_audio(output, [changed], rate_hz, len(sound) / rate_hz)
    log.info(f"wrote {output}")
    return 0
