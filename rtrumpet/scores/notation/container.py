"""Getting a score's XML out of its file, within limits and with no entity expanded."""

import zipfile
from pathlib import Path
from typing import BinaryIO
from xml.etree.ElementTree import Element, ParseError, SubElement

from defusedxml import DefusedXmlException, ElementTree

from rtrumpet.errors import RtrumpetError, log
from rtrumpet.files.text import open_bytes, text_of

MOST_BYTES = 40_000_000  # a symphony has half as many
_CONTENTS = "META-INF/container.xml"
_EXPORT = "export it as MusicXML again"


def _parsed(path: Path, data: bytes) -> Element:
    try:
        root: Element = ElementTree.fromstring(text_of(data, path, is_whole_file=True))
    except DefusedXmlException:
        raise RtrumpetError(
            f"{path} declares XML entities, which are not read; {_EXPORT}"
        ) from None
    except (ParseError, ValueError) as error:
        raise RtrumpetError(f"{path} is not valid XML: {error}; {_EXPORT}") from None
    return root


def _member(path: Path, archive: zipfile.ZipFile, name: str) -> Element:
    with archive.open(name) as member:
        if len(data := member.read(MOST_BYTES + 1)) > MOST_BYTES:
            raise RtrumpetError(
                f"{path} unzips to over {MOST_BYTES / 1e6:g} MB; export one movement at a time"
            )
    return _parsed(path, data)


def _score_name(path: Path, archive: zipfile.ZipFile) -> str:
    """A zip file that was made by hand has no list of contents at its top."""
    if _CONTENTS in archive.namelist():
        listed = _member(path, archive, _CONTENTS).findall(".//{*}rootfile")
        return listed[0].get("full-path", "")
    names = [
        name
        for name in archive.namelist()
        if name.lower().endswith((".xml", ".musicxml", ".mscx"))
        and not (name.endswith(_CONTENTS) or name.startswith("__MACOSX/"))
    ]
    if len(names) > 1:
        log.warning(f"{path} holds several files, and {names[0]!r} is read; unzip it for the rest")
    return names[0]


def _unzipped(path: Path, file: BinaryIO) -> Element:
    try:
        with zipfile.ZipFile(file) as archive:
            return _member(path, archive, _score_name(path, archive))
    except RtrumpetError:
        raise
    except Exception:  # Each method of compression has errors of its own.
        raise RtrumpetError(f"{path} is a zip file with no score to be read; {_EXPORT}") from None


def _by_parts(path: Path, timewise: Element) -> Element:
    """A score that goes bar by bar, with all the parts in each, is turned inside out."""
    root, parts = Element("score-partwise"), dict[str, Element]()
    root.extend([child for child in timewise if child.tag != "measure"])
    for index, bar in enumerate(timewise.iterfind("measure")):
        for part in bar.iterfind("part"):
            if (name := part.get("id", "")) not in parts:
                parts[name] = SubElement(root, "part", id=name)
            if len(parts[name]) < index:
                raise RtrumpetError(f"{path} lacks a part in bar {index}; {_EXPORT}")
            SubElement(parts[name], "measure", bar.attrib).extend(part)
    return root


def read_xml(path: Path) -> Element:
    """Returns a score that goes part by part, however the file is laid out."""
    with open_bytes(path, MOST_BYTES) as file:
        root = _unzipped(path, file) if file.peek(2)[:2] == b"PK" else _parsed(path, file.read())
    if root.tag == "score-timewise":
        return _by_parts(path, root)
    if root.tag != "score-partwise":
        raise RtrumpetError(f"{path} holds no MusicXML score; export it as MusicXML or as MIDI")
    return root
