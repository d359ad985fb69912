"""Records: the flat JSON objects that the guard emits, and where they can be sent."""

import json
import math
from typing import Any, Protocol

Record = dict[str, Any]

_DECIMALS = 6


def make_record(record_type: str, **fields: object) -> Record:
    """Build a record: unknown values (None, NaN, infinity) are left out and flags are 0 or 1."""
    record: Record = {"type": record_type}
    for name, value in fields.items():
        if isinstance(value, float):
            if math.isfinite(value):
                record[name] = _rounded(float(value))
        elif isinstance(value, bool):
            record[name] = int(value)
        elif value is not None:
            record[name] = value
    return record


def _rounded(value: float) -> float:
    # Small quantities, such as an unbalance of 1.27e-6, keep their significant digits.
    return round(value, _DECIMALS) if abs(value) >= 1e-3 else float(f"{value:.4g}")


def to_json(record: Record) -> str:
    """One line of strict JSON."""
    return json.dumps(record, allow_nan=False, separators=(",", ":"))


def printable(text: str) -> str:
    """One line that cannot steer a terminal or break a row."""
    return "".join(char if char.isprintable() else " " for char in text)


class Outlet(Protocol):
    """Somewhere that records go, such as a broker or the history."""

    def send(self, record: Record) -> None:
        """Take a record. An absent broker or a full disk is not an error here."""

    def close(self) -> None:
        """Deliver what is pending, within a bounded time."""
