"""The sweep's targets: creep-ups on many rigs, two soaks of a simulated day, and disk wear."""

import resource
import sys
import tempfile
import time
from collections import Counter
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import click

from whirlguard.config import Rig
from whirlguard.history import HistoryReader, HistoryWriter, history_path
from whirlguard.records import Record
from whirlguard_hil.endurance import SimulatedSweep, endurance_tables, shaft_for, usual_plan
from whirlguard_hil.rig import awkward_rig, plain_rig

_HINT = 1.2
_SETTLED = (0.80, 0.90)
_NEVER_PAST = 0.93
_SINKING = 0.15
_SOAK_CRITICAL_RPM = 3000.0
_SOAK_CAP_MB = 40.0  # small, so that the cap is at work for most of the day
_MOST_GROWTH_MB = 5.0
_PARTS = ("steady", "sinking", "creep-up", "disk")  # the soaks first: peak memory never falls
_EVENTS = ("trip", "warning", "finding")


def _name_of(event: Record) -> str:
    return f"{event['type']} {event.get('cause') or event['kind']}"


def _describe(event: Record) -> str:
    return f"{_name_of(event)} at {event['t_s']:.0f} s: {event['message']}"


def creep_ups(count: int, first_seed: int) -> bool:
    """Even seeds are plain rigs, and odd ones awkward."""
    ceilings, tops, misses, events = [], [], 0, Counter[str]()
    for seed in range(first_seed, first_seed + count):
        model = (awkward_rig if seed % 2 else plain_rig)(seed)
        rig = Rig.model_validate(endurance_tables(model.critical_rpm, _HINT * model.critical_rpm))
        records = list(SimulatedSweep(usual_plan(), rig, shaft_for(model, seed)).records())
        summary = records[-1]
        firsts = {_name_of(each): each for each in reversed(records) if each["type"] in _EVENTS}
        events.update(firsts.keys())
        for event in firsts.values():
            print(f"seed {seed}: {_describe(event)}")
        ceilings.append(summary["ceiling_rpm"] / model.critical_rpm)
        tops.append(summary["top_share"])
        is_settled = all(_SETTLED[0] <= share <= _SETTLED[1] for share in (ceilings[-1], tops[-1]))
        if not is_settled or summary["outcome"] != "finished":
            misses += 1
            print(
                f"seed {seed}: {summary['outcome']}, ceiling {ceilings[-1]:.1%}, top {tops[-1]:.1%}"
            )
    print(
        f"creep-up: {count - misses} of {count} settled in range with no trip;"
        f" ceilings {min(ceilings):.1%} to {max(ceilings):.1%}, median"
        f" {sorted(ceilings)[count // 2]:.1%}; highest speed {max(tops):.1%};"
        f" rigs with events: {dict(events) or 'none'}"
    )
    return misses <= 0.02 * count and max(tops) <= _NEVER_PAST


def soak(hours: float, sinking: float, folder: Path) -> bool:
    model = replace(awkward_rig(1, _SOAK_CRITICAL_RPM), wear_per_hour=sinking / hours)
    tables = endurance_tables(model.critical_rpm, _HINT * model.critical_rpm)
    tables["rig"]["state_dir"], tables["history"] = str(folder), {"max_mb": _SOAK_CAP_MB}
    rig = Rig.model_validate(tables)
    sweep = SimulatedSweep(usual_plan(hours=hours), rig, shaft_for(model))
    events, shares, memory_mb = Counter[str](), [], list[float]()
    for record in sweep.kept_records(print):
        if record["type"] in _EVENTS:
            events[_name_of(record)] += 1
            print(f"  {_describe(record)}")
        if record["type"] != "cycle":
            continue
        shares.append(record["ceiling_rpm"] / sweep.shaft.critical_rpm)
        if record["t_s"] >= (len(memory_mb) + 1) * hours * 3600 / 24:
            memory_mb.append(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)
            print(
                f"  {record['t_s'] / 3600:5.1f} h: cycle {record['cycle']}, ceiling"
                f" {record['ceiling_rpm']:.0f} rpm ({shares[-1]:.1%}), {memory_mb[-1]:.1f} MB,"
                f" {time.process_time():.0f} s of CPU"
            )
    if sweep.programme.outcome != "finished":
        print(
            f"soak: ended as {sweep.programme.outcome} after {len(shares)} cycles; {dict(events)}"
        )
        return False
    with HistoryReader(history_path(rig)) as history:
        kept = [each["cycle"] for each in history.cycles(history.run()["run"])]
    size_mb = history_path(rig).stat().st_size / 1e6
    print(
        f"soak of {hours:g} h, sinking {sinking:.0%}: {len(shares)} cycles, {len(kept)} in a"
        f" history of {size_mb:.1f} MB; ceiling {min(shares):.1%} to {max(shares):.1%}, highest"
        f" speed {sweep.top_share:.1%}; peak memory {memory_mb[0]:.1f} MB early and"
        f" {memory_mb[-1]:.1f} MB at the end; events: {dict(events) or 'none'}"
    )
    return (
        kept == list(range(1, len(shares) + 1))
        and size_mb <= _SOAK_CAP_MB
        and _SETTLED[0] <= min(shares) <= max(shares) <= _SETTLED[1]
        and memory_mb[-1] - memory_mb[0] <= _MOST_GROWTH_MB
    )


def _written_bytes() -> int:
    """What this process has handed to the kernel. Linux only."""
    return int(Path("/proc/self/io").read_text().split("wchar:")[1].split()[0])


def disk(folder: Path) -> None:
    """The history of ten cycles, written at the pace of a real rig."""
    model = awkward_rig(1, _SOAK_CRITICAL_RPM)
    tables = endurance_tables(model.critical_rpm, _HINT * model.critical_rpm)
    tables["rig"]["state_dir"] = str(folder)
    rig = Rig.model_validate(tables)
    sweep = SimulatedSweep(usual_plan(cycles=10), rig, shaft_for(model))
    started_unix_s, before_bytes = time.time(), _written_bytes()
    with closing(HistoryWriter(rig, print, lambda: sweep.shaft.time_s)) as history:
        for record in sweep.records():
            history.send(record | {"time_unix_s": round(started_unix_s + record["t_s"], 3)})
    hours = sweep.shaft.time_s / 3600
    print(
        f"disk: the history grows by {history_path(rig).stat().st_size / 1e6 / hours:.1f} MB an"
        f" hour, for which {(_written_bytes() - before_bytes) / 1e6 / hours:.0f} MB are written"
    )


@click.command()
@click.argument("parts", nargs=-1, type=click.Choice(_PARTS))
@click.option("--rigs", type=click.IntRange(1), default=100, show_default=True)
@click.option("--first-seed", type=click.IntRange(0), default=1000, show_default=True)
@click.option("--hours", type=click.FloatRange(0.1), default=24.0, show_default=True)
def main(parts: tuple[str, ...], rigs: int, first_seed: int, hours: float) -> None:
    """All parts by default. The status is 1 if a target is missed."""
    met = []
    for part in parts or _PARTS:
        with tempfile.TemporaryDirectory() as folder:
            if part == "creep-up":
                met.append(creep_ups(rigs, first_seed))
            elif part == "disk":
                disk(Path(folder))
            else:
                met.append(soak(hours, _SINKING if part == "sinking" else 0.0, Path(folder)))
    sys.exit(0 if all(met) else 1)


if __name__ == "__main__":
    main()
