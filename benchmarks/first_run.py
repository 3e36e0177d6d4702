"""The wall time of the very first demo, with empty caches, and of later ones: with and without a running server."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

from scale import ENVIRONMENT, serving


def demo_seconds(workspace, cache, **server):
    """Run the demo, and print when each of its messages came."""
    environment = {**ENVIRONMENT, "NUMBA_CACHE_DIR": str(cache), "XDG_CACHE_HOME": str(cache), **server}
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
        folder = Path(scratch)
        for name in ("first", "later"):
            print(f"The {name} demo took {demo_seconds(folder / name, folder / 'cache'):.0f} s.", flush=True)
        (folder / "server").mkdir()
        with serving(folder / "server") as api:
            seconds = demo_seconds(folder / "served", folder / "cache", PREFECT_API_URL=api)
        print(f"With a server running, it took {seconds:.0f} s.")
