"""What a user can say about a file that does not say it itself."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class ReadOptions:
    """Whatever is left as None is worked out from the file."""

    columns: tuple[tuple[str, str], ...] = ()
    """Pairs of a new name and the heading or number of the column that gets it."""
    rate_hz: float | None = None
    """Evenly spaced samples from time zero, in place of the file's own times."""
    separator: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    """A workbook's sheet, a TDMS group or a MATLAB variable."""


DEFAULT_OPTIONS = ReadOptions()
