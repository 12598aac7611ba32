"""`rtrumpet presets`"""

import sys
from argparse import Namespace

from rtrumpet.errors import printable
from rtrumpet.files.presets.library import list_presets, user_folder


def _show(line: str) -> None:
    # Names are the user's text, and must not steer the terminal.
    text = printable(line).rstrip()
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, "replace").decode(encoding))


def run(_options: Namespace) -> int:
    entries = list_presets()
    width = max(len(entry.id) for entry in entries)
    titles = {True: "Factory presets, for --preset:", False: f"Yours, in {user_folder()}:"}
    for is_factory, title in titles.items():
        _show(title)
        group = [entry for entry in entries if entry.is_factory == is_factory]
        for entry in group:
            about = ". ".join(filter(None, (entry.name, entry.description)))
            _show(f"  {entry.id:{width}}  {f'broken: {entry.error}' if entry.error else about}")
        if not group:
            _show("  none yet")
    return 0
