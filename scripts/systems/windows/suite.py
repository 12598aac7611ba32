"""The test suite, installed by the project's own script with Windows' pip."""

from scripts.systems.tools import expect
from scripts.systems.windows.wine import Wine

_INSTALL = "from scripts.support.environment import prepare; prepare('dev')"
_PATIENCE_S = 7200.0
LEFT_OUT: dict[str, str] = {}


def check(wine: Wine) -> None:
    wine.call(*wine.python, "-c", _INSTALL)
    for test, reason in LEFT_OUT.items():
        print(f"  left out: {test}, as {reason}", flush=True)
    workers = "--numprocesses=2", "--dist=loadgroup"
    left_out = [f"--deselect={test}" for test in LEFT_OUT]
    report = wine.call(*wine.python, "-m", "pytest", "-q", *workers, *left_out)
    for line in report.splitlines():
        if line.startswith("SKIPPED"):
            print(f"  {line}")
    expect(" passed" in report.splitlines()[-1], f"the test suite: {report.splitlines()[-1]}")
