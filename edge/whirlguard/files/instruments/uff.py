"""Universal File Format, data sets 58 and 58b, through pyuff."""

import re
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pyuff

from whirlguard.errors import InputError
from whirlguard.files.instruments.signals import Signal, SignalSource
from whirlguard.files.limits import check_column_count, check_loaded_size
from whirlguard.files.source import EvenClock
from whirlguard.files.tables.decoding import guess_encoding
from whirlguard.files.units import find_unit

_DELIMITER = re.compile(rb" {4}-1 *(?:\r?\n|\Z)")
_HEADER_LINES = 12
_REAL_TYPES = (2, 4)
_AXIS_UNITS = {18: "Hz", 19: "rpm"}
_DIRECTIONS = {1: "x", 2: "y", 3: "z"}


class UffSource(SignalSource):
    format_name = "UFF 58"

    def _find_signals(self) -> Iterator[Signal]:
        check_loaded_size(self.size_bytes, self.path)
        functions = [each for each in self._read_sets() if each["ord_data_type"] in _REAL_TYPES]
        if not functions:
            raise InputError("has no whole data set 58 of real numbers", self.path)
        groups: dict[bytes, str] = {}
        for function, name in zip(functions, _names(functions), strict=True):
            # Exporters fill the last line with zeros.
            count = function["num_pts"]
            axis, values = function["x"][:count], function["data"][:count]
            clock = _clock(function)
            key = b"" if clock else axis.tobytes()
            if key not in groups:
                groups[key] = "signals" if clock else f"table {len(groups) + 1}"
                if not clock:
                    yield Signal(groups[key], _axis_name(function), axis, _axis_unit(function))
            yield Signal(groups[key], name, values, function["ordinate_axis_units_lab"], clock)

    def _read_sets(self) -> Iterator[dict[str, Any]]:
        """pyuff drops a set that is cut off and trips on blank padding, so it gets mended ones."""
        *closed, rest = _DELIMITER.split(self.file.read())
        if rest.strip():
            self.warn("cut off; its whole samples are read")
        sets = [each for each in (*closed, rest) if re.match(rb" +58[b\s]", each)]
        check_column_count(len(sets), self.path)
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "set.uff"
            for content in sets:
                if mended := self._mend(content):
                    path.write_bytes(b"    -1\n" + mended + b"    -1\n")
                    yield pyuff.UFF(str(path)).read_sets(0)

    def _mend(self, content: bytes) -> bytes | None:
        *lines, body = content.split(b"\n", _HEADER_LINES)
        if len(lines) < _HEADER_LINES:
            return None
        if b"58b" not in lines[0]:
            whole_lines = body.split(b"\n")[:-1]
            body = b"".join(line.rstrip() + b"\n" for line in whole_lines if line.strip())
        header = b"\n".join(lines) + b"\n"
        encoding = self.options.encoding or guess_encoding(header)
        return header.decode(encoding, "replace").encode() + body if body else None


def _label(text: str) -> str:
    return "" if text.strip().upper() == "NONE" else text.strip()


def _names(functions: list[dict[str, Any]]) -> list[str]:
    """From the first field that tells the sets apart."""
    for names in (
        [_label(each["id1"]).split(" : ")[0] for each in functions],
        [_label(each["rsp_ent_name"]) for each in functions],
        [_label(each["ordinate_axis_lab"]) for each in functions],
        [f"node {f['rsp_node']}{_DIRECTIONS.get(abs(f['rsp_dir']), '')}" for f in functions],
    ):
        if all(names) and len(set(names)) == len(names):
            return names
    return [""] * len(functions)


def _axis_unit(function: dict[str, Any]) -> str:
    stated = _label(function["abscissa_axis_units_lab"])
    return stated or _AXIS_UNITS.get(function["abscissa_spec_data_type"], "s")


def _axis_name(function: dict[str, Any]) -> str:
    unit = find_unit(_axis_unit(function))
    return "time" if unit and unit.quantity == "time" else _label(function["abscissa_axis_lab"])


def _clock(function: dict[str, Any]) -> EvenClock | None:
    unit = find_unit(_axis_unit(function))
    if not function["abscissa_spacing"] or not unit or unit.quantity != "time":
        return None
    return EvenClock(function["abscissa_inc"] * unit.size, function["abscissa_min"] * unit.size)
