"""Sizes past which a file is refused, so that a wrong file cannot exhaust the memory."""

from pathlib import Path

from whirlguard.errors import InputError

MAX_COLUMNS = 1024
MAX_LINE_CHARACTERS = 100_000
MAX_TABLE_ROWS = 1_000_000
MAX_LOADED_VALUES = 64_000_000
"""For the commands that need a whole signal at once."""
MAX_LOADED_BYTES = 1 << 30
"""For the formats that cannot be streamed, once unpacked."""

CHUNK_ROWS = 25_000


def check_column_count(count: int, path: Path) -> None:
    if count > MAX_COLUMNS:
        raise InputError(
            f"has {count:,} columns, and the limit is {MAX_COLUMNS:,};"
            " each channel should be a column, and each sample a row",
            path,
        )


def check_loaded_size(size_bytes: int, path: Path) -> None:
    if size_bytes > MAX_LOADED_BYTES:
        raise InputError(
            f"holds over {MAX_LOADED_BYTES >> 20:,} MiB once unpacked, the limit for this format;"
            " save it as CSV or TDMS, which have none",
            path,
        )
