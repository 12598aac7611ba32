"""The shape of the package, and its installation."""

import ast
import subprocess
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).parents[1]
LAYERS = [
    "errors",
    "schema",
    "cores",
    "cache",
    "dsp",
    "analysis",
    "partials",
    "timbre",
    "effects",
    "model",
    "player",
    "estimation",
    "files",
    "host",
    "service",
    "cli",
]
DEVICE_LIBRARIES = {"sounddevice", "rtmidi", "termios", "msvcrt"}


def imports(source):
    for node in ast.walk(ast.parse(source.read_text())):
        if isinstance(node, ast.ImportFrom):
            yield node.module.split(".")
        elif isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)


def test_each_layer_imports_only_earlier_ones_and_only_the_host_touches_devices():
    for source in (ROOT / "rtrumpet").rglob("*.py"):
        layer = source.relative_to(ROOT / "rtrumpet").parts[0].removesuffix(".py")
        if layer.startswith("__"):
            continue
        for package, *path in imports(source):
            assert package not in DEVICE_LIBRARIES or layer == "host", source
            if package == "rtrumpet":
                assert LAYERS.index(path[0]) <= LAYERS.index(layer), source


def test_the_wheel_finds_its_presets_outside_the_checkout(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(tmp_path / "site")
    program = (
        "from rtrumpet.files import settings_file as s;"
        "print(s.__file__, s.load_preset('trumpet-c').name, s.load_controller_map('slide').mode)"
    )
    done = subprocess.run(
        [sys.executable, "-c", program], cwd=tmp_path / "site", capture_output=True, text=True
    )
    assert done.stdout.startswith(str(tmp_path.resolve()))
    assert done.stdout.endswith("Trumpet in C manual\n")
    page = Path("rtrumpet", "service", "page")
    assert {x.name for x in (tmp_path / "site" / page).iterdir()} == {
        x.name for x in (ROOT / page).iterdir()
    }


def test_without_portaudio_the_run_script_renders_the_demo(tmp_path):
    (tmp_path / "sounddevice.py").write_text("raise OSError('PortAudio library not found')")
    command = [sys.executable, ROOT / "scripts" / "run.py", "--block", "64"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0
    assert "libportaudio2" in done.stderr
    assert (tmp_path / "demo.wav").stat().st_size > 1_000_000
