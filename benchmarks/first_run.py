"""The wall time of the very first demo, with empty caches, and of a later one in a new workspace."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

from scale import ENVIRONMENT

TARGETS = {"first": 75, "later": 20}


def demo_seconds(workspace, cache):
    """Run the demo, and print when each of its messages came."""
    environment = {**ENVIRONMENT, "NUMBA_CACHE_DIR": str(cache), "XDG_CACHE_HOME": str(cache)}
    command, began = [Path(sys.executable).with_name("tailcast"), "demo", "--workspace", workspace], time.monotonic()
    with subprocess.Popen(
        command, env=environment, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True
    ) as demo:
        for line in demo.stderr:
            print(f"{time.monotonic() - began:6.1f} s  {line.rstrip()[:110]}", flush=True)
    if demo.returncode:
        sys.exit("The demo failed.")
    return time.monotonic() - began


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for name, target in TARGETS.items():
            seconds = demo_seconds(Path(scratch) / name, Path(scratch) / "cache")
            print(f"The {name} demo took {seconds:.0f} s; the target is {target} s.", flush=True)
