"""Takes the sample rate, names and units from the settings that instruments save with a table."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from whirlguard.files.columns import Column, parse_heading
from whirlguard.files.lookup import is_no_distance
from whirlguard.files.source import EvenClock, Source
from whirlguard.files.tables.cells import parse_number
from whirlguard.files.tables.layout import Layout, Row
from whirlguard.files.units import fold

_STATED_RATE = re.compile(
    r"(?:(?:sampl(?:e|ing)|scan)[ _]?(?:rate|frequency)|fs)[ _]?[(\[]?(?P<before>k?)(?:hz|sa?/s)?"
    r"[)\]]?[\s:=]+(?P<number>\d[\d.,]*(?:e\+?\d+)?)\s*(?:(?P<after>k?)(?:hz|sa?/s|sps))?"
)
_STATED_UNIT = re.compile(r"(?:all )?(?:units?|einheit(?:en)?)(?: are)?(?: in)?[\s:=]+(?P<unit>.+)")


def apply_settings(source: Source, head: Sequence[Row], layout: Layout, decimal: str) -> None:
    """Give the source its columns, and its clock where the settings state one."""
    source.columns = layout.columns
    if layout.header_row is None:
        source.columns = _unheaded_columns(source, head, layout, decimal)
        source.clock = _clock_in_titles(head[: layout.first_row], decimal)
        return
    source.header_place = f"{source.row_word} {layout.header_row + 1}"
    if clock := _clock_beside_headings(head, layout, decimal):
        source.clock = clock
        source.columns = tuple(each for each in layout.columns[1:] if each.index in layout.numeric)
    else:
        source.clock = _clock_in_titles(head[: layout.header_row], decimal)
        source.columns = _with_unit_in_titles(source.columns, head[: layout.header_row])


def _with_unit_in_titles(columns: tuple[Column, ...], titles: Sequence[Row]) -> tuple[Column, ...]:
    """A title such as `Units: inches` is for the distances that state none of their own."""
    for row in titles:
        found = _STATED_UNIT.fullmatch(fold(" ".join(row)).lstrip("#% "))
        stated = parse_heading(0, "", found["unit"]) if found else None
        if stated and stated.quantity in ("length", "voltage"):
            return tuple(
                each
                if each.unit_text or is_no_distance(each)
                else replace(
                    each,
                    unit=stated.unit,
                    unit_text=stated.unit_text,
                    measure=each.measure or stated.measure,
                )
                for each in columns
            )
    return columns


def _clock_beside_headings(head: Sequence[Row], layout: Layout, decimal: str) -> EvenClock | None:
    """Rigol: the first column counts samples, and `Start` and `Increment` stand by the units."""
    names, values = head[layout.header_row or 0], head[layout.first_row - 1]
    stated = dict(zip(map(fold, names), values, strict=False))
    cells = (stated.get("start", ""), stated.get("increment", ""), head[layout.first_row][0])
    start_s, step_s, first = (_number(cell, decimal) for cell in cells)
    clock = EvenClock(step_s, start_s + first * step_s)
    return clock if math.isfinite(clock.start_s) else None


def _clock_in_titles(titles: Sequence[Row], decimal: str) -> EvenClock | None:
    for row in titles:
        if found := _STATED_RATE.fullmatch(fold(" ".join(row)).lstrip("#% ")):
            is_kilo = found["before"] or found["after"]
            rate_hz = _number(found["number"], decimal) * (1000 if is_kilo else 1)
            return EvenClock(1 / rate_hz) if rate_hz > 0 else None
    return None


def _unheaded_columns(
    source: Source, head: Sequence[Row], layout: Layout, decimal: str
) -> tuple[Column, ...]:
    """Tektronix keeps its settings in the first two columns; Rohde & Schwarz in another file."""
    first, *others = layout.columns
    beside = {fold(row[0]): row[1] for row in head if len(row) > 1 and first.index > 1}
    if "horizontal units" in beside and len(others) == 1:
        name, unit = beside.get("source", ""), beside.get("vertical units", "")
        axis = parse_heading(first.index, "", beside["horizontal units"])
        return axis, parse_heading(others[0].index, name, unit)
    rows = (row for row in head[layout.first_row : -1] if len(row) > first.index)
    steps = np.diff([_number(row[first.index], decimal) for row in rows])
    is_even = len(steps) > 1 and 0 < steps.max() < min(0.5, 3 * steps.min())
    if is_even and first.unit is None:
        if not source.options.columns and not source.options.rate_hz:
            source.warn(f"has no headings; column {first.heading} is taken as time in seconds")
        first = replace(parse_heading(first.index, "", "s"), unit_is_assumed=True)
    return first, *others


def _number(cell: str, decimal: str) -> float:
    value = parse_number(cell, decimal)
    return math.nan if value is None else value
