"""`rtrumpet doctor`

Each check has a process of its own, as a broken library may crash and a stuck server never answers.
"""

import json
import os
import subprocess
import sys
import threading
from argparse import Namespace
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

from rtrumpet.cli.doctor import devices, system
from rtrumpet.cli.doctor.findings import AudioSetup, Finding, Findings
from rtrumpet.errors import RtrumpetError, printable

_REINSTALL = "install rtrumpet again, in a new virtual environment"
_RESTART = "restart the sound server, or reconnect the device"


class _Check(NamedTuple):
    examine: Callable[[AudioSetup], Findings]
    timeout_s: float
    cure: str  # if it crashes or hangs
    needs: tuple[str, ...] = ()


_CHECKS = {
    "libraries": _Check(system.libraries, 120, _REINSTALL),
    "cache": _Check(system.cache, 60, _REINSTALL, ("libraries",)),
    "priority": _Check(system.priority, 20, _REINSTALL),
    "output": _Check(devices.output, 20, _RESTART),
    "input": _Check(devices.microphone, 20, _RESTART, ("output",)),
    "MIDI": _Check(devices.midi, 20, _RESTART),
    "block": _Check(devices.block, 600, _RESTART, ("libraries", "output")),
    "round trip": _Check(devices.round_trip, 30, _RESTART, ("output", "input")),
}


def _findings(name: str, setup: AudioSetup) -> Findings:
    check = _CHECKS[name]
    # -P, or a module in the user's current folder could be run in place of ours.
    with subprocess.Popen(
        [sys.executable, "-P", "-m", __name__, name, json.dumps(setup)],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
    ) as process:
        is_late = threading.Event()

        def give_up() -> None:
            is_late.set()
            process.kill()

        (timer := threading.Timer(check.timeout_s, give_up)).start()
        try:
            for line in process.stdout or ():
                if line.startswith(b'["'):  # not what a library printed as it loaded
                    yield Finding(*json.loads(line))
            process.wait()
        finally:
            timer.cancel()
            process.kill()
    if is_late.is_set():
        yield Finding("fault", f"no answer in {check.timeout_s:g} s; {check.cure}")
    elif process.returncode:
        yield Finding("fault", f"the check crashed with status {process.returncode}; {check.cure}")


def run(options: Namespace) -> int:
    setup, verdicts = AudioSetup(options.device, options.input), dict[str, list[str]]()
    for name, check in _CHECKS.items():
        verdicts[name] = []
        unmet = [x for x in check.needs if "fault" in verdicts[x] or "ok" not in verdicts[x]]
        skipped = [Finding("note", f"not checked, as it needs the {x}") for x in unmet[:1]]
        for finding in skipped or _findings(name, setup):
            text = printable(" ".join(finding.text.split()))
            print(f"{finding.verdict:6}  {name:10}  {text}", flush=True)
            verdicts[name].append(finding.verdict)
            setup = setup._replace(block_frames=finding.block_frames or setup.block_frames)
    counts = Counter(verdict for found in verdicts.values() for verdict in found)
    if counts["fault"]:
        print("Not ready to play live: mend each fault above, and run this again.")
    else:
        print(f"Ready to play{'; the advice above would improve it' * bool(counts['advice'])}.")
    return int(counts["fault"] > 0)


def _examine(name: str, setup: AudioSetup) -> Findings:
    try:
        yield from _CHECKS[name].examine(setup)
    except RtrumpetError as error:
        yield Finding("fault", str(error))
    except ModuleNotFoundError as error:
        yield Finding("fault", f"the Python package {error.name} is missing; {_REINSTALL}")
    except Exception as error:
        yield Finding("fault", f"{type(error).__name__}: {error}; {_CHECKS[name].cure}")


if __name__ == "__main__":
    with os.fdopen(os.dup(1), "w") as answers:
        os.dup2(2, 1)  # libraries print too
        for answer in _examine(sys.argv[1], AudioSetup(*json.loads(sys.argv[2]))):
            print(json.dumps(answer), file=answers, flush=True)
