"""Two hundred publishers through one Mosquitto, to a historian and to the list page."""

import json
import multiprocessing
import time
from collections import defaultdict
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

from benchmarks.processes import cpu_s, resident_mb
from benchmarks.telemetry.chromium import chromium
from benchmarks.telemetry.instruments import SETTINGS, dashboard, spread_ms, subscriber, wait_until
from benchmarks.telemetry.run_up import rig_named, run_up
from whirlguard.records import Record, to_json
from whirlguard.telemetry import Publisher
from whirlguard_hil.broker import mosquitto_broker

_RIGS = 200
_PROCESSES = 4  # in one, the publishers would queue for the interpreter's lock
_WINDOWS = 160
_INTERVAL_S = 0.25
_WATCH_THE_LIST = """async (milliseconds) => {
    const rows = document.getElementById("rows");
    const [changedMs, gaps] = [new Map(), []];
    new MutationObserver((changes) => {
        for (const { target } of changes.filter((each) => each.target.matches(".speed"))) {
            const nowMs = performance.now();
            if (changedMs.has(target)) gaps.push((nowMs - changedMs.get(target)) / 1000);
            changedMs.set(target, nowMs);
        }
    }).observe(rows, { childList: true, subtree: true });
    let stale = 0;
    for (const endMs = performance.now() + milliseconds; performance.now() < endMs; ) {
        await new Promise((wake) => setTimeout(wake, 100));
        stale = Math.max(stale, rows.querySelectorAll(".stale").length);
    }
    return { gaps, stale, rows: changedMs.size };
}"""


def fleet() -> Iterator[str]:
    arrived: set[tuple[str, int]] = set()
    delays_s: list[float] = []
    state_sizes: list[int] = []

    def take(topic: str, payload: bytes) -> None:
        record = json.loads(payload)
        if record["type"] == "state":
            state_sizes.append(len(payload))
            return
        arrived.add((topic.split("/")[1], record["seq"]))
        delays_s.append(time.time() - record["time_unix_s"])

    topics = [f"whirlguard/+/{leaf}" for leaf in ("window", "history", "state")]
    with (
        mosquitto_broker(SETTINGS) as broker,
        subscriber(broker.port, topics, take),
        dashboard(broker.port) as (address, dashboard_pid),
        chromium() as browser,
        ProcessPoolExecutor(_PROCESSES, multiprocessing.get_context("spawn")) as pool,
    ):
        pairs = _windows_with_pictures(broker.port)
        page = browser.new_page(viewport={"width": 1440, "height": 1000})
        page.goto(address)
        shares = [range(first, _RIGS, _PROCESSES) for first in range(_PROCESSES)]
        sending = [pool.submit(_publish, broker.port, share, pairs) for share in shares]
        wait_until(lambda: len(arrived) >= 8 * _RIGS, 120)
        pids = {"Mosquitto": broker.pid or 0, "the dashboard": dashboard_pid}
        before_s, began_s = {name: cpu_s(pid) for name, pid in pids.items()}, time.monotonic()
        seen = page.evaluate(_WATCH_THE_LIST, 1000 * (_WINDOWS * _INTERVAL_S - 10))
        for name, pid in pids.items():
            share = (cpu_s(pid) - before_s[name]) / (time.monotonic() - began_s)
            yield f"{name}: {share:.0%} of a core, {resident_mb(pid):.0f} MB"
        rate = _RIGS * _WINDOWS / max(each.result() for each in sending)
        wait_until(lambda: len(arrived) == _RIGS * _WINDOWS, 20)
    lost = _RIGS * _WINDOWS - len(arrived)
    yield f"{_RIGS} rigs, {rate:.0f} windows a second: {_RIGS * _WINDOWS} sent, {lost} lost"
    yield f"  to the subscriber: {spread_ms(delays_s)}"
    yield f"  list page: {seen['rows']} rows live, at most {seen['stale']} stale"
    yield f"  between a row's changes: {spread_ms(seen['gaps'])}"
    window_bytes, picture_bytes = (max(len(to_json(pair[i])) for pair in pairs) for i in (0, 1))
    yield f"  bytes: window {window_bytes}, picture {picture_bytes}, state {max(state_sizes)}"


def _windows_with_pictures(port: int) -> list[tuple[Record, Record]]:
    by_type = defaultdict(list)
    for record in run_up(rig_named("model", port)):
        by_type[record["type"]].append(record)
    pairs = zip(by_type["window"], by_type["picture"], strict=True)
    return [pair for pair in pairs if pair[0]["speed_rpm"] > 200 and not pair[0]["tripped"]]


def _publish(port: int, rigs: range, pairs: list[tuple[Record, Record]]) -> float:
    """Each rig is at its own point of the run-up. Returns how long the sending took."""
    publishers = [Publisher(rig_named(f"rig-{index}", port)) for index in rigs]
    wait_until(lambda: all(publisher.connected for publisher in publishers), 60)
    began_s = time.monotonic()
    for turn in range(_WINDOWS):
        for index, publisher in zip(rigs, publishers, strict=True):
            time.sleep(max(began_s + (turn + index / _RIGS) * _INTERVAL_S - time.monotonic(), 0))
            for record in pairs[(turn + index) % len(pairs)]:
                publisher.send(record | {"t_s": turn * _INTERVAL_S})
    length_s = time.monotonic() - began_s
    with ThreadPoolExecutor(20) as closers:
        closers.map(Publisher.close, publishers)
    return length_s
