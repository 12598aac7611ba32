"""`rtrumpet plugin`"""

import shutil
from argparse import Namespace

from rtrumpet.errors import RtrumpetError, log
from rtrumpet.plugin.targets import bundles_in, find_target, installed_bundles
from rtrumpet.waiting import waiting


def _uninstall() -> None:
    bundles = [bundle for bundle in installed_bundles() if bundle.exists() or bundle.is_symlink()]
    for bundle in bundles:
        try:
            bundle.unlink() if bundle.is_symlink() else shutil.rmtree(bundle)
        except OSError as error:
            raise RtrumpetError(
                f"cannot remove {bundle}: {error.strerror}; close the DAW, and try again"
            ) from None
        print(f"removed {bundle}")
    if not bundles:
        print("the plug-in is not installed")


def run(options: Namespace) -> int:
    if options.action == "uninstall":
        _uninstall()
        return 0
    from rtrumpet.plugin.bundles import build_bundles  # which loads the whole engine

    if options.action == "build":
        bundles, target = bundles_in(options.output, options.output), find_target(options.target)
    else:
        bundles, target = installed_bundles(), find_target(None)
    log.info("building the plug-ins; it takes a minute or two ...")
    with waiting("building"):
        presets = build_bundles(bundles, target)
    for bundle in bundles:
        print(f"wrote {bundle} ({presets[bundle.stem]} presets)")
    return 0
