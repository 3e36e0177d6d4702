"""Importing what a run needs, which is most of a short run's time. For processes that tailcast has to itself."""

import gc
import sys
from importlib import import_module

# pandera loads these if they are installed, for backends that no table here uses.
_UNUSED = ("pandas", "hypothesis")


class _Hiding:
    def find_spec(self, name: str, *_: object, **__: object) -> None:
        if name in _UNUSED:
            raise ModuleNotFoundError(f"No module named {name!r}", name=name)


def import_quickly(*modules: str) -> None:
    """What is imported lives for ever, so looking for garbage in it, now or later, would only take time."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        if "pandera" not in sys.modules:
            _import_pandera()
        for module in modules:
            import_module(module)
    finally:
        gc.freeze()
        if collecting:
            gc.enable()


def _import_pandera() -> None:
    sys.meta_path.insert(0, hiding := _Hiding())
    try:
        from ..schemas.tables.prices import Prices

        # The first check loads the rest.
        Prices.checked(Prices.frame())
    finally:
        sys.meta_path.remove(hiding)
