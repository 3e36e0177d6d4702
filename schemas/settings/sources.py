"""Where prices come from."""

from typing import Literal

from .section import Section


class Source(Section):
    """A file of prices or returns, and how to read it. In `tailcast.toml`, one `[[sources]]` table."""

    path: str
    """A file; a relative path starts from the workspace."""
    name: str | None = None
    """The series' name, where the file holds one series. The default is the file's stem."""
    column: str | None = None
    """The column of prices."""
    returns: Literal["percent", "fraction"] | None = None
    """The file holds log returns in this unit, and not prices."""
    date_format: str | None = None
    """How dates are written, such as %d/%m/%Y."""
