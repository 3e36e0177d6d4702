"""How much one file may hold. Each limit is checked before the work that it guards."""

from ....schemas.errors import InputError

FILE_BYTES = 2**30
UNPACKED_BYTES = 2**30
JSON_BYTES = 2**28
COLUMNS = 20_000
CELLS = 200_000_000
MEMBERS = 20_000
PAGES = 500


def check_size(place: str, size: int, limit: int, what: str = "is larger than") -> None:
    if size > limit:
        raise InputError(f"{place} {what} the limit of {limit / 2**20:,.0f} MiB. Split it into smaller files.")


def check_count(place: str, count: int, limit: int, things: str) -> None:
    if count > limit:
        raise InputError(f"{place} has {count:,} {things}, and the limit is {limit:,}. Split it into smaller files.")
