"""Orbits at a few speeds; with one probe, its waveform."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from whirlguard.desk.plots.canvas import BLUE, RED
from whirlguard.samples import Floats

_SAMPLE_COLOUR = "#aab6c2"


@dataclass(frozen=True, slots=True)
class Orbit:
    """Arrays have a row for each axis."""

    speed_rpm: float | None
    radius_mm: float
    outline_mm: Floats | None
    """The mean turn, from the tach mark."""
    has_mark: bool
    samples_mm: Floats | None = None
    angle_rad: Floats | None = None


def draw_orbits(figure: Figure, orbits: Sequence[Orbit], has_two_probes: bool) -> None:
    rows = math.ceil(len(orbits) / 3)
    figure.set_figheight(rows * (2.4 if has_two_probes else 1.9))
    figure.set_layout_engine("constrained", hspace=0.08)
    for index, orbit in enumerate(orbits):
        axes = figure.add_subplot(rows, 3, index + 1 + (len(orbits) == 1))
        (_draw_orbit if has_two_probes else _draw_waveform)(axes, orbit)
        reach_mm = 1.15 * orbit.radius_mm or 1.0
        axes.set_ylim(-reach_mm, reach_mm)
        axes.yaxis.set_major_locator(MaxNLocator(4, symmetric=True))
        if has_two_probes:
            axes.set(xlim=(-reach_mm, reach_mm), aspect="equal")
            axes.xaxis.set_major_locator(MaxNLocator(4, symmetric=True))
        speed = f"{orbit.speed_rpm:.0f} rpm" if orbit.speed_rpm else "No speed"
        axes.set_title(f"{speed}, radius {orbit.radius_mm:.3f} mm", size=8, loc="center")
        axes.tick_params(labelsize=7)


def _draw_orbit(axes: Axes, orbit: Orbit) -> None:
    if orbit.samples_mm is not None:
        axes.plot(*orbit.samples_mm, ".", color=_SAMPLE_COLOUR, ms=1.5)
    if orbit.outline_mm is not None:
        axes.plot(*np.hstack((orbit.outline_mm, orbit.outline_mm[:, :1])), color=BLUE)
        if orbit.has_mark:
            axes.plot(*orbit.outline_mm[:, 0], "o", color=RED, ms=4.5)
    axes.set_xlabel("y (mm)", labelpad=1)
    axes.set_ylabel("z (mm)", labelpad=1)


def _draw_waveform(axes: Axes, orbit: Orbit) -> None:
    if orbit.samples_mm is not None and orbit.angle_rad is not None:
        axes.plot(np.degrees(orbit.angle_rad) % 360, orbit.samples_mm[0], ".", color=_SAMPLE_COLOUR)
    if orbit.outline_mm is not None:
        wave_mm = np.append(orbit.outline_mm[0], orbit.outline_mm[0, 0])
        axes.plot(np.linspace(0, 360, len(wave_mm)), wave_mm, color=BLUE)
    axes.set(xlim=(0, 360), xticks=(0, 180, 360), xlabel="Shaft angle (°)", ylabel="mm")
