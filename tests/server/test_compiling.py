"""Compiling in other processes."""

import os
import subprocess
import sys

SCRIPT = """
import logging, sys
from numba.core import event
from tailcast.models.catalogue import parse_model
from tailcast.models.engine.schedule import Recipe
from tailcast.server.compiling import compiling, uncompiled, warm_up

logging.basicConfig(level="INFO")
recipes = [Recipe(parse_model("hs"))]
with compiling(recipes):
    pass
assert uncompiled(recipes), "an interrupted compilation passed for a whole one"
with compiling(recipes) as wait:
    wait()
assert not uncompiled(recipes)
with event.install_recorder("numba:compile") as compiled:
    warm_up(recipes)
assert not compiled.buffer, "the run had to compile again"
from tailcast.models.tails.empirical import _var_and_es
assert _var_and_es.stats.cache_hits
blend = uncompiled([Recipe(parse_model("blend", {"members": ["hs", "caviar-as", "gjr-t", "garch-t"]}))])
assert [len(family) for family in blend] == [2, 1]
"""


def test_another_process_compiles_a_model_once_and_for_all(tmp_path):
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path)}
    done = subprocess.run(
        [sys.executable, "-P", "-c", SCRIPT], env=environment, capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stderr
    assert "Compiling the models" in done.stderr
