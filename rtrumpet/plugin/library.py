"""Compiling the kernels, the presets and both shells into one shared library."""

import importlib.util
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from rtrumpet.errors import RtrumpetError
from rtrumpet.plugin.export import KERNELS, VARIANT, export_kernel
from rtrumpet.plugin.images import Images
from rtrumpet.plugin.tables import write_tables
from rtrumpet.plugin.targets import Target

SHELLS = Path(__file__).parent / "c"
C_FLAGS = ("-std=c23", "-Wall", "-Wextra", "-Wpedantic", "-Wshadow", "-Werror")
# numba has optimised the kernels. A second pass would regroup their sums, and change the samples.
_KERNEL_FLAGS = ("-O3", "-Xclang", "-disable-llvm-passes", "-Wno-override-module")


def check_compiler() -> None:
    if not importlib.util.find_spec("ziglang"):
        raise RtrumpetError("a plug-in needs a compiler; run `pip install 'rtrumpet[plugin]'`")


def run_compiler(folder: Path, target: Target, *arguments: str) -> None:
    command = [sys.executable, "-m", "ziglang", "cc", "-target", target.triple, "-g0", "-fPIC"]
    done = subprocess.run(
        [*command, *arguments], cwd=folder, capture_output=True, text=True, errors="replace"
    )
    if done.returncode:
        lines = done.stderr.splitlines()
        cause = next((x for x in lines if "error" in x), "it was stopped")[:300]
        raise RtrumpetError(
            f"the compiler failed ({cause}); check the disk's room, and upgrade the package ziglang"
        )


def compile_kernels(folder: Path, target: Target) -> list[str]:
    """Returns the names of the object files. One kernel compiles while the next is exported."""
    with ThreadPoolExecutor() as cores:
        work = {}
        for name in KERNELS:
            text = export_kernel(name)
            for variant, processor in target.processors.items():
                stem = f"{name}_{variant}"
                (folder / f"{stem}.ll").write_text(text.replace(f"{name}_{VARIANT}", stem), "utf-8")
                options = (
                    f"-mcpu={processor}",
                    *_KERNEL_FLAGS,
                    "-c",
                    f"{stem}.ll",
                    "-o",
                    f"{stem}.o",
                )
                work[f"{stem}.o"] = cores.submit(run_compiler, folder, target, *options)
        for compilation in work.values():
            compilation.result()
    return list(work)


def build_library(folder: Path, target: Target, images: Images) -> Path:
    """`folder` is for scratch files."""
    write_tables(folder, images)
    objects, sources = compile_kernels(folder, target), map(str, sorted(SHELLS.glob("*.c")))
    options = f"-mcpu={target.processors['basic']}", "-O2", "-fvisibility=hidden", "-shared", "-s"
    includes = "-I.", f"-I{SHELLS}"
    files = *sources, "tables.c", *objects, "-o", target.lv2_library
    run_compiler(folder, target, *options, *C_FLAGS, *includes, *files)
    return folder / target.lv2_library
