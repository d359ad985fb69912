"""Parses many lines at once with numpy. None always means that a row needs a closer look."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from whirlguard.files.tables.dialect import SPACES
from whirlguard.samples import Floats

_Places = NDArray[np.intp]

_EXACT_DIGITS = 15
_POWERS_OF_TEN = np.array([float(10**power) for power in range(_EXACT_DIGITS + 1)])


@dataclass(frozen=True, slots=True)
class QuickParser:
    separator: str
    decimal: str
    width: int
    """The most cells that a row may fill."""
    indices: Sequence[int]

    def parse(self, text: str) -> Floats | None:
        """One row for each index, from lines of which none is empty."""
        if self.separator == self.decimal:
            return None
        values = self._parse_plain_decimals(text)
        if values is None:
            values = self._parse_any_floats(text)
        return None if values is None or np.isnan(values).all(axis=0).any() else values

    def _parse_plain_decimals(self, text: str) -> Floats | None:
        """As whole numbers over powers of ten: as exact as parsing floats, and twice as fast."""
        content, marks = text.encode(), f"{self.separator}{self.decimal}".encode()
        if self.separator == SPACES or content.translate(None, b"0123456789-\n" + marks):
            return None
        raw = np.frombuffer(content, np.uint8)
        is_line_end = raw == ord("\n")
        ends = np.flatnonzero(is_line_end | (raw == marks[0]))
        lengths = np.diff(ends, prepend=-1) - 1
        rows = np.count_nonzero(is_line_end)
        is_rectangular = len(ends) == rows * self.width
        if not is_rectangular or not is_line_end[ends[self.width - 1 :: self.width]].all():
            return None
        points = np.flatnonzero(raw == marks[-1])
        cells = _cells_of(points, ends)
        is_odd = cells is None or (raw[points + 1] < ord("0")).any()
        if is_odd or lengths.max() > _EXACT_DIGITS or not _signs_lead(raw, ends, lengths):
            return None
        digits = content.translate(bytes.maketrans(b"\n" + marks[:1], b"  "), marks[-1:])
        numbers = np.fromstring(digits + b"0", np.int64, sep=" ")[:-1]  # blanks alone read as 0
        if len(numbers) == len(ends):
            values = numbers.astype(float)
        else:
            values = np.full(len(ends), np.nan)
            values[lengths > 0] = numbers
        values[cells] /= _POWERS_OF_TEN[ends[cells] - points - 1]
        return values.reshape(rows, self.width).T[self.indices]

    def _parse_any_floats(self, text: str) -> Floats | None:
        if self.decimal == ",":
            if "." in text:
                return None
            text = text.replace(",", ".")
        lines = text.split("\n")[:-1]
        if not self._is_rectangular(text, lines):
            return None
        values = self._load(lines)
        if values is None and self.separator != SPACES:
            values = self._load(self._fill_empty_cells(text))
        return values if values is not None and values.shape[1] == len(lines) else None

    def _is_rectangular(self, text: str, lines: list[str]) -> bool:
        """numpy does not mind a row with too many cells, whose numbers may have slipped."""
        if self.separator == SPACES:
            return len(text.split()) == len(lines) * self.width
        separators = lines[0].count(self.separator)
        fits = lines[0].rstrip(self.separator + " ").count(self.separator) < self.width
        return fits and text.count(self.separator) == separators * len(lines)

    def _load(self, lines: list[str]) -> Floats | None:
        try:
            return np.loadtxt(
                lines,
                delimiter=None if self.separator == SPACES else self.separator,
                usecols=self.indices,
                comments=None,
                quotechar='"',
                ndmin=2,
            ).T
        except ValueError:
            return None

    def _fill_empty_cells(self, text: str) -> list[str]:
        text, mark = "\n" + text, self.separator
        # Twice, since neighbouring empty cells share a separator.
        for before, after in ((mark, mark), (mark, mark), (mark, "\n"), ("\n", mark)):
            text = text.replace(before + after, f"{before}nan{after}")
        return text.split("\n")[1:-1]


def _signs_lead(raw: NDArray[np.uint8], ends: _Places, lengths: _Places) -> bool:
    """Whether each minus sign begins a cell that holds more."""
    leads = (raw[ends - lengths] == ord("-")) & (lengths > 1)
    return bool(np.count_nonzero(leads) == np.count_nonzero(raw == ord("-")))


def _cells_of(points: _Places, ends: _Places) -> _Places | slice | None:
    """None if a cell has two points. Most often each has one, and there is nothing to search."""
    if len(points) == len(ends) and (points < ends).all() and (points[1:] > ends[:-1]).all():
        return slice(None)
    cells = np.searchsorted(ends, points)
    return cells if np.diff(cells).all() else None
