"""The `abmc` command. It lies outside the package, so as not to wait for pandas to load."""

import importlib.machinery
import importlib.util
import signal
import sys


def main() -> int:
    package = importlib.util.find_spec("abmc")
    assert package is not None
    folders = package.submodule_search_locations
    spec = importlib.machinery.PathFinder.find_spec("abmc._native", folders)
    assert spec is not None and spec.loader is not None
    native = sys.modules.get(spec.name) or importlib.util.module_from_spec(spec)
    spec.loader.exec_module(native)
    # Python would only note Ctrl-C for later.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    return int(native.run_command(["abmc", *sys.argv[1:]]))
