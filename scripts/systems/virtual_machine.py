"""Debian's kernel under qemu-system, with no network, running this machine's own programs.

The guest sees the host's files at their usual places, and can write only in the work folder.
"""

import lzma
import re
import shlex
import shutil
import subprocess
import tempfile
from collections.abc import Iterable, Mapping
from pathlib import Path

from scripts.support.environment import ROOT
from scripts.systems.packages import unpack_debian
from scripts.systems.tools import FailedError, call, need_packages

PROCESSOR = "Nehalem"  # the oldest that numpy runs on, as wide vectors are slow to emulate
_SHARING_MODULES = "virtio_pci", "9pnet_virtio", "9p"
_MOUNT = "mount -t 9p -o trans=virtio,version=9p2000.L,msize=512000"
_SHOWN_CHARACTERS = 3000


def _module(root: Path, name: str) -> bytes:
    path = next(root.glob(f"**/modules/*/kernel/**/{re.sub('[-_]', '[-_]', name)}.ko*"))
    return lzma.decompress(path.read_bytes()) if path.suffix == ".xz" else path.read_bytes()


def _with_dependencies(root: Path, names: Iterable[str]) -> dict[str, bytes]:
    """In the order in which they can be loaded."""
    modules: dict[str, bytes] = {}
    for name in names:
        code = _module(root, name)
        needed = re.findall(rb"\0depends=([^\0]*)", code)[0].decode().split(",")
        modules |= _with_dependencies(root, filter(None, needed)) | {name: code}
    return modules


def _write_initramfs(root: Path, modules: Mapping[str, str], script: str, path: Path) -> None:
    busybox = next(root.glob("**/bin/busybox"))
    with tempfile.TemporaryDirectory() as name:
        folder, lines = Path(name), ["#!/busybox sh", "set -e"]
        shutil.copy(busybox, folder)
        lines += ["/busybox mkdir /bin /host", "/busybox --install -s /bin"]
        for module, code in _with_dependencies(root, (*_SHARING_MODULES, *modules)).items():
            (folder / f"{module}.ko").write_bytes(code)
            lines.append(f"insmod /{module}.ko {modules.get(module, '')}")
        (folder / "init").write_text("\n".join((*lines, script)))
        (folder / "init").chmod(0o755)
        call("sh", "-c", 'find . | "$0" cpio -o -H newc > "$1"', busybox, path, folder=folder)


def _boot_script(command: Iterable[str | Path], work: Path) -> str:
    inner = "sh", "-c", 'cd "$0" && exec "$@"', ROOT, *command
    shared = shlex.quote(f"/host{work}")
    return f"""
        {_MOUNT},ro,cache=loose host /host
        mount -t proc proc /host/proc
        mount -t sysfs sysfs /host/sys
        mount -t devtmpfs devtmpfs /host/dev
        mkdir /host/dev/shm
        mount -t tmpfs tmpfs /host/dev/shm
        {_MOUNT} work {shared}
        export HOME=/dev/shm TMPDIR=/dev/shm PATH=/usr/sbin:/usr/bin:/sbin:/bin LANG=C.UTF-8
        chroot /host /usr/bin/env {shlex.join(map(str, inner))} && touch {shared}/succeeded
        poweroff -f
    """


def guest_packages(work: Path, *packages: str) -> Path:
    """The folder that holds the kernel, and these packages too."""
    need_packages("qemu-system-x86")
    return unpack_debian(work / "root", "amd64", "linux-image-amd64", "busybox-static", *packages)


def run_in_guest(
    command: Iterable[str | Path],
    root: Path,
    modules: Mapping[str, str],
    work: Path,
    patience_s: float,
) -> str:
    """All that it printed. `modules` has the kernel modules to load, each with its options."""
    initramfs, console = work / "initramfs.cpio", work / "console.txt"
    _write_initramfs(root, modules, _boot_script(command, work), initramfs)
    (work / "succeeded").unlink(missing_ok=True)
    share = "local,security_model=none,multidevs=remap"
    try:
        call(
            *("nice", "-n", "5", "qemu-system-x86_64", "-nodefaults", "-no-reboot"),
            *("-accel", "tcg", "-cpu", PROCESSOR, "-smp", "1", "-m", "2G"),
            # Its clock counts instructions, 1 ns each, so a slow or busy host causes no dropout.
            *("-icount", "shift=0"),
            *("-nic", "none", "-display", "none", "-serial", f"file:{console}"),
            *("-kernel", next(root.glob("boot/vmlinuz-*")), "-initrd", initramfs),
            *("-append", "console=ttyS0 quiet panic=-1 mitigations=off cryptomgr.notests"),
            *("-virtfs", f"{share},mount_tag=host,path=/,readonly=on"),
            *("-virtfs", f"{share},mount_tag=work,path={work}"),
            patience_s=patience_s,
        )
    except subprocess.TimeoutExpired:
        (work / "succeeded").unlink(missing_ok=True)
    said = console.read_text(errors="replace")
    if not (work / "succeeded").exists():
        raise FailedError(f"the guest failed or ran out of time:\n{said[-_SHOWN_CHARACTERS:]}")
    return said
