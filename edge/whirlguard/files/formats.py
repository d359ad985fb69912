"""Opens a file with the reader that its first bytes call for, whatever its name."""

from contextlib import ExitStack
from pathlib import Path

from whirlguard.errors import InputError
from whirlguard.files import raw
from whirlguard.files.lookup import rename_columns
from whirlguard.files.options import ReadOptions
from whirlguard.files.source import Source
from whirlguard.files.text import TextSource


def open_source(path: Path | str, options: ReadOptions, resources: ExitStack) -> Source:
    path = Path(path)
    try:
        file = resources.enter_context(path.open("rb"))
        reader = raw.RawSource if file.peek().startswith(raw.MAGIC) else TextSource
        source = reader(path, options, resources, file)
    except OSError as error:
        raise InputError(error.strerror or str(error), path) from error
    source.columns = rename_columns(source.columns, options.columns, path)
    return source
