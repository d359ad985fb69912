"""The `[findings]` table."""

from typing import Literal

from pydantic import Field

from whirlguard.config.section import Section

Consequence = Literal["note", "warn", "trip"]


class Findings(Section):
    """What each kind of finding does."""

    even_order: Consequence = "note"
    jump: Consequence = "note"
    yielded: Consequence = Field(default="warn", alias="yield")
    rub: Consequence = "warn"
    rub_climb: Consequence = "trip"
    spiral: Consequence = "warn"
    drift: Consequence = "note"

    def consequences(self) -> dict[str, Consequence]:
        """By kind of finding."""
        return self.model_dump(by_alias=True)
