"""What all table schemas share, and the check that runs before every write."""

from copy import deepcopy
from functools import cache
from typing import Any, ClassVar

import pandera.polars as pa
import polars as pl
from pandera.errors import SchemaErrors

from ..errors import InputError

_ROWS_SHOWN = 5


class Table(pa.DataFrameModel):
    """A table's columns, less the stamps that the store adds. `__key__` names those that identify a row."""

    __table__: ClassVar[str]
    __key__: ClassVar[tuple[str, ...]]

    @classmethod
    def dtypes(cls) -> dict[str, Any]:
        return dict(_dtypes(cls))

    @classmethod
    def frame(cls, rows: Any = None) -> pl.DataFrame:
        """Build a frame of this table's types from dicts, one for each row; with none, an empty one."""
        return pl.DataFrame(rows or None, schema=cls.dtypes())

    @classmethod
    def checked(cls, frame: pl.DataFrame) -> pl.DataFrame:
        """Return the table's columns of a frame, or raise an error that shows the rows that break a rule."""
        try:
            _with_finite_floats(cls).validate(frame, lazy=True)
        except SchemaErrors as errors:
            raise InputError(_explain(cls.__table__, frame, errors.failure_cases)) from None
        frame = frame.select(list(cls.dtypes()))
        repeated = frame.select(cls.__key__).is_duplicated()
        if repeated.any():
            rule = f"no two rows may have the same {', '.join(cls.__key__)}"
            raise InputError(f"{_heading(cls.__table__)}\n{_show(rule, frame.filter(repeated))}")
        return frame


@cache
def _dtypes(table: type[Table]) -> dict[str, Any]:
    return {name: column.dtype.type for name, column in table.to_schema().columns.items()}


@cache
def _with_finite_floats(table: type[Table]) -> pa.DataFrameSchema:
    """Add to every float column a check against NaN and infinity, which a range alone lets through."""
    schema = deepcopy(table.to_schema())
    finite = pa.Check(lambda data: data.lazyframe.select(pl.col(data.key).is_finite().fill_null(True)), error="finite")
    for column in schema.columns.values():
        if column.dtype.type == pl.Float64:
            column.checks.append(finite)
    return schema


def _heading(table: str) -> str:
    return f"Nothing was written to `{table}`, because some rows break its rules."


def _explain(table: str, frame: pl.DataFrame, failures: pl.DataFrame) -> str:
    lines = [_heading(table)]
    for (column, check), cases in failures.group_by("column", "check", maintain_order=True):
        rows = cases["index"].drop_nulls().cast(pl.Int64).unique(maintain_order=True)
        wording = "present" if check == "not_nullable" else str(check).replace("_", " ")
        if rows.len():
            lines.append(_show(f"{column} must be {wording}", frame[rows]))
        else:
            lines.append(f"- {column}: expected {wording}, found {cases['failure_case'][0]}")
    return "\n".join(lines)


def _show(rule: str, rows: pl.DataFrame) -> str:
    shown = (", ".join(f"{name}={value}" for name, value in row.items()) for row in rows.head(_ROWS_SHOWN).to_dicts())
    return f"- {rule} ({rows.height} of the rows):" + "".join(f"\n    {line}" for line in shown)
