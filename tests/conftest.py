import ctypes.util
import os
import shutil
import sys
import tempfile

import pytest

# No test may see or change the user's own presets and settings.
_CONFIG = tempfile.TemporaryDirectory(prefix="rtrumpet-config-")
os.environ["RTRUMPET_CONFIG"] = _CONFIG.name
os.environ["JACK_DEFAULT_SERVER"] = "rtrumpet-none"  # nor play on the user's own JACK or PipeWire


def _has_jack():
    is_linux = sys.platform == "linux"
    return is_linux and shutil.which("jackd") and ctypes.util.find_library("portaudio")


def _is_live(item):
    return item.get_closest_marker("live") is not None


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """One worker takes all that needs JACK, and does it first.

    Two clients of one name cannot connect at the same moment, even to different servers.
    """
    needs_jack = pytest.mark.skipif(not _has_jack(), reason="needs Linux, jackd2 and libportaudio2")
    for item in items:
        item.add_marker(pytest.mark.xdist_group("live" if _is_live(item) else item.path.stem))
        if _is_live(item):
            item.add_marker(needs_jack)
    items.sort(key=lambda item: not _is_live(item))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome = "failed"
        report.longrepr = f"nothing may be skipped under CI: {report.longrepr}"
    return report
