"""`whirlguard init`."""

import shlex
from pathlib import Path

import click

from whirlguard.cli.options import FILE
from whirlguard.commissioning.template import write_rig_template
from whirlguard.records import printable


@click.command("init")
@click.argument("path", type=FILE, default="rig.toml", metavar="[FILE]")
def command(path: Path) -> None:
    """Write a commented rig file, rig.toml unless FILE is given. Never replaces a file."""
    write_rig_template(path)
    name = printable(shlex.quote(str(path)))
    click.echo(f"Wrote {name}. Set its limits and its probes' scales, then run:")
    click.echo(f"  whirlguard doctor --config {name}")
