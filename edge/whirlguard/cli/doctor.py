"""`whirlguard doctor`."""

from collections import Counter
from pathlib import Path

import click

from whirlguard.cli.options import config_option, json_option
from whirlguard.commissioning.check import Check
from whirlguard.commissioning.doctor import examine
from whirlguard.config import load_rig
from whirlguard.records import printable, to_json

_COLOURS = {"ok": "green", "warn": "yellow", "fail": "red"}
_NAME_WIDTH = 14


@click.command("doctor")
@config_option
@click.option(
    "--seconds",
    type=click.FloatRange(0.5, 60),
    default=2.0,
    show_default=True,
    help="How long to listen to the probes and the tach.",
)
@click.option(
    "--test-trip",
    is_flag=True,
    help="Energise the relay briefly, and time its release. Isolate the drive first.",
)
@json_option
def command(config_path: Path, seconds: float, test_trip: bool, as_json: bool) -> int:
    """Check the wiring and the signals, and say how to mend each fault.

    The service must be stopped. The exit status is 1 if any check fails.
    """
    if not seconds > 0:
        raise click.BadParameter("is not a number", param_hint="--seconds")
    results: Counter[str] = Counter()
    for check in examine(load_rig(config_path), listen_s=seconds, test_trip=test_trip):
        results[check.result] += 1
        click.echo(to_json(check.record()) if as_json else _describe(check))
    if not as_json:
        click.echo(f"\n{results['ok']} ok, {results['warn']} to look at, {results['fail']} failed.")
    return 1 if results["fail"] else 0


def _describe(check: Check) -> str:
    result = click.style(f"{check.result:4}", fg=_COLOURS[check.result])
    line = f"{result}  {check.name:{_NAME_WIDTH}} {printable(check.message)}"
    if check.remedy is None:
        return line
    return f"{line}\n{'':{_NAME_WIDTH + 6}} to mend: {printable(check.remedy)}"
