"""Gathers what a report rests on, from a recording or from the history."""

import time
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain
from pathlib import Path

import numpy as np

from whirlguard.config import Rig
from whirlguard.desk.cells import Cells
from whirlguard.desk.plots.orbits import Orbit
from whirlguard.desk.replaying import replay_windows
from whirlguard.desk.report.log import RunLog, column
from whirlguard.desk.waterfall import Line, Waterfall, find_lines
from whirlguard.desk.waterfall.lines import likely_critical
from whirlguard.errors import InputError
from whirlguard.fit import Estimate
from whirlguard.fit.table import fit_table
from whirlguard.history import HistoryReader
from whirlguard.measure.geometry import Geometry
from whirlguard.measure.window import HIGHEST_ORDER, Window, orbit_outline
from whirlguard.records import Record
from whirlguard.samples import Block, Complexes

_ORBIT_CHOICES = 64
_ORBITS_SHOWN = 6
_OUTLINE_POINTS = 96
_TURNS_SHOWN = 4
_SAMPLES_SHOWN = 500


@dataclass
class Evidence:
    rig: Rig
    log: RunLog
    facts: list[tuple[str, str]]
    """Where the data came from, as labels and values."""
    curve: Estimate
    """Only for drawing: the report's figures come from the log's last window."""
    orbits: list[Orbit]
    is_replay: bool
    waterfall: Waterfall | None = None
    lines: list[Line] = field(default_factory=list)
    impact: Record | None = None
    warnings: list[str] = field(default_factory=list)

    @cached_property
    def critical_line(self) -> Line | None:
        return None if self.waterfall is None else likely_critical(self.lines, self.waterfall)


def from_recording(blocks: Iterable[Block], rig: Rig, name: str) -> Evidence:
    log, waterfall = RunLog(rig.limits.radius_mm), Waterfall(rig)
    orbits = Cells(_ORBIT_CHOICES, _wider_orbit, width=1.0)

    def on_window(window: Window) -> None:
        waterfall.add(window)
        if window.speed_rpm != 0:
            orbits.add(window.speed_rpm or -1.0, _measured_orbit(window))

    estimate = replay_windows(blocks, rig, on_window, log.add)
    return Evidence(
        rig,
        log,
        [("Recording", name)],
        estimate,
        _spread(orbits.items()),
        is_replay=True,
        waterfall=waterfall,
        lines=find_lines(waterfall),
    )


def from_history(path: Path, number: int | None, rig: Rig) -> Evidence:
    """The last run when no number is given."""
    log = RunLog(rig.limits.radius_mm)
    with HistoryReader(path) as history:
        run = history.run(number)
        if run.get("rig", rig.name) != rig.name:
            cause = f"was made on rig {run['rig']!r}, and the rig file is for {rig.name!r}"
            raise InputError(cause, path, f"run {run['run']}")
        readers = (history.windows, history.events, history.cycles)
        for record in chain.from_iterable(read(run["run"]) for read in readers):
            log.add(record)
    facts = [("History", f"run {run['run']}")]
    if "started_unix_s" in run:
        started = time.strftime("%Y-%m-%d %H:%M %Z", time.localtime(run["started_unix_s"]))
        facts.append(("Started", started))
    if "plan" in run:
        facts.append(
            ("Plan", f"{run['plan']} ({run.get('outcome', 'unfinished').replace('_', ' ')})")
        )
    warnings = []
    if log.window_count < run.get("windows", 0):
        warnings.append(
            f"The history's size cap has left {log.window_count} of this run's {run['windows']}"
            " windows, and the plots show only those."
        )
    if not run.get("closed"):
        warnings.append("The run was still going, or had been cut off, when this was written.")
    log.last = log.last or run
    log.start_s = run.get("start_s", log.start_s)
    log.top_rpm = max(log.top_rpm, run.get("top_rpm", 0.0))
    windows = [each for each in log.by_speed() if f"probe{len(rig.probes)}_1x_lag_deg" in each]
    orbits = _spread([_stored_orbit(window, rig) for window in windows])
    return Evidence(rig, log, facts, _refitted(windows, log, rig), orbits, False, warnings=warnings)


def _wider_orbit(first: Orbit, second: Orbit) -> Orbit:
    return max(first, second, key=lambda orbit: orbit.radius_mm)


def _measured_orbit(window: Window) -> Orbit:
    count = int(np.searchsorted(window.angle_rad, _TURNS_SHOWN * 2 * np.pi))
    shown = slice(0, count, 1 + count // _SAMPLES_SHOWN)
    return Orbit(
        window.speed_rpm,
        window.radius_mm,
        window.outline_mm(_OUTLINE_POINTS) if window.turns else None,
        window.has_phase,
        window.motion_mm[:, shown].copy(),
        window.angle_rad[shown].copy(),
    )


def stored_vectors(windows: list[Record], order: int, rig: Rig) -> Complexes:
    """By axis and window."""
    names = [f"probe{number}_{order}x" for number in range(1, len(rig.probes) + 1)]
    sizes_mm = np.nan_to_num([column(windows, f"{name}_mm_pk") for name in names])
    lags_deg = np.nan_to_num([column(windows, f"{name}_lag_deg") for name in names])
    return np.asarray(
        Geometry(rig.probes).to_axes @ (sizes_mm * np.exp(-1j * np.radians(lags_deg)))
    )


def _stored_orbit(window: Record, rig: Rig) -> Orbit:
    orders_mm = np.zeros((len(rig.probes), HIGHEST_ORDER + 1), complex)
    for order in (1, 2):
        orders_mm[:, order] = stored_vectors([window], order, rig)[:, 0]
    outline_mm = orbit_outline(orders_mm, _OUTLINE_POINTS)
    return Orbit(window["speed_rpm"], window["radius_mm"], outline_mm, has_mark=True)


def _refitted(windows: list[Record], log: RunLog, rig: Rig) -> Estimate:
    """The history holds the fit's figures but not its curve. A curve that differs is not drawn."""
    if "critical_rpm" not in log.last or not windows:
        return Estimate()
    vectors = stored_vectors(windows, 1, rig)
    again = fit_table(
        column(windows, "speed_rpm"),
        np.abs(vectors),
        -np.degrees(np.angle(vectors)),
        hint_rpm=rig.shaft.critical_hint_rpm,
    )
    low_rpm, high_rpm = log.last["critical_low_rpm"], log.last["critical_high_rpm"]
    return again if 0.98 * low_rpm <= (again.critical_rpm or 0) <= 1.02 * high_rpm else Estimate()


def _spread(orbits: list[Orbit]) -> list[Orbit]:
    """A few at evenly spaced speeds, with the widest in place of its nearest."""
    orbits = [orbit for orbit in orbits if orbit.speed_rpm] or orbits
    if not orbits:
        return []
    speeds_rpm = np.array([orbit.speed_rpm or 0.0 for orbit in orbits])
    is_steady = speeds_rpm[0] > 0.97 * speeds_rpm[-1]
    wanted_rpm = np.linspace(speeds_rpm[0], speeds_rpm[-1], 1 if is_steady else _ORBITS_SHOWN)
    chosen = np.abs(speeds_rpm - wanted_rpm[:, None]).argmin(axis=1)
    widest = int(np.argmax([orbit.radius_mm for orbit in orbits]))
    chosen[np.abs(wanted_rpm - speeds_rpm[widest]).argmin()] = widest
    return [orbits[index] for index in np.unique(chosen)]
