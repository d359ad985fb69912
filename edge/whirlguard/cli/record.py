"""`whirlguard record`."""

import math
from pathlib import Path

import click

from whirlguard.cli.options import FILE, config_option, json_option
from whirlguard.commissioning.recorder import record_signals
from whirlguard.config import load_rig
from whirlguard.protect.events import Alarm
from whirlguard.records import printable, to_json


@click.command("record")
@click.argument("path", type=FILE, metavar="FILE")
@config_option
@click.option("--seconds", type=float, help="How long to record; until Ctrl-C when left out.")
@json_option
def command(path: Path, config_path: Path, seconds: float | None, as_json: bool) -> None:
    """Save the rig's raw signals in FILE (.wgr), for `replay` and `report`.

    This does not guard the rig and gives no permit. To record a driven run, use `run --record`.
    """
    if seconds is not None and not seconds > 0:
        raise click.BadParameter("must be above 0", param_hint="--seconds")
    saved = record_signals(load_rig(config_path), path, seconds or math.inf, _warn)
    if as_json:
        click.echo(to_json(saved))
    else:
        click.echo(
            f"Saved {saved['duration_s']:.1f} s at {saved.get('rate_hz', 0):.0f} S/s a channel,"
            f" with {saved['gaps']} gaps, in {printable(str(path))}."
        )


def _warn(alarm: Alarm) -> None:
    click.echo(f"warning: {printable(alarm.message)}", err=True)
