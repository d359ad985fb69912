"""Reads a file through, and says what it holds."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from whirlguard.errors import InputError
from whirlguard.files.channels import Channels
from whirlguard.files.columns import Column
from whirlguard.files.raw import RawSource
from whirlguard.files.tables.text import TextSource
from whirlguard.samples import Floats

# Times that were rounded when saved are still even.
_EVEN_WITHIN = 0.25

_Part = tuple[Floats | None, Floats]


class Survey:
    """Flat memory, however long the file. Feed `parts()` to `report`."""

    def __init__(self, channels: Channels) -> None:
        self._channels = channels
        self._columns = channels.signals
        if not self._columns:
            raise InputError("has no channel of numbers", channels.path)

    def parts(self) -> Iterator[_Part]:
        channels = self._channels
        if channels.clock or channels.time_column:
            return channels.chunks(self._columns)
        return ((None, chunk.values) for chunk in channels.source.chunks(self._columns))

    def report(self, parts: Iterable[_Part]) -> dict[str, Any]:
        rows, timing = 0, _Timing()
        present = np.zeros(len(self._columns), int)
        low, high = np.full((2, len(self._columns)), np.nan)
        for time_s, values in parts:
            finite = np.where(np.isfinite(values), values, np.nan)
            rows += values.shape[1]
            present += np.isfinite(values).sum(axis=1)
            low = np.fmin(low, np.fmin.reduce(finite, axis=1))
            high = np.fmax(high, np.fmax.reduce(finite, axis=1))
            if time_s is not None:
                timing.add(time_s)
        found = zip(self._columns, low, high, rows - present, strict=True)
        time_column = self._channels.time_column
        return _known(
            **self._form(),
            samples=rows,
            time_column=time_column.heading if time_column else None,
            **timing.fields(rows),
            channels=[_describe(*each) for each in found],
            warnings=self._channels.warnings,
        )

    def _form(self) -> dict[str, Any]:
        source = self._channels.source
        form = {
            "format": source.format_name,
            "sheet": source.sheet,
            "sheets": source.sheets or None,
        }
        if isinstance(source, TextSource):
            text = {"separator": source.separator, "decimal": source.decimal}
            return form | text | {"encoding": source.encoding}
        return form | {"metadata": source.metadata if isinstance(source, RawSource) else None}


class _Timing:
    def __init__(self) -> None:
        self._first_s: float | None = None
        self._last_s = np.empty(0)
        self._shortest_s, self._longest_s = np.inf, 0.0

    def add(self, time_s: Floats) -> None:
        if self._first_s is None:
            self._first_s = float(time_s[0])
        steps = np.diff(time_s, prepend=self._last_s)
        self._last_s = time_s[-1:]
        self._shortest_s = steps.min(initial=self._shortest_s)
        self._longest_s = steps.max(initial=self._longest_s)

    def fields(self, rows: int) -> dict[str, float]:
        if self._first_s is None or rows < 2:
            return {}
        duration_s = float(self._last_s[0]) - self._first_s
        step_s = duration_s / (rows - 1)
        spread_s = max(self._longest_s - step_s, step_s - self._shortest_s)
        return {
            "rate_hz": float(f"{1 / step_s:.9g}"),
            "start_s": self._first_s,
            "duration_s": float(f"{duration_s:.12g}"),
            "even": int(spread_s <= _EVEN_WITHIN * step_s),
            "longest_step_s": float(f"{self._longest_s:.6g}"),
        }


def _describe(column: Column, low: float, high: float, missing: int) -> dict[str, Any]:
    return _known(
        number=column.index + 1,
        name=column.heading,
        unit=column.unit_text or None,
        measure=column.measure or None,
        min=None if np.isnan(low) else float(low),
        max=None if np.isnan(high) else float(high),
        missing=int(missing),
    )


def _known(**fields: Any) -> dict[str, Any]:
    return {name: value for name, value in fields.items() if value is not None}
