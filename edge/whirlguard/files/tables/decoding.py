"""Decodes a text file in pieces of whole lines."""

import codecs
import io
import re
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from whirlguard.errors import InputError
from whirlguard.files.limits import MAX_LINE_CHARACTERS

PIECE_BYTES = 1 << 19
_MAX_ZERO_PIECES = 128

_MARKED = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
# The bytes of `µm` say which code page a file is in, and they are the ones that matter.
_BY_MICRO_SIGN = (
    (b"\x83\xcam", "cp932"),
    (b"\xa6\xccm", "gbk"),
    (b"\xa5\xecm", "cp949"),
    (b"\xe6m", "cp850"),
)


def guess_encoding(start: bytes) -> str:
    for mark, encoding in _MARKED:
        if start.startswith(mark):
            return encoding
    pairs = len(start[:400]) // 2
    even_zeros, odd_zeros = start[:400:2].count(0), start[1:400:2].count(0)
    if abs(even_zeros - odd_zeros) > pairs / 2:
        return "utf-16-be" if even_zeros > odd_zeros else "utf-16-le"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
    except UnicodeDecodeError:
        return next((name for sign, name in _BY_MICRO_SIGN if sign in start), "cp1252")
    return "utf-8"


def read_pieces(file: BinaryIO, start: bytes, encoding: str, path: Path) -> Iterator[str]:
    """Each piece ends with a line end, except a last line that has none, which comes alone."""
    characters = codecs.getincrementaldecoder(encoding)(errors="replace")
    decoder = io.IncrementalNewlineDecoder(characters, translate=True)
    _check_is_text(start, encoding, path)
    content, rest, lines_before, zero_pieces = start, "", 0, 0
    while content:
        lines, line_end, rest = (rest + decoder.decode(content)).rpartition("\n")
        if line_end:
            yield lines + line_end
            lines_before += lines.count("\n") + 1
        if len(rest) > MAX_LINE_CHARACTERS:
            zero_pieces += 1
            if len(rest.rstrip("\0")) > MAX_LINE_CHARACTERS or zero_pieces > _MAX_ZERO_PIECES:
                raise line_too_long(path, lines_before + 1)
            rest = rest[:MAX_LINE_CHARACTERS]
        content = file.read(PIECE_BYTES)
    # A power cut leaves zero bytes at a file's end, and DOS programs a control character.
    if rest := (rest + decoder.decode(b"", final=True)).rstrip("\0\x1a\ufffd"):
        yield rest


def _check_is_text(start: bytes, encoding: str, path: Path) -> None:
    try:
        opening = codecs.getincrementaldecoder(encoding)(errors="replace").decode(start[:1024])
    except UnicodeError as error:
        raise InputError(f"is not in {encoding}: {error}", path) from error
    if re.search(r"^\x00|[\x00-\x08][^\x00]", opening):
        raise InputError("is neither text nor in a format that whirlguard reads", path)


def line_too_long(path: Path, line_number: int) -> InputError:
    return InputError(
        f"is longer than the limit of {MAX_LINE_CHARACTERS:,} characters;"
        " each sample should be on a line of its own",
        path,
        f"line {line_number}",
    )
