"""Renaming, retiring and deleting a series, in every table that has one."""

from ..schemas.errors import InputError, did_you_mean
from ..schemas.tables.runs import Retired
from .reader import Reader, condition, literal, quoted
from .writer import Writer


def _tables(reader: Reader) -> list[str]:
    return [table for table in reader.tables() if "series" in reader.columns(table)]


def require(reader: Reader, series: str) -> None:
    """Refuse a name that is in no table. A series that was held back is only among the data issues."""
    if series not in (known := _names(reader)):
        raise InputError(f"There is no series {series!r}.{did_you_mean(series, known)}")


def _names(reader: Reader) -> list[str]:
    union = " UNION ".join(f"SELECT series FROM {table}" for table in ("prices", "returns", "data_issues", "holdings"))
    return reader.query(union)["series"].to_list()


def rename(writer: Writer, old: str, new: str) -> None:
    require(writer, old)
    if not new.strip() or not new.isprintable():
        raise InputError(f"{new!r} cannot name a series. Give a name of printable characters.")
    if new in _names(writer):
        raise InputError(
            f"There is already a series {new!r}. To add to it, ingest the file with --name; to take its name, "
            "remove it with --purge first."
        )
    for table in _tables(writer):
        writer.execute(f"UPDATE {quoted(table)} SET series = {literal(new)} WHERE {condition({'series': old})}")
    writer.execute(f"UPDATE maxima SET holding = {literal(new)} WHERE {condition({'holding': old})}")


def retire(writer: Writer, series: str) -> None:
    writer.upsert(Retired, Retired.frame([{"series": series}]))


def restore(writer: Writer, series: str) -> None:
    writer.execute(f"DELETE FROM retired WHERE {condition({'series': series})}")


def purge(writer: Writer, series: str) -> int:
    """Delete a series with its forecasts and revisions, and return how many rows went."""
    scope = condition({"series": series})
    return sum(writer.execute(f"DELETE FROM {quoted(table)} WHERE {scope}") for table in _tables(writer))
