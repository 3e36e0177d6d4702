"""Telling a file's format from its bytes, and reading its cells."""

import io
import re
import zipfile
from collections.abc import Callable
from typing import TypeVar

import polars as pl

from ...schemas.errors import InputError, did_you_mean
from ...schemas.settings.sources import Source
from .decoding import encoding_note, to_utf8
from .delimited import delimited_grid
from .grid import LINE, Grid, grid_of_rows
from .json_tables import json_grid
from .sources import limits
from .sources.source_files import SourceFile
from .sources.unpacking import DAMAGE, File, is_workbook, unpack
from .spreadsheet_xml import is_spreadsheet_xml, xml_sheets
from .vocabulary import Vocabulary

T = TypeVar("T")


def read_each(source_file: SourceFile, file: File, source: Source, read: Callable[[File], T]) -> list[T]:
    """Unpack a loaded file, and `read` each file in it. An error names a guessed encoding, and shows no secret."""
    found = []
    with source_file.discreet(file):
        for plain in unpack(file):
            try:
                found.append(read(plain))
            except InputError as error:
                raise InputError(f"{error} {encoding_note(plain.data, source.encoding)}".strip()) from None
            except (pl.exceptions.ComputeError, pl.exceptions.PanicException) as error:
                # Large files are read lazily, so their damage can show at any step.
                reason = str(error).strip().splitlines()[0][:200]
                raise InputError(
                    f"{file.place} cannot be read as a table ({reason}). Check its quotes, or save it again."
                ) from None
    return found


def grids_of(file: File, source: Source, headers: Vocabulary[str] | None = None) -> dict[str, Grid]:
    """Return an unpacked file's cells: a grid for each sheet of a workbook, or else one with no name.

    The file is taken to hold one table of dates and numbers. With `headers` it may hold any tables, dated or not, which
    are known by those headers.
    """
    if file.data.startswith(b"PAR1"):
        return {"": _parquet_grid(file)}
    if is_workbook(file.data):
        return _sheets(file, source.sheet)
    data, encoding = to_utf8(file.data, file.place, source.encoding)
    start = data[:2000].lstrip().lower()
    if not start and not data.strip():
        raise InputError(f"{file.place} is empty. Download or export it again.")
    if is_spreadsheet_xml(data):
        return _xml_grids(file, data, source.sheet)
    if re.match(rb"<(!doctype|!--|\?xml|html|head|body|table|div|h1|title|script|meta|p>|pre>)", start):
        raise InputError(f"{file.place} is an HTML or XML page, and not a table of prices. Download the data as CSV.")
    if re.match(rb'\{\s*["}]|\[\s*[\[{\]]', start):
        return {"": json_grid(file.place, data)}
    return {"": delimited_grid(file.place, data, encoding, source.date_format, headers)}


def _parquet_grid(file: File) -> Grid:
    try:
        frame = pl.scan_parquet(io.BytesIO(file.data))
        names = [name for name, kind in frame.collect_schema().items() if not kind.is_nested() and kind != pl.Binary]
        limits.check_count(file.place, len(names), limits.COLUMNS, "columns")
        limits.check_cells(file.place, len(names) * frame.select(pl.len()).collect().item(), len(file.data))
    except (pl.exceptions.PolarsError, OSError) as error:
        raise InputError(f"{file.place} is damaged Parquet ({str(error).splitlines()[0]}). Save it again.") from None
    positions = {name: index for index, name in enumerate(frame.collect_schema())}
    body = frame.select(pl.nth(positions[name]).cast(pl.String).alias(str(index)) for index, name in enumerate(names))
    header = pl.LazyFrame({str(index): [name] for index, name in enumerate(names)})
    return Grid(file.place, "Parquet", pl.concat([header, body]).with_row_index(LINE), len(names))


def _wanted_sheets(file: File, names: list[str], wanted: str | None) -> list[str]:
    if wanted and wanted not in names:
        raise InputError(
            f"{file.place} has no sheet {wanted!r}.{did_you_mean(wanted, names)} It has {', '.join(names)}."
        )
    return [wanted] if wanted else names


def _xml_grids(file: File, data: bytes, wanted: str | None) -> dict[str, Grid]:
    sheets = xml_sheets(file.place, data)
    names = [name for name in _wanted_sheets(file, list(sheets), wanted) if any(sheets[name])]
    if not names:
        raise InputError(f"{file.place} is empty. Download or export it again.")
    places = {name: f"{file.place}, sheet {name}" if len(sheets) > 1 else file.place for name in names}
    return {name: grid_of_rows(place, "workbook", sheets[name]) for name, place in places.items()}


def _sheets(file: File, wanted: str | None) -> dict[str, Grid]:
    import fastexcel

    _check_extent(file)
    grids = {}
    try:
        book = fastexcel.read_excel(file.data)
        for name in _wanted_sheets(file, book.sheet_names, wanted):
            sheet = book.load_sheet(name, header_row=None, skip_rows=0, dtypes="string")
            if not sheet.height or (sheet.visible != "visible" and not wanted):
                continue
            limits.check_count(file.place, sheet.width, limits.COLUMNS, "columns")
            numbers = book.load_sheet(name, header_row=None, skip_rows=0, dtypes="float").to_polars()
            pairs = enumerate(zip(sheet.to_polars(), numbers, strict=True))
            cells = pl.DataFrame([_in_full(text, number).alias(str(index)) for index, (text, number) in pairs])
            place = f"{file.place}, sheet {name}" if len(book.sheet_names) > 1 else file.place
            grids[name] = Grid(place, "workbook", cells.with_row_index(LINE, 1).lazy(), cells.width)
    except fastexcel.FastExcelError as error:
        reason = str(error).splitlines()[0]
        raise InputError(f"{file.place} is a damaged or encrypted workbook ({reason}). Save it again.") from None
    if not grids:
        raise InputError(f"{file.place} is empty. Download or export it again.")
    return grids


def _in_full(text: pl.Series, number: pl.Series) -> pl.Series:
    """The workbook's reader rounds a number when it makes text of it, so the lost digits are put back."""
    shown = text.cast(pl.Float64, strict=False)
    return number.cast(pl.String).zip_with((shown != number).fill_null(False), text)


def _check_extent(file: File) -> None:
    """Find how far each sheet reaches before it is read, since its own word for that may be missing or wrong."""
    if not file.data.startswith(b"PK"):
        return
    try:
        with zipfile.ZipFile(io.BytesIO(file.data)) as archive:
            for name in archive.namelist():
                if re.fullmatch(r"xl/worksheets/[^/]+\.xml|content\.xml", name):
                    text = archive.read(name)
                    cells = _repeated_cells(text) if name == "content.xml" else _spanned_cells(text)
                    limits.check_cells(file.place, cells, len(file.data))
    except DAMAGE as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"{file.place} is a damaged or encrypted workbook ({error}). Save it again.") from None


def _spanned_cells(sheet: bytes) -> int:
    places = pl.Series([sheet.decode(errors="ignore")]).str.extract_all(r'\br="[A-Z]{1,7}\d{1,12}"[^>]*>')[0]
    places = places.filter(~places.str.contains("/>", literal=True))
    letters = places.str.extract("([A-Z]+)").unique()
    width = max((sum((ord(x) - 64) * 26**at for at, x in enumerate(name[::-1])) for name in letters), default=0)
    return width * int(places.str.extract(r"(\d+)").cast(pl.Int64).sort(descending=True).head(1).sum())


def _repeated_cells(content: bytes) -> int:
    """OpenDocument writes equal rows and cells once, with a count. Only those up to the last value are read."""
    width = height = most = 0
    for row in content.split(b"<table:table-row")[1:]:
        tag, _, cells = row.partition(b">")
        height += sum(map(int, re.findall(rb'rows-repeated="(\d{1,12})"', tag))) or 1
        if (last := cells.rfind(b"office:value")) >= 0:
            counts = re.findall(rb'columns-repeated="(\d{1,12})"', cells[: cells.find(b">", last)])
            width = max(width, cells.count(b"<table:table-cell") + sum(map(int, counts)))
            most = max(most, width * height)
        if b"</table:table>" in cells:
            width = height = 0
    return most
