"""From a window's last sample, through the real service on emulated chips, to those who watch."""

import json
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.telemetry.chromium import chromium
from benchmarks.telemetry.instruments import SETTINGS, dashboard, spread_ms, subscriber
from benchmarks.telemetry.run_up import rig_named
from whirlguard.records import Record
from whirlguard_hil.bench.emulated import EmulatedBench
from whirlguard_hil.bench.host import may_raise_priority
from whirlguard_hil.bench.play import scenario_blocks
from whirlguard_hil.bench.scenario import Scenario
from whirlguard_hil.bench.stage import set_stage
from whirlguard_hil.broker import mosquitto_broker

_LENGTH_S = 70.0
_SETTLING_S = 8.0  # the service connects, and the page loads its plotting library
# Each window has a speed of its own, which tells when it was painted.
_NOTE_PAINTS = """() => {
    window.painted = {};
    const speed = document.getElementById("speed");
    new MutationObserver(() => {
        const shown = speed.textContent;
        requestAnimationFrame(() => (painted[shown] ??= Date.now() / 1000));
    }).observe(speed, { childList: true });
}"""


def to_subscriber() -> Iterator[str]:
    with mosquitto_broker(SETTINGS) as broker:
        windows = _play(broker.port)
    yield f"window to subscriber: {spread_ms([each['came_s'] - each['t_s'] for each in windows])}"


def to_page() -> Iterator[str]:
    yield from _to_page("page, 1440 x 1300", width=1440, height=1300, slowdown=1)


def to_phone() -> Iterator[str]:
    yield from _to_page("phone, a quarter of the processor", width=390, height=1500, slowdown=4)


def _to_page(label: str, width: int, height: int, slowdown: int) -> Iterator[str]:
    with (
        mosquitto_broker(SETTINGS) as broker,
        dashboard(broker.port) as (address, _),
        chromium() as browser,
    ):
        page = browser.new_page(viewport={"width": width, "height": height})
        tools = page.context.new_cdp_session(page)
        tools.send("Emulation.setCPUThrottlingRate", {"rate": slowdown})
        page.goto(address)
        page.evaluate(_NOTE_PAINTS)
        windows = _play(broker.port)
        painted_unix_s = page.evaluate("painted")
    boot_unix_s = time.time() - time.monotonic()
    delays_s, shown_unix_s = [], None
    for window in reversed(windows):  # one that the page skipped counts until the next is shown
        shown_unix_s = painted_unix_s.get(f"{window['speed_rpm']:,.0f} rpm", shown_unix_s)
        if shown_unix_s:
            delays_s.append(shown_unix_s - boot_unix_s - window["t_s"])
    yield f"window to {label}: {spread_ms(delays_s)}"


def _play(port: int) -> list[Record]:
    """The windows, with their ends and their arrivals on the machine's monotonic clock."""
    windows: list[Record] = []

    def take(_: str, payload: bytes) -> None:
        windows.append({"came_s": time.monotonic()} | json.loads(payload))

    ramp = {"at_s": 0.0, "do": "speed", "value": 5000.0, "ramp_s": _LENGTH_S}
    shaft = {"duration_s": _LENGTH_S, "radius_mm": 0.5}
    scenario = Scenario.model_validate({"version": 1, "shaft": shaft, "steps": [ramp]})
    rig = rig_named("bench", port)
    with subscriber(port, ["whirlguard/+/window"], take), tempfile.TemporaryDirectory() as folder:
        blocks, priority = scenario_blocks(rig, scenario, None), may_raise_priority()
        stage = set_stage(Path(folder), rig, scenario, blocks, may_stall=not priority)
        for _ in EmulatedBench(stage, None, priority).records():
            pass
        assert stage.epoch_s is not None
        origin_s = stage.epoch_s - stage.start_s
    settled = (each for each in windows if _SETTLING_S < each["t_s"] < _LENGTH_S - 2)
    return [each | {"t_s": origin_s + each["t_s"]} for each in settled]
