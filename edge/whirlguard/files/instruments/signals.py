"""Lays separate signals side by side, as the columns of a table."""

from abc import abstractmethod
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from whirlguard.files.columns import Column, parse_heading
from whirlguard.files.limits import CHUNK_ROWS, check_column_count
from whirlguard.files.sheets import choose_sheet
from whirlguard.files.source import Chunk, EvenClock, Source, library_faults

# A library may unpack far more than it is asked for, so it is asked seldom.
_VALUES_PER_READ = 4_000_000


@dataclass(frozen=True, slots=True)
class Signal:
    group: str
    name: str
    samples: Any
    """Has a length, and gives numbers for a slice."""
    unit: str = ""
    clock: EvenClock | None = None


class LazySamples:
    def __init__(self, length: int, read: Callable[[slice], Any]) -> None:
        self._length, self._read = length, read

    def __len__(self) -> int:
        return self._length

    def __getitem__(self, span: slice) -> Any:
        return self._read(span)


class SignalSource(Source):
    """Signals share a sheet when they share a group and a clock."""

    @abstractmethod
    def _find_signals(self) -> Iterator[Signal]: ...

    def _open(self) -> None:
        with library_faults(self):
            sheets = _by_sheet([signal for signal in self._find_signals() if len(signal.samples)])
        merits = {name: _merit(signals) for name, signals in sheets.items()}
        self._signals = sheets[choose_sheet(self, merits)]
        check_column_count(len(self._signals), self.path)
        self.clock = self._signals[0].clock
        self.columns = tuple(
            parse_heading(index, signal.name, signal.unit)
            for index, signal in enumerate(self._signals)
        )

    def chunks(self, columns: Sequence[Column]) -> Iterator[Chunk]:
        signals = [self._signals[column.index].samples for column in columns]
        length = min(map(len, signals))
        if length < max(map(len, signals)):
            self.warn(f"its channels differ in length; the first {length:,} samples are read")
        stride = _VALUES_PER_READ // len(signals)
        for start in range(0, length, stride):
            span = slice(start, min(start + stride, length))
            with library_faults(self):
                values = np.array([signal[span] for signal in signals], dtype=float)
            for offset in range(0, values.shape[1], CHUNK_ROWS):
                part = values[:, offset : offset + CHUNK_ROWS]
                first, end = start + offset, start + offset + part.shape[1]
                self.fraction_read = end / length
                yield Chunk(part, range(first + 1, end + 1))


def _by_sheet(signals: Sequence[Signal]) -> dict[str, list[Signal]]:
    groups: dict[str, dict[EvenClock | None, list[Signal]]] = defaultdict(dict)
    for signal in signals:
        groups[signal.group].setdefault(signal.clock, []).append(signal)
    return {
        group if len(clocks) == 1 else f"{group} {number}": members
        for group, clocks in groups.items()
        for number, members in enumerate(clocks.values(), 1)
    }


def _merit(signals: Sequence[Signal]) -> float:
    """The longest signals are the recording; those of about that length may be another."""
    return len(signals[0].samples).bit_length() + 2 * (len(signals) > 1)
