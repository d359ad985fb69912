"""Anyone with an account on the broker can publish anything, so payloads are cut down to size."""

import json
import math

from whirlguard.records import Record

MAX_PAYLOAD_BYTES = 32_768
_MAX_FIELDS = 120
_MAX_NAME = 60
_MAX_TEXT = 600
_MAX_POINTS = 500


def parse(payload: bytes) -> Record | None:
    """A flat record of finite numbers, short texts and lists of numbers, or None."""
    if len(payload) > MAX_PAYLOAD_BYTES:
        return None
    try:
        content = json.loads(payload, parse_int=float)
    except (ValueError, RecursionError):
        return None
    if not isinstance(content, dict) or len(content) > _MAX_FIELDS:
        return None
    return {
        name: value[:_MAX_TEXT] if isinstance(value, str) else value
        for name, value in content.items()
        if len(name) <= _MAX_NAME and _is_usable(value)
    }


def number(record: Record, name: str, default: float = math.nan) -> float:
    value = record.get(name)
    return value if isinstance(value, float) else default


def _is_usable(value: object) -> bool:
    if isinstance(value, list):
        return len(value) <= _MAX_POINTS and all(map(_is_finite, value))
    return _is_finite(value) or isinstance(value, str)


def _is_finite(value: object) -> bool:
    return isinstance(value, float) and math.isfinite(value)
