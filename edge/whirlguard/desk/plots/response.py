"""Response against speed: the curve with its fits, Bode and polar."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from whirlguard.desk.plots import canvas
from whirlguard.desk.plots.canvas import GREEN, GREY, INK, PURPLE, RED, SERIES, legend_below
from whirlguard.files import SpeedTable
from whirlguard.fit import Estimate, orbit_radius
from whirlguard.samples import Flags, Floats

_MOST_POINTS = 1500
_LEAST_LAG_SPAN_DEG = 90.0  # any less would make noise look like a change
_FARTHEST_CRITICAL = 2.0  # times the top speed; any farther would squash the data


@dataclass(frozen=True)
class Trace:
    """Measured points."""

    label: str
    speed_rpm: Floats
    amplitude: Floats
    lag_deg: Floats | None = None
    colour: str = INK
    is_small: bool = False
    """So that it shows on top of a trace that it follows."""

    @property
    def style(self) -> dict[str, Any]:
        size = 2.0 if self.is_small else 4.0
        return {"label": self.label, "color": self.colour, "mew": 0, "ms": size}

    @property
    def shown(self) -> slice:
        return slice(None, None, 1 + len(self.speed_rpm) // _MOST_POINTS)


class FittedCurve(NamedTuple):
    label: str
    amplitude_at: Callable[[Floats], Floats | None]


@dataclass(frozen=True)
class Limits:
    radius: float | None = None
    safe_rpm: float | None = None
    trip: tuple[float, float] | None = None
    """Speed and radius."""


def draw_response(
    axes: Axes,
    traces: Sequence[Trace],
    estimate: Estimate,
    curves: Sequence[FittedCurve],
    limits: Limits,
) -> None:
    """Each curve is drawn on beyond the data, up to the critical speed."""
    traces = [trace for trace in traces if len(trace.speed_rpm)]
    end_rpm = 1.05 * max((trace.speed_rpm.max() for trace in traces), default=1.0) or 1.0
    top = 1.15 * max((trace.amplitude.max() for trace in traces), default=1.0) or 1.0
    for trace in traces:
        axes.plot(trace.speed_rpm[trace.shown], trace.amplitude[trace.shown], "o", **trace.style)
    if estimate.critical_rpm is not None:
        top *= 1.6 if estimate.critical_rpm > end_rpm else 1.0
        wanted_rpm = 1.05 * min(estimate.critical_high_rpm or 0, 1.2 * estimate.critical_rpm)
        end_rpm = float(np.clip(wanted_rpm, end_rpm, _FARTHEST_CRITICAL * end_rpm))
        _mark_critical(axes, estimate, end_rpm)
    speeds_rpm = np.linspace(0, end_rpm, 500)
    for curve, colour, dashes in zip(curves, (INK, PURPLE), ("-", "--"), strict=False):
        if (amplitude := curve.amplitude_at(speeds_rpm)) is not None:
            axes.plot(
                speeds_rpm, amplitude, dashes, color=colour, lw=1, label=curve.label, zorder=1.9
            )
    if limits.radius is not None and limits.radius < 1.5 * top:
        top = max(top, 1.1 * limits.radius)
        axes.axhline(limits.radius, color=GREY, ls=":", label="Radius limit")
    if limits.safe_rpm is not None and limits.safe_rpm < end_rpm:
        axes.axvline(limits.safe_rpm, color=GREEN, ls="-.", lw=1, label="Highest safe speed")
    if limits.trip is not None:
        axes.plot(*limits.trip, "X", color=RED, mec="white", ms=10, label="Trip")
    axes.set(xlim=(0, end_rpm), ylim=(0, top), xlabel="Speed (rpm)")


def _mark_critical(axes: Axes, estimate: Estimate, end_rpm: float) -> None:
    best, low, high = estimate.critical_rpm, estimate.critical_low_rpm, estimate.critical_high_rpm
    if best and best < end_rpm:
        axes.axvline(best, color=RED, lw=1, label=f"Critical speed, {best:.0f} rpm")
    if low and high and low < end_rpm:
        label = f"95% interval, {low:.0f} to {high:.0f}"
        axes.axvspan(low, high, color=RED, alpha=0.12, lw=0, label=label)


def draw_lag(axes: Axes, traces: Sequence[Trace]) -> None:
    """Lags are cut where no points lie, so that a curve across 0° stays whole."""
    known = [(trace, trace.lag_deg) for trace in traces if trace.lag_deg is not None]
    middles_deg: list[float] = []
    for trace, lag_deg in known:
        start_deg = _start_after_widest_gap(lag_deg)
        unbroken_deg = (lag_deg[trace.shown] - start_deg) % 360 + start_deg
        middles_deg.append(float(np.median(unbroken_deg)))
        unbroken_deg -= 360 * round((middles_deg[-1] - middles_deg[0]) / 360)  # beside the first
        axes.plot(trace.speed_rpm[trace.shown], unbroken_deg, "o", **trace.style)
    low_deg, high_deg = axes.get_ylim()
    spare_deg = max(0.0, _LEAST_LAG_SPAN_DEG - (high_deg - low_deg)) / 2
    axes.set_ylim(high_deg + spare_deg, low_deg - spare_deg)
    axes.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 1.5, 3, 4.5, 6, 9], integer=True))
    axes.yaxis.set_major_formatter(lambda lag_deg, _: f"{lag_deg % 360:g}")
    axes.set(xlabel="Speed (rpm)", ylabel="Phase lag (°)")


def _start_after_widest_gap(lags_deg: Floats) -> float:
    ordered = np.sort(lags_deg % 360)
    gaps = np.diff(ordered, append=ordered[0] + 360)
    middle = float(ordered[gaps.argmax()] + gaps.max() / 2)
    return middle - 360 if middle > 180 else middle


def draw_polar(axes: Any, traces: Sequence[Trace]) -> None:
    """0° is at the top, and lag grows clockwise. The ends and the peak carry their speeds."""
    axes.set_theta_zero_location("N")
    axes.set_theta_direction(-1)
    axes.yaxis.set_major_locator(MaxNLocator(4))
    axes.tick_params(labelsize=7, pad=0)
    known = [(each, each.lag_deg) for each in traces if each.lag_deg is not None]
    if not any(len(lag_deg) for _, lag_deg in known):
        return
    for trace, lag_deg in known:
        axes.plot(
            np.radians(lag_deg[trace.shown]), trace.amplitude[trace.shown], "o", **trace.style
        )
    speeds = np.concatenate([trace.speed_rpm for trace, _ in known])
    sizes = np.concatenate([trace.amplitude for trace, _ in known])
    lags = np.radians(np.concatenate([lag_deg for _, lag_deg in known]))
    axes.set_ylim(0, 1.15 * sizes.max() or 1.0)
    axes.set_rlabel_position(np.degrees(lags[sizes.argmax()]) + 200)
    points, labelled = sizes * np.exp(1j * lags), list[int]()
    for index in (int(sizes.argmax()), int(speeds.argmin()), int(speeds.argmax())):
        if all(abs(points[index] - points[other]) > 0.25 * sizes.max() for other in labelled):
            labelled.append(index)
            axes.annotate(
                f"{speeds[index]:.0f} rpm",
                (lags[index], sizes[index]),
                (6, 6),
                textcoords="offset points",
                fontsize=7,
                bbox={"fc": "white", "ec": "none", "alpha": 0.8, "pad": 0.5},
            )


def save_table_fit(
    path: Path,
    table: SpeedTable,
    used: Flags,
    estimate: Estimate,
    curves: Sequence[FittedCurve],
    title: str = "",
) -> None:
    """The plot of `fit`. `used` marks the rows that were fitted; `curves` holds at most two."""
    speeds = table.speed_rpm
    lags = [probe.lag_deg for probe in table.probes if probe.lag_deg is not None]
    has_all_lags = len(lags) == len(table.probes)
    radius = orbit_radius(
        [probe.amplitude for probe in table.probes], lags if has_all_lags else None
    )
    traces = [
        Trace("Measured", speeds[used], radius[used], colour=SERIES[0]),
        Trace("Left out", speeds[~used], radius[~used], colour=GREY),
    ]
    names = [f"Lag, {canvas.plain(probe.name, 20)}" for probe in table.probes]
    names = names if len(names) > 1 else ["Lag"]
    probes = [
        Trace(name, speeds, probe.amplitude, probe.lag_deg, colour)
        for name, probe, colour in zip(names, table.probes, SERIES[1:], strict=False)
    ]

    def draw(figure: Figure) -> None:
        figure.set_figheight(5.6 if lags else 4.0)
        grid = figure.add_gridspec(2, height_ratios=(2, 1)) if lags else figure.add_gridspec(1)
        axes = figure.add_subplot(grid[0])
        draw_response(axes, traces, estimate, curves, Limits())
        unit = " (mm, zero to peak)" if table.probes[0].is_mm else ""
        axes.set_ylabel(("Orbit radius" if len(probes) == 2 else "Amplitude") + unit)
        if all(curve.amplitude_at(speeds) is None for curve in curves):
            axes.set_title("The data do not bound the critical speed")
        if lags:
            axes.set_xlabel("")
            draw_lag(figure.add_subplot(grid[1], sharex=axes), probes)
        legend_below(figure, *figure.axes, columns=3)

    canvas.save(draw, path, title)
