"""One line of the doctor's report."""

from dataclasses import dataclass
from typing import Literal, Self

from whirlguard.hardware.ports import HardwareError
from whirlguard.records import Record, make_record


@dataclass(frozen=True, slots=True)
class Check:
    """Anything but `ok` comes with a remedy."""

    name: str
    result: Literal["ok", "warn", "fail"]
    message: str
    remedy: str | None = None

    @classmethod
    def failed(cls, name: str, error: HardwareError) -> Self:
        return cls(name, "fail", error.cause, error.remedy)

    def record(self) -> Record:
        return make_record(
            "check", name=self.name, result=self.result, message=self.message, remedy=self.remedy
        )
