"""Judges a last line that has no line end: the file may be whole, or cut inside a number."""

import re
from collections.abc import Sequence
from typing import Literal, NamedTuple

Verdict = Literal["whole", "doubtful", "cut"]

_PARTS = re.compile(r"[+-]?(\d*)(?:[.,](\d+))?(?:[eE][+-]?(\d+))?")
_DIGITS_OF_A_DOUBLE = 15


class _Shape(NamedTuple):
    whole_digits: int
    decimals: int
    significant: int
    exponent_digits: int
    is_mantissa: bool
    """From 1 to under 10, as a number is that has lost its exponent."""


def judge_last_cell(cell: str, above: Sequence[str]) -> Verdict:
    """Compare the line's last cell with the cells above it, the nearest last."""
    cell, above = cell.strip(), [each.strip() for each in above]
    shapes = [shape for each in above if (shape := _shape(each))]
    if not cell:
        return "whole" if "" in above else "cut"
    if not shapes or (cell.endswith('"') and len(cell) > 1):
        return "whole"
    shape = _shape(cell)
    if shape is None:
        return "cut" if re.fullmatch(r'"?[-+\d.,eE]*|[nN]a?', cell) else "whole"
    return _judge_shape(shape, shapes)


def _judge_shape(last: _Shape, above: Sequence[_Shape]) -> Verdict:
    exponents = [each.exponent_digits for each in above if each.exponent_digits]
    if last.exponent_digits:
        return "whole" if last.exponent_digits >= min(exponents, default=2) else "cut"
    if len(exponents) == len(above):
        return "cut"
    if exponents and last.is_mantissa:
        return "doubtful"
    decimals = [each.decimals for each in above]
    if not any(decimals):
        is_shorter = not last.decimals and last.whole_digits < above[-1].whole_digits
        return "doubtful" if is_shorter else "whole"
    most_digits = min(max(each.significant for each in above), _DIGITS_OF_A_DOUBLE)
    if len(set(decimals)) == 1 and len(above) >= 3:
        return "whole" if last.decimals >= decimals[0] else "cut"
    if last.decimals >= max(decimals) or last.significant >= most_digits:
        return "whole"
    return "doubtful"


def _shape(cell: str) -> _Shape | None:
    found = _PARTS.fullmatch(cell)
    if not found or not (found[1] or found[2]):
        return None
    whole, decimals, exponent = (part or "" for part in found.groups())
    significant = len((whole + decimals).lstrip("0"))
    is_mantissa = len(whole) == 1 and whole != "0"
    return _Shape(len(whole), len(decimals), significant, len(exponent), is_mantissa)
