"""`whirlguard fit`."""

import math
from collections.abc import Iterator
from pathlib import Path

import click

from whirlguard.cli.options import FILE, json_option
from whirlguard.cli.output import describe_critical
from whirlguard.cli.reading import print_warnings, reader_options
from whirlguard.desk.output_file import PLOT_SUFFIXES, check_output
from whirlguard.errors import InputError
from whirlguard.files import ReadOptions, read_speed_table
from whirlguard.fit import Estimate, fit_table, fit_white, orbit_radius, rows_to_use
from whirlguard.fit.white import WHITE_PARAMETERS, Range
from whirlguard.records import Record, make_record, to_json

_MARGIN = 0.10
_LINES = {
    "second_critical_rpm": "Stiffer plane: {:.0f} rpm.",
    "side_resonance_rpm": "Side resonance: {:.0f} rpm, kept out of the fit.",
    "backstop_rpm": "The vector's growth alone puts a resonance near {:.0f} rpm.",
    "damping_ratio": "Damping ratio: {:.3f}.",
    "unbalance_mm_s2": "Unbalance (CU): {:.3g} {unit}·s².",
    "runout_mm": "Runout: {:.3g} {unit}.",
    "radius_limit_rpm": "The radius limit is reached at {:.0f} rpm.",
    "safe_rpm": "Highest safe speed: {:.0f} rpm.",
    "note": "Note: {}.",
}


def _positive(
    _context: click.Context, option: click.Parameter, value: float | None
) -> float | None:
    if value is not None and not 0 < value < math.inf:
        raise InputError(f"must be a positive number, not {value:g}", place=option.opts[0])
    return value


def _range(text: str, option: str) -> Range:
    try:
        low, high = map(float, text.split(":"))
    except ValueError:
        low = high = math.nan
    if not 0 <= low < high < math.inf:
        raise InputError(f"{text!r} is not LOW:HIGH, with 0 <= LOW < HIGH", place=option)
    return low, high


def _bound(text: str) -> tuple[str, Range]:
    name, _, limits = text.partition("=")
    if name not in WHITE_PARAMETERS:
        raise InputError(f"{name!r} is none of {', '.join(WHITE_PARAMETERS)}", place="--bound")
    low, high = _range(limits, "--bound")
    if name == "critical_rpm" and not low:
        raise InputError("critical_rpm must stay above 0", place="--bound")
    return name, (low, high)


@click.command("fit")
@click.argument("table_path", metavar="TABLE", type=FILE)
@click.option("--max-rpm", type=float, callback=_positive, metavar="N", help="Use no faster row.")
@click.option(
    "--exclude", multiple=True, metavar="LOW:HIGH", help="Leave out these speeds, in rpm."
)
@click.option(
    "--hint-rpm", type=float, callback=_positive, metavar="N", help="From an impact test."
)
@click.option("--radius-mm", type=float, callback=_positive, metavar="R", help="The radius limit.")
@click.option(
    "--method",
    type=click.Choice(["vector", "white"]),
    default="vector",
    help="The guard's own fit (the default), or White's equation 5.",
)
@click.option(
    "--bound", multiple=True, metavar="NAME=LOW:HIGH", help="Replace one of White's bounds."
)
@click.option("--plot", "plot_path", type=FILE, metavar="FILE", help="A .png, .svg or .pdf.")
@json_option
@reader_options
def command(
    table_path: Path,
    max_rpm: float | None,
    exclude: tuple[str, ...],
    hint_rpm: float | None,
    radius_mm: float | None,
    method: str,
    bound: tuple[str, ...],
    plot_path: Path | None,
    as_json: bool,
    read_options: ReadOptions,
) -> None:
    """Find the critical speed from columns speed_rpm, amplitude and, optionally, phase_deg (lag).

    A table for two probes has an amplitude and a phase for each.
    """
    excluded, bounds = [_range(each, "--exclude") for each in exclude], dict(map(_bound, bound))
    if bounds and method != "white":
        raise InputError("needs --method white", place="--bound")
    if radius_mm and method == "white":
        raise InputError("does not go with --method white", place="--radius-mm")
    if plot_path:
        check_output(plot_path, PLOT_SUFFIXES, [table_path])
    table = read_speed_table(table_path, read_options)
    print_warnings(table.warnings)
    is_mm = all(probe.is_mm for probe in table.probes)
    if radius_mm and not is_mm:
        print_warnings(["the table gives no length, so --radius-mm is taken in its own unit"])
    amplitudes = [probe.amplitude for probe in table.probes]
    lags = [probe.lag_deg for probe in table.probes if probe.lag_deg is not None]
    lags_deg = lags if len(lags) == len(amplitudes) else None

    estimate, white = Estimate(), None
    if method == "white":
        white = fit_white(
            table.speed_rpm,
            orbit_radius(amplitudes, lags_deg),
            hint_rpm=hint_rpm,
            max_rpm=max_rpm,
            exclude_rpm=excluded,
            bounds=bounds,
        )
        print_warnings([white.note] if white and white.note else [])
        fields = white.fields() if white else {"note": "too few speeds"}
    else:
        estimate = fit_table(
            table.speed_rpm,
            amplitudes,
            lags_deg,
            hint_rpm=hint_rpm,
            max_rpm=max_rpm,
            exclude_rpm=excluded,
            radius_limit=radius_mm,
        )
        fields = estimate.fields() | _safe_speed(estimate, hint_rpm)

    used = rows_to_use(table.speed_rpm, max_rpm, excluded)
    if plot_path:
        from whirlguard.desk.plots.response import FittedCurve, save_table_fit

        curve = FittedCurve("Fit", estimate.radius_at)
        if white:
            curve = FittedCurve(f"White's fit, {white.critical_rpm:.0f} rpm", white.radius_at)
        save_table_fit(plot_path, table, used, estimate, [curve], title=table_path.name)
    record = make_record("fit", method=method, rows=int(used.sum()), **fields)
    unit = "mm" if is_mm else "(the table's unit)"
    click.echo(to_json(record) if as_json else "\n".join(_describe(record, unit)))


def _safe_speed(estimate: Estimate, hint_rpm: float | None) -> dict[str, float]:
    """As the guard would give it, with its default margin."""
    if not (bound_rpm := estimate.critical_low_rpm or estimate.backstop_rpm):
        return {}
    within_margin_rpm = (1 - _MARGIN) * min(bound_rpm, hint_rpm or math.inf)
    return {"safe_rpm": min(within_margin_rpm, estimate.radius_limit_rpm or math.inf)}


def _describe(record: Record, unit: str) -> Iterator[str]:
    if record["method"] == "white" and "critical_rpm" in record:
        critical = f"{record['critical_rpm']:.0f} rpm by White's equation 5"
    else:
        critical = describe_critical(record)
    yield f"Critical speed: {critical}, from {record['rows']} rows."
    for name, line in _LINES.items():
        if name in record:
            yield line.format(record[name], unit=unit)
