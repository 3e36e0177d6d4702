"""A large kernel is compiled once and called by address, whichever of its callers are in the cache."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

LARGE = """
from tailcast.models.numerics.compiled import kernel

@kernel
def large(values):
    if values.size < 3:
        raise ValueError("too few")
    total = 0.0
""" + "".join(f"    for i in range(values.size):\n        total += {k} * values[i]\n" for k in range(1, 21))
SMALL = """
from tailcast.models.numerics.compiled import kernel
from large import large

@kernel
def small(values):
    return large(values) + 1
"""
OUTER = """
import sys
import numpy as np
import pytest
from large import large
from small import small
from tailcast.models.numerics.compiled import kernel

@kernel
def outer(values):
    return 2 * small(values)

def main():
    assert outer(np.arange(4.0)) == 2 * (210 * 6 + 1)
    with pytest.raises(ValueError, match="too few"):
        outer(np.ones(2))
    (compiled,) = outer.overloads.values()
    defined = [f.name for f in compiled.library._get_module_for_linking().functions if not f.is_declaration]
    assert not any("large" in name for name in defined)
    compiled = [each.__name__ for each in (large, small, outer) if each.stats.cache_misses]
    assert ("numba.np.linalg" in sys.modules) == bool(compiled), "Only compiling needs numba's compiler."
    print(*compiled)
"""


def test_callers_find_a_large_kernel_whatever_the_cache_has_lost(tmp_path):
    for name, text in {"large": LARGE + "    return total\n", "small": SMALL, "outer": OUTER}.items():
        (tmp_path / f"{name}.py").write_text(text)

    def compiled_after_losing(*names):
        for name in names:
            (index,) = Path(tmp_path, "cache").rglob(f"{name}.{name}-*.nbi")
            shutil.rmtree(index.parent)
        environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        command = [sys.executable, "-c", "import outer; outer.main()"]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).split()

    assert compiled_after_losing() == ["large", "small", "outer"]
    assert compiled_after_losing("large") == ["large"]
    # Compiled from a small kernel that came from the cache, the caller must still bind what that one calls.
    assert compiled_after_losing("outer") == ["outer"]
    assert compiled_after_losing() == []
