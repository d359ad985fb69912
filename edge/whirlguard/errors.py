"""Errors that the command line reports in one line."""

from pathlib import Path


class WhirlguardError(Exception):
    """The job could not be done, for a reason that the message gives in plain words."""

    exit_status = 1


class InputError(WhirlguardError):
    """A file or an option is wrong. Reads as `file: place: cause`."""

    exit_status = 2

    def __init__(self, cause: str, file: Path | str | None = None, place: str | None = None):
        super().__init__(": ".join(str(part) for part in (file, place, cause) if part))
        self.cause = cause
        self.file = file
        self.place = place
