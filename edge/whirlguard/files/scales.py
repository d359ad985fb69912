"""Reconciles a column's unit with the rig file's scale, so that each is applied once."""

import re

from whirlguard.config.sensors import Probe
from whirlguard.errors import InputError
from whirlguard.files.columns import Column, parse_heading
from whirlguard.files.source import Source
from whirlguard.files.units import Quantity

# A scale this close to the unit's own size is that unit, calibrated.
_CALIBRATION_RANGE = 0.2
_EXAMPLE_NAMES = {"time": "time_ms", "speed": "speed_rpm", "angle": "phase_deg"}


def probe_units_per_value(source: Source, column: Column, probe: Probe) -> float:
    """What turns the column's numbers into the unit that `mm_per_unit` expects."""
    named = parse_heading(0, probe.column).unit
    scale = abs(probe.mm_per_unit)
    if column.unit is None:
        check_legible(source, column)
        if column.unit_text and scale == 1:
            _warn_of_no_scale(source, column)
        return named.size if named and named.quantity == "length" and scale == 1 else 1.0
    size = column.unit.size
    converts = named is not None and named.quantity == column.quantity
    if column.quantity != "length":
        if scale == 1:
            _warn_of_no_scale(source, column)
        return size / named.size if named and converts else 1.0
    if scale == 1:
        return size
    if named and converts:
        if not _agrees(scale, named.size):
            source.warn(
                f"column {column.heading} is a length already, and mm_per_unit ="
                f" {probe.mm_per_unit:g} is applied to it as the rig file asks"
            )
        return size / named.size
    if _agrees(scale, size):
        return 1.0
    raise InputError(
        f"is in {column.unit_text}, but the rig file has mm_per_unit = {probe.mm_per_unit:g};"
        " set mm_per_unit = 1 to go by the heading",
        source.path,
        f"column {column.heading}",
    )


def unit_size(source: Source, column: Column, quantity: Quantity) -> float:
    """In s, rpm or degrees, which are assumed only where the column states no unit at all."""
    if column.unit and column.quantity == quantity:
        return column.unit.size
    if column.unit_text:
        raise InputError(
            f"{column.unit_text!r} is not a known unit of {quantity}; state one, as in"
            f" --column {_EXAMPLE_NAMES[quantity]}={column.index + 1}",
            source.path,
            f"column {column.heading}",
        )
    return 1.0


def check_legible(source: Source, column: Column) -> None:
    """A `µm` spoilt by the wrong encoding must not be taken for millimetres."""
    if column.unit is None and re.search(r"(\?|[^\x00-\x7f])m\b", column.unit_text):
        raise InputError(
            "its unit is not legible; name the file's encoding with --encoding, or state the"
            f" unit, as in --column y_um={column.index + 1}",
            source.path,
            f"column {column.heading}",
        )


def _warn_of_no_scale(source: Source, column: Column) -> None:
    source.warn(
        f"column {column.heading} is in {column.unit_text}, not a known length, and mm_per_unit"
        " is 1, so its numbers are taken as mm"
    )


def _agrees(scale: float, size: float) -> bool:
    return abs(scale / size - 1) <= _CALIBRATION_RANGE
