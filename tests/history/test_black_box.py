"""The raw signals around a trip, and what replaying them gives."""

from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

from tests.support.kept_history import trip
from tests.support.rigs import make_rig, write_rig
from tests.support.signals import turning, with_edges
from whirlguard.config import load_rig
from whirlguard.files import open_recording
from whirlguard.guard import Guard
from whirlguard.history import BlackBox

RATE_HZ = 2000
FAULT_S = 12.34
UPTIME_S = 987_654.321


def healthy(seconds=18.0, **changes):
    usual = {"rpm": lambda t_s: 2000 + 20 * t_s, "noise_mm": 0.002, "centre_mm": 0.3 - 0.1j}
    return turning(seconds=seconds, rate_hz=RATE_HZ, **usual | changes)


def rising(usual, per_s):
    return lambda t_s: usual + per_s * np.maximum(t_s - FAULT_S, 0)


def with_probe(value):
    block = healthy()
    block.probes[1, block.time_s >= FAULT_S] = value
    return block


def without_pulses():
    block = healthy(tach="ramp")
    block.tach_level[block.time_s >= FAULT_S] = 0
    return block


FAULTS = {
    "radius": ("radius", lambda: healthy(radius_mm=rising(0.4, 0.5), tach="ramp")),
    "overspeed by edges": ("overspeed", lambda: healthy(rpm=rising(2900, 300))),
    "overspeed by samples": ("overspeed", lambda: healthy(rpm=rising(2900, 300), tach="square")),
    "frozen probe": ("probe", lambda: with_probe(0.0)),
    "missing probe": ("probe", lambda: with_probe(np.nan)),
    "no edges": ("tach", lambda: with_edges(healthy(), drop=lambda edges_s: edges_s > FAULT_S)),
    "no pulses": ("tach", without_pulses),
}


def in_parts(block, samples=137):
    return block.split(range(samples, len(block), samples))


def late(block):
    edges_s = None if block.tach_edges_s is None else block.tach_edges_s + UPTIME_S
    return replace(block, time_s=block.time_s + UPTIME_S, tach_edges_s=edges_s)


def times_s(path, rig):
    with open_recording(path, rig) as recording:
        return np.concatenate([block.time_s for block in recording.blocks()])


@pytest.mark.parametrize(("cause", "signals"), FAULTS.values(), ids=FAULTS)
def test_replaying_gives_the_same_trip_at_the_same_time(cli, tmp_path, cause, signals):
    rig_path = write_rig(tmp_path, limits={"radius_mm": 0.6, "speed_rpm": 3000})
    rig, trips = load_rig(rig_path), []
    guard = Guard(rig)
    with closing(BlackBox(rig, pytest.fail)) as box:
        for block in in_parts(late(signals())):
            box.add_block(block)
            for record in guard.feed(block):
                box.send(record)
                trips += [record] * (record["type"] == "trip")
    (path,) = rig.state_dir.glob("black-box/*")
    assert [each["cause"] for each in trips] == [cause]
    assert cli("replay", path, "--config", rig_path, "--json").records("trip") == trips
    first_s, last_s = times_s(path, rig)[[0, -1]] - trips[0]["t_s"]
    assert (-10.1 < first_s <= -10, 5 <= last_s < 5.1) == (True, True)


def run_box(rig, seconds, trips_s):
    with closing(BlackBox(rig, pytest.fail)) as box:
        for block in in_parts(healthy(seconds), RATE_HZ):
            box.add_block(block)
            for t_s in trips_s:
                if block.time_s[0] <= t_s <= block.time_s[-1]:
                    box.send(trip(t_s))
    return sorted(rig.state_dir.glob("black-box/*"))


def test_nothing_is_written_without_a_trip_or_for_one_from_before_the_start():
    rig = make_rig()
    with closing(BlackBox(rig, pytest.fail)) as box:
        box.send(trip(0.0))
        box.add_block(healthy(1))
    assert not rig.state_dir.exists()


def test_trips_that_overlap_get_a_box_each_and_a_stop_cuts_the_last_short():
    rig = make_rig()
    spans_s = [times_s(path, rig)[[0, -1]] for path in run_box(rig, 18, [11.5, 14.5])]
    assert np.array(spans_s) == pytest.approx(np.array([[1, 17], [4, 18]]), abs=0.001)


def test_what_led_to_the_trip_is_on_disk_at_once_and_silence_ends_the_box():
    rig, now_s = make_rig(), [0.0]
    with closing(BlackBox(rig, pytest.fail, lambda: now_s[0])) as box:
        before, after = healthy(2.1).split([2 * RATE_HZ])
        box.add_block(before)
        box.send(trip(2.0, "converter"))
        (path,) = rig.state_dir.glob("black-box/*")
        assert len(times_s(path, rig)) == len(before)
        box.add_block(after)
        now_s[0] = 4.0
        box.tick()
        assert len(times_s(path, rig)) == len(before) + len(after)


def test_the_cap_drops_the_oldest_boxes_but_never_the_newest_or_a_renamed_one():
    rig = make_rig(history={"max_mb": 1})
    (first,) = run_box(rig, 10, [9.0])
    first.rename(first.with_name("keep-me.wgr"))
    run_box(rig, 10, [9.0])
    names = [path.name for path in run_box(rig, 10, [9.0])]
    assert names == ["00002-20270115T080009Z-radius.wgr", "keep-me.wgr"]
