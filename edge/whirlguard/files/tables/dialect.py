"""Works out a text table's separator and decimal mark."""

import csv
import re
from collections.abc import Sequence

from whirlguard.files.source import Source
from whirlguard.files.tables.cells import decimal_marks_shown, is_number, tidy
from whirlguard.files.tables.layout import Layout, Row

SPACES = " "
"""As a separator, any run of blanks."""

_SEPARATORS = ("\t", ";", "|", ",", SPACES)
_LINES_JUDGED = 20
_WRAPPED_LINES = 6
_CELLS_JUDGED = 5000
# Between blanks, a bracketed unit belongs to the word before it.
_SPACED_CELL = re.compile(r'"([^"]*)"|([(\[][^)\]]*[)\]]|\S+(?: ?[(\[][^)\]]*[)\]])?)(?!\S)')


def split_line(line: str, separator: str) -> list[str]:
    if separator == SPACES:
        return [quoted or plain for quoted, plain in _SPACED_CELL.findall(line)]
    if '"' not in line:
        return line.split(separator)
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True))


def ends_inside_quotes(line: str) -> bool:
    """A lone quote within or after a cell is an inch sign or a ditto mark."""
    return bool(line.count('"') % 2 and re.search(r'(^|[,;\t]) ?"([^"]|"")+$', line))


def unwrap_cells(text: str) -> str:
    """Put a quoted cell that has line breaks on one line. Every line keeps its number."""
    if '"' not in text:
        return text
    lines = text.split("\n")
    for at, line in enumerate(lines):
        if ends_inside_quotes(line):
            later = range(at + 1, min(at + _WRAPPED_LINES, len(lines)))
            if last := next((each for each in later if '"' in lines[each]), None):
                lines[at : last + 1] = [*[""] * (last - at), " ".join(lines[at : last + 1])]
    return "\n".join(lines)


def split_head(lines: Sequence[str], separator: str) -> list[Row]:
    """Headings may be written as a comment, or hold blanks where wider gaps separate them."""
    rows: list[Row] = [split_line(line, separator) for line in lines]
    for at, line in enumerate(lines):
        if line.lstrip().startswith(("#", "%")) and not any(map(is_number, rows[at])):
            rows[at] = split_line(re.sub(r"^\s*[#%]+ *", "", line), separator)
        elif separator == SPACES and re.search(r"[a-df-z] \w.*\s\s|\s\s.*[a-df-z] \w", line):
            rows[at] = re.split(r"\s{2,}|\t", line.strip())
    return rows


def guess_separator(lines: Sequence[str]) -> str:
    """The one that makes numbers of most of the last lines' text."""
    if declared := re.fullmatch(r'"?sep=(.)"?\s*', lines[0], re.I):
        return declared[1]
    judged = [line for line in lines if any(map(str.isdigit, line))][-_LINES_JUDGED:]

    def share_of_numbers(line: str, separator: str) -> float:
        cells = split_line(line, separator)
        if len(cells) < 2:
            return 0.0
        numbers = "".join(filter(is_number, cells))
        return sum(map(str.isdigit, numbers)) / sum(map(str.isdigit, line))

    scores = {each: sum(share_of_numbers(line, each) for line in judged) for each in _SEPARATORS}
    return next(each for each, score in scores.items() if score >= 0.9 * max(scores.values()))


def guess_decimal(source: Source, rows: Sequence[Row], layout: Layout, separator: str = "") -> str:
    body = rows[layout.first_row :][: max(2, _CELLS_JUDGED // len(layout.numeric))]
    cells = (row[index] for row in body for index in layout.numeric if index < len(row))
    votes, doubtful = decimal_marks_shown(cells)
    if any(votes.values()):
        return max(votes, key=lambda mark: votes[mark])
    for index in layout.numeric:
        if thousands := _thousands_mark([tidy(row[index]) for row in body if index < len(row)]):
            return "." if thousands == "," else ","
    if doubtful is None or ("." in doubtful and separator != ";"):
        return "."
    at = next(at for at, row in enumerate(body) if any(doubtful in tidy(cell) for cell in row))
    raise source.fault(
        f"{doubtful} may have decimals or thousands; say which with --decimal point or"
        " --decimal comma",
        layout.first_row + at + 1,
    )


def _thousands_mark(column: Sequence[str]) -> str | None:
    """No way of writing decimals gives both `900` and `1,200`."""
    if not any(re.fullmatch(r"\d{3}", cell) for cell in column):
        return None
    grouped = (re.fullmatch(r"\d\d?([.,])\d\d0", cell) for cell in column)
    return next((found[1] for found in grouped if found), None)
