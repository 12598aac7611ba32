"""Both plug-ins under random calls, with AddressSanitizer and UndefinedBehaviorSanitizer."""

import re
import tempfile
from pathlib import Path

from rtrumpet.plugin.contents import FollowerContents, InstrumentContents
from rtrumpet.plugin.export import export_kernel
from rtrumpet.plugin.library import SHELLS, run_compiler
from rtrumpet.plugin.tables import write_tables
from rtrumpet.plugin.targets import Target, find_target
from scripts.support.environment import ROOT
from scripts.systems.tools import call, expect, need_packages

# ziglang's clang can instrument code, but has no library for it. GCC's fits.
_FLAGS = "-Xclang", "-fsanitize=address", "-fsanitize=undefined", "-fsanitize-trap=undefined"
_ATTRIBUTES = re.compile(r"(?m)^attributes #\d+ = \{")


def _compile(folder: Path, target: Target, source: Path, *flags: str) -> Path:
    output = folder / f"{source.stem}.o"
    options = "-O1", "-mcpu=x86_64_v3", *_FLAGS, *flags, "-Wno-override-module"
    run_compiler(folder, target, *options, "-c", str(source), "-o", output.name)
    return output


def check(_work: Path, is_short: bool) -> None:
    need_packages("gcc")
    target, loads = find_target(None), 100 if is_short else 2000
    for kind in (InstrumentContents, FollowerContents):
        with tempfile.TemporaryDirectory() as scratch:
            write_tables(folder := Path(scratch), kind(), target)
            c_flags = "-std=c23", f"-I{folder}", f"-I{SHELLS}"
            sources = *SHELLS.glob("*.c"), folder / "tables.c"
            objects = [_compile(folder, target, source, *c_flags) for source in sources]
            for kernel in kind.kernels:
                for variant in target.processors:
                    code = _ATTRIBUTES.sub(
                        r"\g<0> sanitize_address", export_kernel(kernel, variant)
                    )
                    (source := folder / f"{len(objects)}.ll").write_text(code)
                    objects.append(_compile(folder, target, source))
            expect(
                "__asan_report" in call("nm", *folder.glob("[0-9]*.o")),
                "the kernels are instrumented",
            )
            library, driver = folder / "plugin.so", folder / "driver"
            call("gcc", "-fsanitize=address", "-shared", *objects, "-lm", "-o", library)
            source = ROOT / "tests/plugin/driver.c"
            host = _compile(folder, target, source, *c_flags, f"-DFOLLOWS={kind.follows:d}")
            call("gcc", "-fsanitize=address", host, "-lm", "-o", driver)
            expect(
                float(call(driver, library, str(loads))), f"{kind.name} is clean in {loads} loads"
            )
