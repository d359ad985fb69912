"""Parses TOML as editors save it and people type it, or says how to mend the line."""

import codecs
import re
import tomllib
import unicodedata
from pathlib import Path
from typing import Any

from whirlguard.errors import InputError

_MARKED = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_TOKEN = re.compile(
    r"(?P<comment>#[^\n]*|(?m:^```\w*$))"
    r'|(?P<string>"""(?s:.*?)"""|\'\'\'(?s:.*?)\'\'\'|"(?:\\.|[^"\\\n])*"|\'[^\'\n]*\')'
    r'|[“”„«"](?P<double>[^“”»"\n]*)[“”»"]'
    r"|[‘’‚'](?P<single>[^‘’'\n]*)[‘’']"
    r"|(?P<other>[^\x00-\x7f])"
)
_UNDECODED = re.compile("[\udc80-\udcff]")

# None of these repeats text from the line, which may be a password.
_ADVICE = {
    r"^\s*(;|//|%)|=\s*\S+\s+(;|//)": "start a comment with #",
    r"=\s*[-+]?[1-9]\d{0,2}([, '.]\d{3})+\s*$": "write numbers without separators, as in 9000,"
    " and decimals with a point",
    r"=\s*[-+]?\d+,\d": "write decimals with a point, as in 2.5",
    r"=\s*[-+]?[\d.]+\s*%": "write a percentage as a fraction, as in 0.10;"
    ' a plan\'s speeds take it in quotes, as in "80%"',
    r"[=\[,]\s*[-+]?(\.\d|\d+\.(?!\d))": "put a digit on each side of the point, as in 0.5",
    r"=\s*[-+]?0\d+(\.\d+)?\s*$": "write the number without leading zeros",
    r"=\s*[-+]?\d+(\.\d+)?([eE][-+]?\d+)?\s*[^\W\d_][\w/]*\s*([,}]|$)": "write the number alone:"
    " the key names its unit",
    r"(?i)=\s*(true|false|yes|no|on|off)\s*$": "write true or false, in lower case",
    r'=\s*"[^"]*\\': "put text that has backslashes in 'single quotes'",
    r"=\s*$": "give a value, or remove the line",
    r"""=\s*("[^"]*|'[^']*)$""": "close the quotes",
    r"^\s*[\w.-]+\s*=\s*([^\W\d]|[/~]|\d+\.\d+\.)": 'put text in "quotes"',
    r"^\s*\w+(\s*:|\s+[^=]*$)": "write key = value",
    r"^\s*\w+ +\w[\w ]*=": "join a key's words with _",
    r"^\s*(\[[^\]]*|\[\[[^\]]*\])\s*$": "close the brackets",
}


def parse_toml(content: bytes, path: Path | str) -> dict[str, Any]:
    if content.startswith((b"{\\rtf", b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError("is a word processor's document; save it as plain text", path)
    text = _TOKEN.sub(_as_typed, _decode(content))
    if undecoded := _UNDECODED.search(text):
        line = text.count("\n", 0, undecoded.start()) + 1
        raise InputError("not UTF-8 text; save the file as UTF-8", path, f"line {line}")
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise _syntax_fault(str(error), text, path) from error


def _decode(content: bytes) -> str:
    """Bytes of a legacy code page are kept as they are: in a comment they do no harm."""
    encoding = next((name for mark, name in _MARKED if content.startswith(mark)), None)
    if encoding is None and b"\0" in content[:2]:
        encoding = "utf-16-le" if content[0] else "utf-16-be"
    text = content.decode(encoding or "utf-8", "replace" if encoding else "surrogateescape")
    return re.sub(r"\r+\n|\r", "\n", text).rstrip("\x1a")


def _as_typed(token: re.Match[str]) -> str:
    """Undo what word processors and web pages do to text. Strings keep what they hold."""
    kind = token.lastgroup
    if kind == "comment":
        return ""
    if kind == "double":
        return f'"{token[kind]}"'
    if kind == "single":
        return f"'{token[kind]}'"
    if kind == "string":
        return token[0]
    if unicodedata.category(token[0]) == "Cf":
        return ""
    if token[0] in "−–‑‐":
        return "-"
    # `10³` must not become 103.
    is_respaced = unicodedata.decomposition(token[0]).startswith(("<wide>", "<noBreak>"))
    if token[0].isspace():
        return " "
    return unicodedata.normalize("NFKC", token[0]) if is_respaced else token[0]


def _syntax_fault(message: str, text: str, path: Path | str) -> InputError:
    lines = text.rstrip().split("\n")
    found = re.search(r" \(at (?:line (\d+), column \d+|end of document)\)$", message)
    if not found:
        return InputError("not valid TOML: a value is too long or too deeply nested", path)
    number = min(int(found[1] or len(lines)), len(lines))
    cause = message[: found.start()]
    if re.match("Cannot (overwrite|declare|mutate|redefine)|Duplicate", cause):
        advice = "this is given twice; keep one"
    else:
        fitting = (
            fix for fault, fix in _ADVICE.items() if re.search(fault, lines[number - 1][:500])
        )
        advice = next(fitting, cause[:1].lower() + cause[1:])
    return InputError(f"not valid TOML: {advice}", path, f"line {number}")
