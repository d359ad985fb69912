"""`whirlguard impact`."""

import math
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import click

from whirlguard.cli.options import FILE, json_option
from whirlguard.cli.reading import print_warnings, reader_options
from whirlguard.desk.impact import Plane, read_planes, summarise
from whirlguard.desk.impact.planes import FAULT_WORDS
from whirlguard.desk.output_file import PLOT_SUFFIXES, check_output
from whirlguard.errors import InputError
from whirlguard.files import ReadOptions
from whirlguard.records import Record, printable, to_json


@click.command("impact")
@click.argument("recording_path", metavar="RECORDING", type=FILE)
@click.argument("second_path", metavar="[SECOND_PLANE]", type=FILE, required=False)
@click.option("--min-hz", default=0.0, metavar="HZ", help="Pass over modes below this.")
@click.option("--max-hz", default=math.inf, metavar="HZ", help="Pass over modes above this.")
@click.option("--plot", "plot_path", type=FILE, metavar="FILE", help="A .png, .svg or .pdf.")
@json_option
@reader_options
def command(
    recording_path: Path,
    second_path: Path | None,
    min_hz: float,
    max_hz: float,
    plot_path: Path | None,
    as_json: bool,
    read_options: ReadOptions,
) -> None:
    """Find the modes in a hammer test, from columns time_s, force and response.

    For two planes give two recordings, or one with columns response_y and response_z.
    """
    if not 0 <= min_hz < max_hz:
        raise InputError("must be 0 or more, and below --max-hz", place="--min-hz")
    if plot_path:
        check_output(plot_path, PLOT_SUFFIXES, [recording_path, second_path])
    planes = planes_in(filter(None, (recording_path, second_path)), read_options, (min_hz, max_hz))
    if plot_path:
        from whirlguard.desk.plots.canvas import save
        from whirlguard.desk.plots.impact import draw_impact

        save(lambda figure: draw_impact(figure, planes), plot_path)
    record = summarise(planes)
    click.echo(to_json(record) if as_json else "\n".join(_describe(record, planes)))


def planes_in(
    paths: Iterable[Path], options: ReadOptions, band_hz: tuple[float, float]
) -> list[Plane]:
    """Prints each file's warnings as it is read."""
    planes = []
    for path in paths:
        found, warnings = read_planes(path, options, band_hz)
        print_warnings(warnings)
        planes += found
    return planes


def _describe(record: Record, planes: Sequence[Plane]) -> Iterator[str]:
    for number, plane in enumerate(planes, 1):
        name = printable(plane.name)
        yield f"Plane {number}, {name}: {plane.taps_used} of {len(plane.taps)} taps used."
        for tap, t_s in zip(plane.taps, plane.tap_times_s, strict=True):
            if tap.fault:
                yield f"  Rejected at {t_s:.3f} s: {FAULT_WORDS[tap.fault]}."
    if record["modes"]:
        yield "\n        Hz       rpm   damping  coherence  amplitude  plane"
        for mode in record["modes"]:
            is_checked = planes[mode["plane"] - 1].taps_used > 1
            coherence = f"{mode['coherence']:.2f}" if is_checked else "-"
            yield (
                f"{mode['frequency_hz']:10.2f}{mode['speed_rpm']:10.0f}{mode['damping_ratio']:10.2%}"
                f"{coherence:>11}{mode['amplitude']:11.3g}{mode['plane']:7}"
            )
        yield f"\nFor the rig file's [shaft]: critical_hint_rpm = {record['hint_rpm']:.0f}"
        yield f"Sweep no higher than {record['ceiling_rpm']:.0f} rpm."
    yield from (f"Note: {note}" for note in record["notes"])
