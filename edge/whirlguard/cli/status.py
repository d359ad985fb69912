"""`whirlguard status`."""

from collections.abc import Iterator
from datetime import datetime
from pathlib import Path

import click

from whirlguard.cli.options import config_option, json_option
from whirlguard.cli.output import describe_critical, describe_margin
from whirlguard.config import load_rig
from whirlguard.records import Record, printable, to_json
from whirlguard.service.operate import read_status


@click.command("status")
@config_option
@json_option
def command(config_path: Path, as_json: bool) -> None:
    """Show the guard's state: from the service, or from the latch when it is not running."""
    rig = load_rig(config_path)
    status = read_status(rig)
    if as_json:
        click.echo(to_json(status))
        return
    rows = list(_state_rows(status))
    if status["running"]:
        rows += _measured_rows(status)
        for sensor in rig.temperatures:
            celsius = status.get(f"{sensor.name}_c")
            rows.append((sensor.name, "no reading" if celsius is None else f"{celsius:.1f} °C"))
    for label, text in rows:
        click.echo(printable(f"{label:<15} {text}"))


def _state_rows(status: Record) -> Iterator[tuple[str, str]]:
    state = "TRIPPED" if status["tripped"] else status["state"]
    yield status["rig"], state if status["running"] else f"{state}; the guard is not running"
    if status["tripped"]:
        yield "first cause", f"{status['cause']}: {status['message']}"
    if "trip_time_unix_s" in status:
        yield "since", f"{datetime.fromtimestamp(status['trip_time_unix_s']):%Y-%m-%d %H:%M:%S}"
    if status.get("warnings"):
        yield "warnings", status["warnings"].replace(",", ", ")
    yield "permit", "given" if status["permit"] else "withdrawn"
    if "contact_closed" in status:
        yield "contact", "closed" if status["contact_closed"] else "open"
    if status.get("sweeping"):
        yield "sweep", "running"


def _measured_rows(status: Record) -> Iterator[tuple[str, str]]:
    yield "speed", f"{status['speed_rpm']:.0f} rpm" if "speed_rpm" in status else "unknown"
    yield "radius", f"{status['radius_mm']:.3f} mm" if "radius_mm" in status else "unknown"
    yield "critical speed", describe_critical(status)
    yield "margin", describe_margin(status)
    if "mqtt_connected" in status:
        yield "broker", "connected" if status["mqtt_connected"] else "not connected"
    if "rate_hz" in status:
        yield "sampling", f"{status['rate_hz']:.0f} S/s a channel, {status['gaps']} gaps"
