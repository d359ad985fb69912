"""One piece of evidence for a rub."""

from typing import NamedTuple


class Sign(NamedTuple):
    words: str
    evidence: dict[str, float]
    windows_to_confirm: int
