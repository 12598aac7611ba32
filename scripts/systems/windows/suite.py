"""The test suite, installed by the project's own script with Windows' pip."""

from scripts.systems.tools import expect
from scripts.systems.windows.wine import Wine

_INSTALL = "from scripts.support.environment import prepare; prepare('dev')"


def check(wine: Wine) -> None:
    wine.call(*wine.python, "-c", _INSTALL)
    workers = "--numprocesses=2", "--dist=loadgroup"
    report = wine.call(*wine.python, "-m", "pytest", "-q", "-m", "not hosted", *workers)
    for line in report.splitlines():
        if line.startswith("SKIPPED"):
            print(f"  {line}")
    expect(" passed" in report.splitlines()[-1], f"the test suite: {report.splitlines()[-1]}")
