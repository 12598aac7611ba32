"""The manual's links, and the files and scripts that it names, exist."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
CODE_FOLDERS = ("rtrumpet", "scripts", "tests", "presets")
CODE_BLOCK = re.compile(r"^```.*?^```", re.MULTILINE | re.DOTALL)
RELATIVE_LINK = re.compile(r"\]\((?!\w+:)([^)\s]+)\)")
PYTHON_FILE = re.compile(r"(?<![\w./-])[\w./-]+\.py\b")
REPOSITORY_PATH = re.compile(rf"`((?:{'|'.join(CODE_FOLDERS)})/[\w./-]*)`")
MODULE = re.compile(r"(?:-m |^from )((?:scripts|rtrumpet)(?:\.\w+)*)", re.MULTILINE)

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda x: x.relative_to(ROOT).as_posix())


def prose(page):
    return CODE_BLOCK.sub("", page.read_text("utf-8"))


def anchors(page):
    """As GitHub makes them: lower case, without punctuation, and numbered when repeated."""
    found = []
    for heading in re.findall(r"^#+ (.*)", prose(page), re.MULTILINE):
        found.append(re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-"))
    return {*found, *(f"{x}-{number}" for x in found for number in range(1, found.count(x)))}


def resolves(page, link):
    path, _, anchor = link.partition("#")
    target = page.parent / path if path else page
    return target.exists() and (not anchor or anchor in anchors(target))


@each_page
def test_every_relative_link_and_anchor_resolves(page):
    assert [link for link in RELATIVE_LINK.findall(prose(page)) if not resolves(page, link)] == []


@each_page
def test_every_file_that_is_named_exists(page):
    """A Python file may be named by the end of its path, such as `model/lips.py`."""
    text = page.read_text("utf-8")
    sources = [path.as_posix() for top in CODE_FOLDERS for path in (ROOT / top).rglob("*.py")]
    missing = [
        x for x in PYTHON_FILE.findall(text) if not any(y.endswith(f"/{x}") for y in sources)
    ]
    missing += [x for x in REPOSITORY_PATH.findall(text) if not (ROOT / x).exists()]
    assert missing == []


@each_page
def test_every_module_that_is_run_or_imported_exists(page):
    def exists(module, is_run):
        path = ROOT.joinpath(*module.split("."))
        return (
            path.with_suffix(".py").is_file()
            or (path / ("__main__.py" if is_run else "__init__.py")).is_file()
        )

    found = MODULE.finditer(page.read_text("utf-8"))
    assert [x[1] for x in found if not exists(x[1], is_run=x[0].startswith("-m"))] == []


def test_the_readme_links_to_every_page():
    links = RELATIVE_LINK.findall(prose(ROOT / "README.md"))
    assert set(PAGES[1:]) - {ROOT / link.partition("#")[0] for link in links} == set()
