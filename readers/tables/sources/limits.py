"""How much one file may hold. Each limit is checked before the work that it guards."""

from ....schemas.errors import InputError

FILE_BYTES = 2**30
UNPACKED_BYTES = 2**30
JSON_BYTES = 2**28
COLUMNS = 25_000
CELLS = 200_000_000
MEMBERS = 20_000
PAGES = 500
# Prices compress by 3 to 30 times. Anything may grow to the small sizes; beyond them, only in proportion.
GROWTH = 200
SMALL_BYTES = 2**24
SMALL_CELLS = 3_000_000


def check_size(place: str, size: int, limit: int, what: str = "is larger than") -> None:
    if size > limit:
        raise InputError(f"{place} {what} the limit of {limit / 2**20:,.0f} MiB. Split it into smaller files.")


def check_growth(place: str, packed: int, unpacked: int) -> None:
    check_size(place, unpacked, UNPACKED_BYTES, "unpacks to more than")
    if unpacked > max(SMALL_BYTES, GROWTH * packed):
        raise InputError(
            f"{place} unpacks to more than the limit of {GROWTH} times its size. If it holds prices, unpack it first."
        )


def check_cells(place: str, cells: int, size: int) -> None:
    """A table is read as a full rectangle, so a few stray cells could fill the memory. `size` is what was given."""
    check_count(place, cells, CELLS, "cells")
    if cells > max(SMALL_CELLS, GROWTH // 4 * size):
        raise InputError(
            f"{place} spans {cells:,} cells, nearly all empty or alike, which is over the limit for its size. "
            "Remove what lies outside the table, or save the table alone as CSV."
        )


def check_count(place: str, count: int, limit: int, things: str) -> None:
    if count > limit:
        raise InputError(f"{place} has {count:,} {things}, and the limit is {limit:,}. Split it into smaller files.")
