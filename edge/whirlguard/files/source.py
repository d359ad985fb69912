"""What the reader of every format offers: named columns, and their numbers in chunks."""

import io
import os
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

from whirlguard.errors import InputError
from whirlguard.files.columns import Column
from whirlguard.files.options import ReadOptions
from whirlguard.samples import Floats


@dataclass(frozen=True, slots=True)
class Chunk:
    values: Floats
    """One row for each column that was asked for. NaN is an empty cell."""
    row_numbers: Sequence[int]
    """Where each sample stands in the file, from 1."""


@dataclass(frozen=True, slots=True)
class EvenClock:
    """Times that a file gives as a first time and a step."""

    step_s: float
    start_s: float = 0.0


class Source(ABC):
    """An open file. What it must close, it hands to `resources`."""

    format_name: str
    row_word = "sample"

    def __init__(
        self, path: Path, options: ReadOptions, resources: ExitStack, file: io.BufferedReader
    ) -> None:
        self.path = path
        self.file = file
        self.size_bytes = os.fstat(file.fileno()).st_size
        self.sheets: tuple[str, ...] = ()
        self.sheet: str | None = None
        self.options = options
        self.resources = resources
        self.columns: tuple[Column, ...] = ()
        self.clock: EvenClock | None = None
        self.header_place: str | None = None
        self.fraction_read = 0.0
        self.warnings: list[str] = []
        self.keeps_doubtful_last_row = False
        """A typed table often lacks its last line end; in a recording, that marks a cut."""
        self._open()

    @abstractmethod
    def _open(self) -> None:
        """Find the columns, and the clock if the file states one."""

    @abstractmethod
    def chunks(self, columns: Sequence[Column]) -> Iterator[Chunk]:
        """Read these columns from the first row on. No chunk is empty."""

    def warn(self, message: str) -> None:
        warning = f"{self.path}: {message}"
        if warning not in self.warnings:
            self.warnings.append(warning)

    def fault(self, cause: str, row_number: int, column: Column | None = None) -> InputError:
        place = f"{self.row_word} {row_number}"
        return InputError(
            cause, self.path, f"{place}, column {column.heading}" if column else place
        )


@contextmanager
def library_faults(source: Source) -> Iterator[None]:
    """The formats' libraries meet a damaged file with exceptions of every kind."""
    try:
        yield
    except (InputError, ImportError):
        raise
    except Exception as error:
        detail = str(error).partition("\n")[0][:120] or type(error).__name__
        cause = f"is cut off or damaged, and cannot be read as {source.format_name} ({detail})"
        raise InputError(cause, source.path) from error
