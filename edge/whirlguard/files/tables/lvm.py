"""LabVIEW measurement files: text, with the settings in blocks above the data.

The lvm_read library loads a whole file and unpickles a cache beside it, so it is not used.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from whirlguard.errors import InputError
from whirlguard.files.columns import Column, parse_heading
from whirlguard.files.source import Chunk, EvenClock
from whirlguard.files.tables.cells import parse_number
from whirlguard.files.tables.layout import Layout, Row, filled_width
from whirlguard.files.tables.text import TextSource

_AXIS = "X_Value"
# With `Multi_Headings`, each block of samples has these lines again, and data lines never do.
_SETTING_LINE = re.compile(r"^(?!NaN|Inf)[A-Za-z*].*$", re.MULTILINE)


class LvmSource(TextSource):
    format_name = "LabVIEW LVM"

    def _find_table(self, lines: Sequence[str]) -> None:
        is_comma = any(line.startswith("Separator,") for line in lines[:10])
        self.separator = "," if is_comma else "\t"
        self.head = [line.split(self.separator) for line in lines]
        header_row = next((at for at, row in enumerate(self.head) if row[0] == _AXIS), None)
        if header_row is None:
            raise InputError(f"has no line of headings that starts with {_AXIS}", self.path)
        self._settings = {row[0]: row for row in self.head[:header_row]}
        is_decimal_comma = self._setting("Decimal_Separator", 1) == "," or any(
            "," in cell for cell in self._settings.get("Delta_X", ())
        )
        self.decimal = self.options.decimal or ("," if is_decimal_comma else ".")
        names = self.head[header_row]
        columns = tuple(self._name_columns(names))
        if not columns:
            raise InputError("has no channels", self.path)
        last = (columns[-1].index,)
        self.layout = Layout(columns, header_row + 1, header_row, len(names) + 1, last, frozenset())
        self.columns, self.header_place = columns, f"line {header_row + 1}"
        if self._setting("X_Columns", 1) == "No":
            self.clock = self._stated_clock()

    def chunks(self, columns: Sequence[Column]) -> Iterator[Chunk]:
        for column in columns:
            own, first = (self._setting("Delta_X", at) for at in (self._slot(column.index), 1))
            if column.index and own != first and self._setting("Samples", column.index) != "0":
                raise InputError(
                    f"has a step of {own}, and the first channel {first}; save them at one rate",
                    self.path,
                    f"column {column.heading}",
                )
        return super().chunks(columns)

    def _data_pieces(self) -> Iterator[tuple[int, str]]:
        for number, text in super()._data_pieces():
            has_settings = "*" in text or "\nChannels" in text or _SETTING_LINE.match(text)
            yield number, _SETTING_LINE.sub("", text) if has_settings else text

    def _name_columns(self, names: Row) -> Iterator[Column]:
        if self._setting("X_Columns", 1) != "No":
            dimension = self._setting("X_Dimension", 1) or "Time"
            unit = self._setting("X_Unit_Label", 1) or ("s" if dimension == "Time" else "")
            yield replace(parse_heading(0, dimension, unit), heading=_AXIS)
        for index, name in enumerate(names[: filled_width(names)]):
            if name not in (_AXIS, "Comment"):
                yield parse_heading(index, name, self._setting("Y_Unit_Label", index))

    def _slot(self, index: int) -> int:
        return index if self._setting("Delta_X", index) else 1

    def _setting(self, name: str, index: int) -> str:
        row = self._settings.get(name, ())
        return row[index].strip() if index < len(row) else ""

    def _stated_clock(self) -> EvenClock | None:
        step = self._setting("Delta_X", 1)
        step_s = parse_number(step, self.decimal)
        if not step_s or step_s == 1 or not step_s > 0:
            return None
        if re.fullmatch(r"0[.,]000\d\d[1-9]", step) and not self.options.rate_hz:
            self.warn(f"its step, {step} s, may be rounded; --rate gives the exact sample rate")
        return EvenClock(step_s, parse_number(self._setting("X0", 1) or "0", self.decimal) or 0.0)
