"""Debian's packages and wheels for a guest, in a folder. Nothing is installed on the host."""

import shutil
import sys
import tomllib
from collections.abc import Mapping
from pathlib import Path

from packaging.requirements import Requirement

from scripts.support.environment import ROOT
from scripts.systems.tools import FailedError, SkippedError, call

_KEYRING = "/usr/share/keyrings/debian-archive-keyring.gpg"


def _private_apt(folder: Path, architecture: str) -> tuple[str | Path, ...]:
    """An apt with the host's mirror and lists of its own, which takes nothing to be installed."""
    line = f"deb [signed-by={_KEYRING}] $(REPO_URI) $(RELEASE) main"
    wanted = "Origin: Debian", "Identifier: Packages", "Component: main"
    sources = set(call("apt-get", "indextargets", "--format", line, *wanted).splitlines())
    if not sources:
        raise SkippedError("apt knows no mirror of Debian; run `sudo apt update` on Debian")
    for name in ("lists/partial", "archives/partial", "none"):
        (folder / name).mkdir(parents=True, exist_ok=True)
    (folder / "sources.list").write_text("\n".join(sorted(sources)) + "\n")
    (folder / "status").touch()
    (folder / "apt.conf").write_text(f"""
        // The host's hooks would work on the host's own lists and archives.
        #clear APT::Update;
        #clear APT::Architectures;
        APT::Architecture "{architecture}";
        APT::Architectures {{ "{architecture}"; }};
        APT::Install-Recommends "false";
        Acquire::Languages "none";
        Dir::Etc::SourceList "{folder}/sources.list";
        Dir::Etc::SourceParts "{folder}/none";
        Dir::State "{folder}";
        Dir::State::status "{folder}/status";
        Dir::Cache "{folder}";
    """)
    return "apt-get", "--config-file", folder / "apt.conf", "--yes"


def unpack_debian(root: Path, architecture: str, *packages: str) -> Path:
    """`root`, made once, with the files of the packages and of all that they depend on."""
    stamp, recipe = root / "unpacked.txt", " ".join((architecture, *packages))
    if stamp.exists() and stamp.read_text() == recipe:
        return root
    shutil.rmtree(root, ignore_errors=True)
    apt = _private_apt(root / "apt", architecture)
    try:
        call(*apt, "update")
        call(*apt, "install", "--download-only", *packages)
    except FailedError as error:
        raise SkippedError(f"Debian's packages cannot be fetched: {error}") from None
    for package in (root / "apt/archives").glob("*.deb"):
        call("dpkg-deb", "--extract", package, root)
    shutil.rmtree(root / "apt")
    for link in root.rglob("*"):  # an absolute link would lead into the host
        if link.is_symlink() and (target := link.readlink()).is_absolute():
            link.unlink()
            link.symlink_to(root / target.relative_to("/"))
    stamp.write_text(recipe)
    return root


def requirements(markers: Mapping[str, str], *extras: str) -> list[str]:
    """The project's, for another machine. pip would judge markers by the Python that runs it."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    optional = [line for extra in extras for line in project["optional-dependencies"][extra]]
    listed = map(Requirement, project["dependencies"] + optional)
    return [f"{x.name}{x.specifier}" for x in listed if not x.marker or x.marker.evaluate(markers)]


def install_wheels(folder: Path, *arguments: str) -> Path:
    """`folder`, made once, with what pip installs for these arguments."""
    stamp = folder / "installed.txt"
    if not stamp.exists() or stamp.read_text() != repr(arguments):
        shutil.rmtree(folder, ignore_errors=True)
        pip = sys.executable, "-m", "pip", "install", "--only-binary=:all:"
        call(*pip, "--target", folder, *arguments)
        stamp.write_text(repr(arguments))
    return folder
