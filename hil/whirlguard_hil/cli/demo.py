"""`whirlguard hil demo`."""

from collections.abc import Iterable
from contextlib import closing

import click
from rich.live import Live

from whirlguard.cli.output import RecordPrinter, describe_critical
from whirlguard.dashboard import serve_in_background
from whirlguard.records import Outlet, Record
from whirlguard.telemetry import Publisher
from whirlguard_hil.broker import embedded_broker
from whirlguard_hil.demo import demo_rig, run_demo
from whirlguard_hil.demo_view import panel
from whirlguard_hil.rig import plain_rig


@click.command("demo")
@click.option("--seed", type=click.IntRange(min=0), default=0, help="Which simulated shaft.")
@click.option("--speed-up", type=click.FloatRange(0.1, 1000), default=1.0, help="Times real time.")
@click.option("--stay", is_flag=True, help="Keep the dashboard open until a key is pressed.")
def command(seed: int, speed_up: float, stay: bool) -> None:
    """Sweep a simulated shaft toward its critical speed through the real guard."""
    model = plain_rig(seed)
    with embedded_broker() as broker:
        rig = demo_rig(broker.port)
        with serve_in_background(rig.mqtt) as address, closing(Publisher(rig)) as publisher:
            click.echo("A simulated shaft speeds up. The guard is not told its critical speed.")
            click.echo(f"Dashboard: {address}")
            click.echo(f"MQTT:      {broker.host}:{broker.port}, topics whirlguard/{rig.name}/#\n")
            records = run_demo(rig, model, speed_up)
            trip, summary = _show(records, publisher, rig.limits.speed_rpm)
            _compare(trip, summary, model.critical_rpm)
            if stay:
                click.pause()
            else:
                click.echo("\nTo keep the dashboard open afterwards: whirlguard hil demo --stay")


def _show(
    records: Iterable[Record], publisher: Outlet, top_rpm: float
) -> tuple[Record | None, Record]:
    """Returns the trip and the summary."""
    printer, latest = RecordPrinter(as_json=False), {}
    with Live(auto_refresh=False) as live:
        for record in records:
            publisher.send(record)
            latest[record["type"]] = record
            if record["type"] == "window" and live.console.is_terminal:
                live.update(panel(record, top_rpm), refresh=True)
            elif record["type"] != "summary":
                printer.send(record)
    return latest.get("trip"), latest["summary"]


def _compare(trip: Record | None, summary: Record, true_rpm: float) -> None:
    click.echo(f"\nEstimated critical speed: {describe_critical(summary)}")
    click.echo(f"True critical speed:      {true_rpm:.0f} rpm")
    if "critical_rpm" in summary:
        click.echo(f"Error:                    {summary['critical_rpm'] / true_rpm - 1:+.2%}")
    if trip is None:
        click.echo("The guard did not trip.")
    else:
        share = trip["speed_rpm"] / true_rpm
        click.echo(
            f"Tripped at:               {trip['speed_rpm']:.0f} rpm, {share:.0%} of the truth"
        )
