import os
import tempfile

import pytest

# No test may see or change the user's own presets and settings.
_CONFIG = tempfile.TemporaryDirectory(prefix="rtrumpet-config-")
os.environ["RTRUMPET_CONFIG"] = _CONFIG.name

_NICENESS = 10


def _needs_jack(item):
    return any(words in item.path.read_text() for words in ("jack_server", "from serving import"))


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """One worker takes all that needs JACK, and does it first.

    Two clients of one name cannot connect at the same moment, even to different servers.
    """
    live = {path for path, item in {x.path: x for x in items}.items() if _needs_jack(item)}
    for item in items:
        item.add_marker(pytest.mark.xdist_group("live" if item.path in live else item.path.stem))
    items.sort(key=lambda item: item.path not in live)


def pytest_runtest_setup(item):
    """The others give way to it."""
    if hasattr(os, "nice") and item.get_closest_marker("xdist_group").args != ("live",):
        os.nice(max(_NICENESS - os.nice(0), 0))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome = "failed"
        report.longrepr = f"nothing may be skipped under CI: {report.longrepr}"
    return report
