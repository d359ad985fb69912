"""The `[history]` table."""

from typing import Annotated

from pydantic import Field

from whirlguard.config.section import Section

_BLACK_BOX_SHARE = 0.25


class History(Section):
    """How much of the disk the past may take."""

    max_mb: Annotated[float, Field(ge=1, le=1e6)] = 1000.0
    """For the database and the black boxes together."""

    @property
    def black_box_bytes(self) -> int:
        return round(self.max_mb * 1e6 * _BLACK_BOX_SHARE)

    @property
    def database_bytes(self) -> int:
        return round(self.max_mb * 1e6) - self.black_box_bytes
