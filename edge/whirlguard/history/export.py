"""Records as CSV that a spreadsheet shows as it is, and never runs."""

import csv
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from typing import TextIO

from whirlguard.records import Record

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")


def field_names(records: Iterable[Record]) -> list[str]:
    return list(dict.fromkeys(name for record in records for name in record))


def write_csv(file: TextIO, names: Sequence[str], records: Iterable[Record]) -> int:
    """Returns the number of rows. `time_utc` comes first, and an unknown value is an empty cell."""
    writer, count = csv.writer(file), 0
    writer.writerow(["time_utc", *map(_cell, names)])
    for record in records:
        writer.writerow([_time_utc(record), *(_cell(record.get(name)) for name in names)])
        count += 1
    return count


def _cell(value: object) -> object:
    if isinstance(value, str) and value.lstrip(" ").startswith(_FORMULA_STARTS):
        return f"'{value}"
    return value


def _time_utc(record: Record) -> str | None:
    unix_s = record.get("time_unix_s", record.get("started_unix_s"))
    if unix_s is None:
        return None
    return f"{datetime.fromtimestamp(unix_s, UTC):%Y-%m-%d %H:%M:%S.%f}"[:-3]
