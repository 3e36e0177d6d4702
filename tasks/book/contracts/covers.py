"""The one place where a contract finds its instrument."""

from collections.abc import Callable

from .bonds import bond_cover
from .forwards import forward_cover
from .futures import future_cover
from .held import Cover, HeldContract
from .options import option_cover

# For each kind, a function that gives the cover, or else the reason why there is none.
_COVERS: dict[str, Callable[[HeldContract], Cover | str]] = {
    "bond": bond_cover,
    "forward": forward_cover,
    "future": future_cover,
    "option": option_cover,
}


def cover_of(held: HeldContract) -> Cover | str:
    """Return what covers a contract, or why nothing does; that is empty for a kind that is never revalued."""
    return _COVERS[held.kind](held) if held.kind in _COVERS else ""
