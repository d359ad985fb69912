"""The processor time and the memory that the service takes at 3 x 25 kS/s."""

import re
import time
from collections.abc import Iterator
from pathlib import Path

import click

from benchmarks.bench.common import bench_rig, slow_option
from benchmarks.processes import cpu_s
from whirlguard.samples import Block
from whirlguard_hil.bench.play import play_emulated
from whirlguard_hil.bench.scenario import Scenario
from whirlguard_hil.broker import any_broker
from whirlguard_hil.rig import SimulatedRig, awkward_rig

_CRITICAL_RPM, _HINT_RPM = 6000.0, 6600.0
_MOST_SHARE, _MOST_MB = 0.05, 60.0


def _memory_mb(pid: int) -> float:
    """Resident, less the pages of the recording that the emulated board has mapped."""
    mappings = re.findall(
        r"^\w+-\w+ (.*)\n(?:.*\n)*?Rss: +(\d+)",
        Path(f"/proc/{pid}/smaps").read_text(),
        re.MULTILINE,
    )
    return sum(int(kib) for what, kib in mappings if "whirlguard-bench-" not in what) * 1024 / 1e6


def _status(pid: int) -> dict[str, str]:
    lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    return {name: value for name, _, value in (line.partition(":") for line in lines)}


def _run_up(duration_s: float) -> Iterator[Block]:
    """From rest to 80% of the critical speed, on a rig with two modes."""
    shaft = SimulatedRig(awkward_rig(0, critical_rpm=_CRITICAL_RPM), rate_hz=10_000)
    shaft.set_speed(0.8 * _CRITICAL_RPM, 0.8 * _CRITICAL_RPM / duration_s)
    while shaft.time_s < duration_s:
        yield shaft.advance(1.0)


@click.command()
@click.option("--seconds", default=60.0, type=click.FloatRange(10))
@click.option("--chip", default="mcc128")
@slow_option
def main(seconds: float, chip: str, slow: float) -> None:
    """On a run-up with a broker, so that all parts work. The emulated chips' time counts too."""
    scenario = Scenario(version=1, recording="a simulated run-up")
    readings, is_tripped = [], False
    with any_broker() as broker:
        limits = {"radius_mm": 5.0, "speed_rpm": 9000.0}
        mqtt = {"host": broker.host, "port": broker.port}
        rig = bench_rig(chip, limits=limits, mqtt=mqtt, shaft={"critical_hint_rpm": _HINT_RPM})
        for record in play_emulated(rig, scenario, _run_up(seconds + 7), slow=slow):
            if record["type"] == "trip":
                click.echo(f"Tripped: {record['message']}")
                is_tripped = True
            if record["type"] == "health" and record["t_s"] < seconds + 6:
                companion = record["companion_pid"]
                pids = (int(_status(companion)["PPid"]), record["analysis_pid"], companion)
                readings.append((time.monotonic(), [cpu_s(pid) for pid in pids], record))
                memory_mb = [_memory_mb(pid) for pid in pids]
    (first_s, first_cpu_s, _), (last_s, last_cpu_s, health) = readings[0], readings[-1]
    spans_s = zip(first_cpu_s, last_cpu_s, strict=True)
    shares = [(last - first) / (last_s - first_s) for first, last in spans_s]
    for name, share, most_mb in zip(
        ("guard's process", "analysis", "companion"), shares, memory_mb, strict=True
    ):
        click.echo(f"{name:16} {share:5.1%} of a core, {most_mb:.1f} MB at the end")
    longest_ms = 1000 * max(record["longest_turn_s"] for _, _, record in readings[1:])
    click.echo(f"{health['rate_hz']:.0f} S/s a channel; longest turn {longest_ms:.1f} ms")
    click.echo(f"The analysis answered within {1000 * health['longest_analysis_s']:.0f} ms")
    is_over = sum(shares[:2]) > _MOST_SHARE or memory_mb[0] > _MOST_MB
    click.get_current_context().exit(is_tripped or (is_over and slow == 1))


if __name__ == "__main__":
    main()
