"""The folders that a host loads, and putting them in place so that a failure loses nothing."""

import json
import plistlib
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from importlib.metadata import version
from pathlib import Path

from rtrumpet.errors import RtrumpetError
from rtrumpet.files.output import cannot_write
from rtrumpet.plugin.images import Images
from rtrumpet.plugin.library import build_library, check_compiler
from rtrumpet.plugin.parameters import PARAMETERS
from rtrumpet.plugin.tables import LV2_URI
from rtrumpet.plugin.targets import VST3, Target

_PREFIXES = {
    "atom": "http://lv2plug.in/ns/ext/atom#",
    "doap": "http://usefulinc.com/ns/doap#",
    "foaf": "http://xmlns.com/foaf/0.1/",
    "lv2": "http://lv2plug.in/ns/lv2core#",
    "midi": "http://lv2plug.in/ns/ext/midi#",
    "rdf": "http://www.w3.org/1999/02/22-rdf-syntax-ns#",
    "rdfs": "http://www.w3.org/2000/01/rdf-schema#",
    "state": "http://lv2plug.in/ns/ext/state#",
    "units": "http://lv2plug.in/ns/extensions/units#",
    "urid": "http://lv2plug.in/ns/ext/urid#",
}
_UNITS = {"%": "pc", "ms": "ms", "cents": "cent", "semitones": "semitone12TET", "dB": "db"}


def _ports(images: Images) -> Iterator[tuple[str, str, str]]:
    """The symbol, the name and the rest of each, in the order of `lv2.c`."""
    takes_midi = "atom:bufferType atom:Sequence; atom:supports midi:MidiEvent"
    yield "midi", "MIDI", f"a lv2:InputPort, atom:AtomPort; {takes_midi}"
    for side in ("Left", "Right"):
        yield side.lower(), side, "a lv2:OutputPort, lv2:AudioPort"
    reports = "lv2:designation lv2:latency; lv2:portProperty lv2:reportsLatency, lv2:integer"
    yield "latency", "Latency", f"a lv2:OutputPort, lv2:ControlPort; {reports}"
    for number, parameter in PARAMETERS.items():
        facts = ["a lv2:InputPort, lv2:ControlPort", f"lv2:default {parameter.default}"]
        facts += [f"lv2:minimum {parameter.lowest}", f"lv2:maximum {parameter.highest}"]
        facts += [f"units:unit units:{_UNITS[parameter.unit]}"] if parameter.unit else []
        facts += ["lv2:portProperty lv2:integer"] * parameter.is_stepped
        facts += ["lv2:portProperty lv2:enumeration"] * (number in images.choices)
        for value, choice in enumerate(images.choices.get(number, ())):
            label = json.dumps(choice.label, ensure_ascii=False)  # Turtle escapes as JSON does
            facts.append(f"lv2:scalePoint [ rdfs:label {label}; rdf:value {value} ]")
        yield number.name.lower(), parameter.name, ";\n        ".join(facts)


def _write_lv2(bundle: Path, library: Path, target: Target, images: Images) -> None:
    start = "".join(f"@prefix {name}: <{uri}> .\n" for name, uri in _PREFIXES.items())
    start += f"\n<{LV2_URI}> a lv2:Plugin, lv2:InstrumentPlugin;\n    "
    ports = (
        f'lv2:port [\n        lv2:index {n}; lv2:symbol "{symbol}"; lv2:name "{name}";\n'
        f"        {facts}\n    ]"
        for n, (symbol, name, facts) in enumerate(_ports(images))
    )
    facts = [
        'doap:name "rtrumpet"; doap:maintainer [ foaf:name "rtrumpet" ]',
        "doap:license <https://opensource.org/license/mit>",
        "lv2:requiredFeature urid:map; lv2:optionalFeature lv2:hardRTCapable",
        "lv2:extensionData state:interface",
        *ports,
    ]
    bundle.mkdir()
    shutil.copy(library, bundle / target.lv2_library)
    (bundle / "rtrumpet.ttl").write_text(start + ";\n    ".join(facts) + " .\n", "utf-8", "replace")
    files = f"lv2:binary <{target.lv2_library}>; rdfs:seeAlso <rtrumpet.ttl> .\n"
    (bundle / "manifest.ttl").write_text(start + files)


def _write_vst3(bundle: Path, library: Path, target: Target) -> None:
    (place := bundle / "Contents" / target.vst3_library).parent.mkdir(parents=True)
    shutil.copy(library, place)
    if "macos" in target.triple:
        facts = {"Executable": place.name, "Identifier": "rtrumpet.vst3", "Name": "rtrumpet"}
        facts |= {"PackageType": "BNDL", "Version": version("rtrumpet")}
        plist = plistlib.dumps({f"CFBundle{name}": value for name, value in facts.items()})
        (bundle / "Contents/Info.plist").write_bytes(plist)
        (bundle / "Contents/PkgInfo").write_text("BNDL????")


def _swap(scratches: dict[Path, Path]) -> None:
    """Each bundle's scratch folder holds the `new` one, and gets the `old`. All change, or none."""
    with ExitStack() as undo:
        for bundle, scratch in scratches.items():
            try:
                if bundle.exists() or bundle.is_symlink():
                    undo.callback(bundle.rename(scratch / "old").rename, bundle)
                undo.callback((scratch / "new").rename(bundle).rename, scratch / "new")
            except OSError as error:
                raise RtrumpetError(
                    f"cannot replace {bundle}: {error.strerror}; close the DAW, and try again"
                ) from None
        undo.pop_all()


def build_bundles(bundles: Sequence[Path], target: Target) -> int:
    """Each is made in the format that its name says. Returns the number of presets."""
    check_compiler()
    with ExitStack() as stack:
        scratches, bundle = {}, bundles[0]
        try:
            for bundle in bundles:
                bundle.parent.mkdir(parents=True, exist_ok=True)
                scratch = tempfile.TemporaryDirectory("", ".rtrumpet-", bundle.parent, True)
                scratches[bundle] = Path(stack.enter_context(scratch))
            images, folder = Images(), Path(stack.enter_context(tempfile.TemporaryDirectory()))
            library = build_library(folder, target, images)
            for bundle in bundles:
                if bundle.name == VST3:
                    _write_vst3(scratches[bundle] / "new", library, target)
                else:
                    _write_lv2(scratches[bundle] / "new", library, target, images)
        except OSError as error:
            raise cannot_write(bundle, error) from None
        _swap(scratches)
    return len(images.sections)
