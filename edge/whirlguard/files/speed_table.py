"""A table of amplitude, and perhaps phase, against speed, for one or two probes."""

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from whirlguard.errors import InputError
from whirlguard.files.columns import Column
from whirlguard.files.formats import open_source
from whirlguard.files.limits import MAX_TABLE_ROWS
from whirlguard.files.lookup import PHASE_WORDS, find_column, missing_column, only_one
from whirlguard.files.options import DEFAULT_OPTIONS, ReadOptions
from whirlguard.files.scales import check_legible, unit_size
from whirlguard.files.source import Source
from whirlguard.samples import Floats

_AMPLITUDE_WORDS = {"amplitude", "amp", "ampl", "magnitude", "mag", "amplitud"}
_VIBRATION_WORDS = {"vibration", "vib", "displacement", "disp", "radius", "response", "1x"}
_NOT_PHASES = {"joint", "temp", "temperature"}
_OTHER_ORDERS = {"2x", "3x", "4x", "direct", "overall", "gap"}
_NOT_A_PROBE_NAME = PHASE_WORDS | _AMPLITUDE_WORDS | _VIBRATION_WORDS


@dataclass(frozen=True, slots=True)
class ProbeResponse:
    name: str
    amplitude: Floats
    """Zero to peak: in mm where `is_mm`, and in the file's own unit otherwise."""
    lag_deg: Floats | None
    is_mm: bool


@dataclass(frozen=True, slots=True)
class SpeedTable:
    """Every value is finite, the rows are in rising speed, and the probes in their names' order."""

    speed_rpm: Floats
    probes: tuple[ProbeResponse, ...]
    warnings: tuple[str, ...] = ()


def read_speed_table(path: Path | str, options: ReadOptions = DEFAULT_OPTIONS) -> SpeedTable:
    with ExitStack() as resources:
        source = open_source(path, options, resources)
        source.keeps_doubtful_last_row = True
        speed = _find_speed(source)
        amplitudes = _find_amplitudes(source, speed)
        phases = _find_phases(source, amplitudes)
        values = _read(source, speed, amplitudes, list(filter(None, phases)))
    speed_rpm = values[speed] * unit_size(source, speed, "speed")
    pairs = (pair for pair in zip(amplitudes, phases, strict=True) if pair[0] in values)
    probes = tuple(
        sorted((_response(source, *pair, values) for pair in pairs), key=lambda each: each.name)
    )
    return SpeedTable(speed_rpm, probes, tuple(source.warnings))


def _missing(source: Source, name: str) -> InputError:
    return InputError(missing_column(source.columns, name), source.path, source.header_place)


def _find_speed(source: Source) -> Column:
    if named := find_column(source.columns, "speed_rpm", source.path):
        return named
    for likely in (
        [each for each in source.columns if each.unit_text == "rpm"],
        [each for each in source.columns if each.quantity == "speed"],
        [each for each in source.columns if "speed" in each.words],
    ):
        if likely:
            return only_one(likely, "speed_rpm", source.path)
    raise _missing(source, "speed_rpm")


def _is_phase(column: Column) -> bool:
    is_angle = column.quantity == "angle" or not PHASE_WORDS.isdisjoint(column.words)
    return is_angle and _NOT_PHASES.isdisjoint(column.words)


def _find_amplitudes(source: Source, speed: Column) -> list[Column]:
    others = [
        each
        for each in source.columns
        if each != speed
        and not each.holds_text
        and not _is_phase(each)
        and _OTHER_ORDERS.isdisjoint(each.words)
    ]
    chosen = {name for name, _column in source.options.columns}
    named = [each for each in others if not _AMPLITUDE_WORDS.isdisjoint(each.words)]
    for likely in (
        [each for each in named if each.heading in chosen],
        [each for each in named if each.key == "amplitude"],
        named,
        [each for each in others if "1x" in each.words],
        [each for each in others if each.quantity == "length" or each.measure],
        [each for each in others if _VIBRATION_WORDS & {*each.words} or each.key in {*"xyz"}],
    ):
        if len(likely) > 2:
            only_one(likely, "amplitude", source.path)
        if likely:
            for column in likely:
                check_legible(source, column)
            return likely
    raise _missing(source, "amplitude")


def _probe_name(column: Column) -> str:
    return " ".join(word for word in column.words if word not in _NOT_A_PROBE_NAME)


def _find_phases(source: Source, amplitudes: Sequence[Column]) -> list[Column | None]:
    """Pair each amplitude with the phase that shares its probe's name, or else in their order."""
    phases = [
        each for each in source.columns if _is_phase(each) and _OTHER_ORDERS.isdisjoint(each.words)
    ]
    namesakes = [[p for p in phases if _probe_name(p) == _probe_name(a)] for a in amplitudes]
    paired = [phase for each in namesakes for phase in each]
    is_one_each = max(map(len, namesakes)) == 1 and len(set(paired)) == len(paired)
    if is_one_each and len(paired) == min(len(phases), len(amplitudes)):
        return [each[0] if each else None for each in namesakes]
    if len(phases) == len(amplitudes):
        return [*phases]
    if len(amplitudes) == 1 and phases:
        return [only_one(phases, "phase_deg", source.path)]
    if phases:
        source.warn("the phases do not pair with the amplitudes, and are left out; see --column")
    return [None] * len(amplitudes)


def _read(
    source: Source, speed: Column, amplitudes: Sequence[Column], phases: Sequence[Column]
) -> dict[Column, Floats]:
    """The rows that have every value, once the columns that have none are left out."""
    columns = [speed, *amplitudes, *phases]
    parts, numbers = [], list[int]()
    for chunk in source.chunks(columns):
        parts.append(chunk.values)
        numbers.extend(chunk.row_numbers)
        if len(numbers) > MAX_TABLE_ROWS:
            raise InputError(f"has over {MAX_TABLE_ROWS:,} rows, a table's limit", source.path)
    if not parts:
        raise InputError("has no rows of numbers", source.path)
    table = dict(zip(columns, np.concatenate(parts, axis=1), strict=True))
    _drop_empty_columns(source, table, needed=([speed], amplitudes))
    for column in (each for each in table if each not in phases):
        if column.unit_text != "dB" and (negative := np.flatnonzero(table[column] < 0)).size:
            raise source.fault("cannot be negative", numbers[negative[0]], column)
    is_whole = np.isfinite(list(table.values())).all(axis=0)
    if not is_whole.any():
        raise InputError("has no row with all its values", source.path)
    if not is_whole.all():
        first = f"{source.row_word} {numbers[int(np.argmin(is_whole))]}"
        source.warn(f"{np.sum(~is_whole)} row(s) with a missing value are left out, from {first}")
    order = np.argsort(table[speed][is_whole], kind="stable")
    return {column: values[is_whole][order] for column, values in table.items()}


def _drop_empty_columns(
    source: Source, table: dict[Column, Floats], needed: Sequence[Sequence[Column]]
) -> None:
    """One column at least must remain of each group in `needed`."""
    for column in [each for each, values in table.items() if not np.isfinite(values).any()]:
        del table[column]
        if not all(any(each in table for each in group) for group in needed):
            raise InputError("has no values", source.path, f"column {column.heading}")
        source.warn(f"column {column.heading} has no values, and is left out")


def _response(
    source: Source, amplitude: Column, phase: Column | None, values: dict[Column, Floats]
) -> ProbeResponse:
    is_mm = amplitude.quantity == "length"
    size = amplitude.unit.size if amplitude.unit and is_mm else 1.0
    linear = 10 ** (values[amplitude] / 20) if amplitude.unit_text == "dB" else values[amplitude]
    lag_deg = None
    if phase is not None and phase in values:
        degrees = unit_size(source, phase, "angle")
        lag_deg = values[phase] * (-degrees if "lead" in phase.words else degrees)
    name = _probe_name(amplitude) or amplitude.heading
    return ProbeResponse(name, linear * size * amplitude.peak_per_value, lag_deg, is_mm)
