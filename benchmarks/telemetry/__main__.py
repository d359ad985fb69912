"""Each part takes a minute or two. They need Mosquitto, and some need Chromium."""

import logging
import os

import click

from benchmarks.telemetry import fleet, latency, outage, screenshot

_TARGETS = {
    "subscriber": latency.to_subscriber,
    "page": latency.to_page,
    "phone": latency.to_phone,
    "outage": outage.outage,
    "fleet": fleet.fleet,
}
_PARTS = _TARGETS | {"screenshot": screenshot.screenshot}


@click.command()
@click.argument("parts", nargs=-1, type=click.Choice(list(_PARTS)))
def main(parts: tuple[str, ...]) -> None:
    """Measure the telemetry on loopback. With no part named, all but the screenshot."""
    logging.disable(logging.WARNING)  # the outages are meant
    for part in parts or _TARGETS:
        click.echo(f"== {part} (load before it: {os.getloadavg()[0]:.1f}, {os.cpu_count()} cores)")
        for line in _PARTS[part]():
            click.echo(line)


if __name__ == "__main__":
    main()
