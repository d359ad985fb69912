"""Named columns against time, from a file in any format."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Self

import numpy as np

from whirlguard.errors import InputError
from whirlguard.files.columns import Column
from whirlguard.files.formats import open_source
from whirlguard.files.limits import MAX_LOADED_VALUES
from whirlguard.files.lookup import find_column, missing_column
from whirlguard.files.options import DEFAULT_OPTIONS, ReadOptions
from whirlguard.files.scales import unit_size
from whirlguard.files.source import Chunk, EvenClock, Source
from whirlguard.samples import Floats

_COUNTERS = {"sample", "samples", "index", "row", "no"}
_STEPS_JUDGED, _LONGEST_LIKELY_STEP_S = 20, 0.009


class Channels:
    """An open file, to be read once. Values come in the file's own units; times in seconds."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.path = source.path
        self.columns = source.columns
        rate_hz = source.options.rate_hz
        found = self._find_time()
        self.signals = tuple(
            each
            for each in self.columns
            if each != found
            and not each.holds_text
            and each.quantity != "index"
            and each.key not in _COUNTERS
        )
        """The columns of numbers, less those that count time or rows."""
        self.time_column = None if rate_hz else found
        self.clock = EvenClock(1 / rate_hz) if rate_hz else None if found else source.clock

    @property
    def fraction_read(self) -> float:
        return self.source.fraction_read

    @property
    def warnings(self) -> list[str]:
        """Complete only once the file has been read to its end."""
        return self.source.warnings

    def find(self, *names: str) -> Column | None:
        """The column for the first of these names that the file has, in any spelling."""
        found = (find_column(self.columns, name, self.path) for name in names)
        return next(filter(None, found), None)

    def column(self, name: str, *other_names: str) -> Column:
        """As `find`, but a column that is not there is bad input."""
        if column := self.find(name, *other_names):
            return column
        raise self.missing(name)

    def missing(self, name: str, advice: str = "") -> InputError:
        cause = missing_column(self.columns, name, advice)
        return InputError(cause, self.path, self.source.header_place)

    def require_time(self) -> None:
        if self.clock is None and self.time_column is None:
            advice = ", or give the sample rate with --rate"
            if any(each.is_speed for each in self.columns):
                advice += "; a table of amplitudes against speed goes to `whirlguard fit`"
            raise self.missing("time_s", advice)

    def chunks(self, columns: Sequence[Column]) -> Iterator[tuple[Floats, Floats]]:
        """Times, and one row of values for each column. A missing value is NaN."""
        for time_s, chunk in self.timed_chunks(columns):
            yield time_s, chunk.values

    def read(self, columns: Sequence[Column]) -> tuple[Floats, Floats]:
        """The whole of `chunks` at once. A missing value is bad input."""
        times, parts, count = [], [], 0
        for time_s, chunk in self.timed_chunks(columns):
            require_values(self.source, chunk, columns)
            times.append(time_s)
            parts.append(chunk.values)
            count += time_s.size + chunk.values.size
            # The share read so far foretells the whole, roughly.
            if count > MAX_LOADED_VALUES * min(1, 2 * self.fraction_read or 1):
                raise InputError(
                    f"holds over {MAX_LOADED_VALUES:,} values, the limit here; save a part of it",
                    self.path,
                )
        return np.concatenate(times), np.concatenate(parts, axis=1)

    def timed_chunks(self, columns: Sequence[Column]) -> Iterator[tuple[Floats, Chunk]]:
        self.require_time()
        timed = [self.time_column] if self.time_column else []
        count, last_time = 0, -np.inf
        for chunk in self.source.chunks([*timed, *columns]):
            values = np.array(chunk.values, order="C")
            values[np.isinf(values)] = np.nan
            if self.clock:
                time_s = self.clock.start_s + self.clock.step_s * (
                    count + np.arange(values.shape[1])
                )
            else:
                require_values(self.source, Chunk(values[:1], chunk.row_numbers), timed)
                check_rising(self.source, values[0], last_time, chunk.row_numbers, timed[0])
                last_time = values[0, -1]
                time_s = values[0] * unit_size(self.source, timed[0], "time")
                if not count and timed[0].unit is None:
                    self._doubt_seconds(timed[0], time_s)
            count += len(time_s)
            yield time_s, Chunk(values[len(timed) :], chunk.row_numbers)
        if not count:
            raise InputError("has no rows of numbers", self.path)

    def _doubt_seconds(self, column: Column, time_s: Floats) -> None:
        steps_s = np.diff(time_s[:_STEPS_JUDGED])
        if len(steps_s) > 2 and (step_s := float(np.median(steps_s))) > _LONGEST_LIKELY_STEP_S:
            self.source.warn(
                f"column {column.heading} states no unit and is taken as seconds, which gives only"
                f" {1 / step_s:.3g} samples a second; for milliseconds, use --column"
                f" time_ms={column.index + 1}"
            )

    def _find_time(self) -> Column | None:
        named = find_column(self.columns, "time_s", self.path)
        return named or next((each for each in self.columns[:1] if each.quantity == "time"), None)

    def close(self) -> None:
        self.source.resources.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_error: object) -> None:
        self.close()


def open_channels(path: Path | str, options: ReadOptions = DEFAULT_OPTIONS) -> Channels:
    with ExitStack() as on_failure:
        resources = on_failure.enter_context(ExitStack())
        channels = Channels(open_source(path, options, resources))
        on_failure.pop_all()
    return channels


def require_values(source: Source, chunk: Chunk, columns: Sequence[Column]) -> None:
    missing = ~np.isfinite(chunk.values)
    if missing.any():
        row, column = np.argwhere(missing.T)[0]
        raise source.fault("the value is missing", chunk.row_numbers[row], columns[column])


def check_rising(
    source: Source, times: Floats, before: float, row_numbers: Sequence[int], column: Column
) -> None:
    steps = np.diff(times, prepend=before)
    if (steps > 0).all():
        return
    at = int(np.argmin(steps > 0))
    if steps[at] == 0:
        cause = (
            f"time stands still at {times[at]:.12g}; if it was saved with too few digits,"
            " give the sample rate with --rate"
        )
    else:
        cause = (
            f"time goes backwards, from {times[at - 1] if at else before:.12g} to {times[at]:.12g}"
        )
    raise source.fault(cause, row_numbers[at], column)
