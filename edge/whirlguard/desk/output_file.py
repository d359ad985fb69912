"""Writes a report or a plot without harming any other file."""

from collections.abc import Iterable
from pathlib import Path

from whirlguard.errors import InputError
from whirlguard.storage import replace_file

PLOT_SUFFIXES = (".png", ".svg", ".pdf")
PAGE_SUFFIXES = (".html", ".htm")


def check_output(path: Path, suffixes: tuple[str, ...], inputs: Iterable[Path | None] = ()) -> None:
    """Call before the work, so that a slip of the keyboard costs neither time nor data."""
    try:
        if path.is_dir():
            raise InputError(f"is a folder; name a file, such as result{suffixes[0]}", path)
        if path.exists() and any(each and each.exists() and path.samefile(each) for each in inputs):
            raise InputError("is also an input, and is not overwritten", path)
        if path.suffix.lower() not in suffixes:
            raise InputError(f"the name should end in {' or '.join(suffixes)}", path)
        if not path.parent.is_dir():
            raise InputError("its folder does not exist", path)
    except OSError as error:
        raise InputError(error.strerror or str(error), path) from error


def write_output(path: Path, content: bytes) -> None:
    try:
        replace_file(path, content)
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror or error}", path) from error
