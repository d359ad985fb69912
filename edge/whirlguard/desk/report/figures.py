"""The report's plots, each with its caption. A plot that the evidence cannot fill is left out."""

import base64
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from matplotlib.figure import Figure

from whirlguard.desk.plots import canvas, response
from whirlguard.desk.plots.canvas import BLUE, ORANGE, Drawing, legend_below
from whirlguard.desk.plots.course import draw_course, draw_trends
from whirlguard.desk.plots.orbits import draw_orbits
from whirlguard.desk.plots.response import FittedCurve, Trace
from whirlguard.desk.plots.waterfall import OrderCurves, draw_slices, draw_spectra, order_curves
from whirlguard.desk.report.evidence import Evidence, stored_vectors
from whirlguard.desk.report.log import column
from whirlguard.desk.report.verdict import time_origin_s
from whirlguard.fit.points import major_radius
from whirlguard.fit.white import WhiteFit
from whirlguard.records import Record


@dataclass(frozen=True)
class Plot:
    title: str
    caption: str
    address: str
    """The picture itself, as a data URI."""


def make_plot(title: str, caption: str, drawing: Drawing) -> Plot:
    picture = base64.b64encode(canvas.render(drawing, "svg")).decode()
    return Plot(title, caption, f"data:image/svg+xml;base64,{picture}")


def response_plots(
    evidence: Evidence, white: WhiteFit | None, safe_rpm: float | None
) -> Iterator[Plot]:
    log, probe_traces = evidence.log, _probe_traces(evidence)
    if log.by_speed():
        caption = (
            "Each point is the largest radius in one window of about a quarter of a second. The"
            " once-per-turn (1X) part of the orbit leaves out noise and higher orders."
        )
        if evidence.curve.curve:
            caption += " The whirlguard fit follows that part."
        if white:
            caption += " White's fit follows the whole radius."
        yield make_plot("Response curve", caption, partial(_draw_curve, evidence, white, safe_rpm))
    if probe_traces:
        has_phase = all(t.lag_deg is not None for traces in probe_traces.values() for t in traces)
        caption = "Each probe's 1X motion, zero to peak. " + (
            "Through a critical speed the lag behind the tach mark grows by 180°."
            if has_phase
            else "A speed signal stood in for the tach, so there is no phase."
        )
        yield make_plot("Bode plot", caption, partial(_draw_bode, probe_traces, has_phase))
        if has_phase:
            caption = "The same 1X vectors, in mm, with lag clockwise. A resonance draws a loop."
            yield make_plot("Polar plot", caption, partial(_draw_polars, probe_traces))
    if evidence.orbits:
        yield _orbit_plot(evidence)


def spectrum_plots(evidence: Evidence) -> Iterator[Plot]:
    waterfall = evidence.waterfall
    spectra = waterfall and waterfall.spectra()
    if not (waterfall and spectra):
        yield from _stored_slices(evidence)
        return

    def draw(figure: Figure, is_full: bool = False) -> None:
        figure.set_figheight(2.9)
        draw_spectra(figure, spectra, evidence.lines, is_full=is_full)

    caption = (
        "The spectrum at each speed. Dotted lines are orders of the speed. A resonance stays at one"
        " frequency, and is marked by a dashed line where one was found."
        if spectra.is_by_speed
        else "The spectrum against time, since the speed hardly changed or was not known."
    )
    yield make_plot("Waterfall", caption, draw)
    if waterfall.has_two_probes and evidence.log.top_rpm:
        caption = (
            "Each frequency, split into whirl with the rotation and against it. Backward whirl"
            " comes from unequal supports or a rub."
        )
        yield make_plot("Full spectrum", caption, partial(draw, is_full=True))
    if sweeps := order_curves(waterfall):
        yield _slices_plot(sweeps)


def _stored_slices(evidence: Evidence) -> Iterator[Plot]:
    """With no raw signals there is no waterfall, but each window holds its 1X and 2X."""
    sweeps = []
    for way, stored in _sweeps(evidence):
        windows = [each for each in stored if "probe1_1x_lag_deg" in each]
        if windows and evidence.log.is_sweep:
            sizes_mm = [major_radius(stored_vectors(windows, k, evidence.rig)) for k in (1, 2)]
            speeds_rpm = column(windows, "speed_rpm")
            sweeps.append(OrderCurves(way == "up", speeds_rpm, np.array(sizes_mm)))
    if sweeps:
        yield _slices_plot(sweeps)


def _slices_plot(sweeps: list[OrderCurves]) -> Plot:
    def draw(figure: Figure) -> None:
        figure.set_figheight(2.4)
        draw_slices(figure, sweeps)

    caption = "The size of each order. A peak in order k marks a resonance at k times its speed."
    return make_plot("Order slices", caption, draw)


def course_plots(evidence: Evidence) -> Iterator[Plot]:
    log, origin_s = evidence.log, time_origin_s(evidence)
    if windows := log.timeline.items():
        caption = "The margin is how far the speed stood under the lowest likely critical speed."
        if not np.any(column(windows, "margin") < 1):
            caption = "The speed, and the largest radius in each window."
        if len(windows) < log.window_count:
            caption += " Each point is the window with the largest radius in its stretch of time."
        if log.trip and evidence.is_replay:
            caption += " A recording goes on after a trip."
        draw = partial(
            draw_course,
            time_s=column(windows, "t_s") - origin_s,
            field=partial(column, windows),
            limits=evidence.rig.limits,
            trip_s=log.trip["t_s"] - origin_s if log.trip else None,
        )
        yield make_plot("Course of the test", caption, draw)
    if cycles := log.cycles.items():
        caption = (
            "A falling critical speed, or a growing radius or runout, is a sign of wear. The band"
            " is the 95% interval."
        )
        yield make_plot(
            "Endurance trends", caption, partial(draw_trends, field=partial(column, cycles))
        )


def _orbit_plot(evidence: Evidence) -> Plot:
    has_two = len(evidence.rig.probes) == 2
    caption = "Each to its own scale. "
    if evidence.orbits[0].outline_mm is None:
        caption += "With no speed, only the samples can be shown."
    elif evidence.is_replay:
        caption += "Grey points are samples, and the line is the mean turn."
    else:
        caption += "Rebuilt from the 1X and 2X vectors that the history keeps."
    if has_two and evidence.orbits[0].has_mark:
        caption += " The dot is the tach mark."
    draw = partial(draw_orbits, orbits=evidence.orbits, has_two_probes=has_two)
    return make_plot("Orbits" if has_two else "Waveforms", caption, draw)


def _draw_curve(
    evidence: Evidence, white: WhiteFit | None, safe_rpm: float | None, figure: Figure
) -> None:
    log = evidence.log
    first_order = "major_mm" if len(evidence.rig.probes) == 2 else "probe1_1x_mm_pk"
    measured = [each for each in log.by_speed() if first_order in each]
    traces = [
        Trace(
            "1X part",
            column(measured, "speed_rpm"),
            column(measured, first_order),
            colour="#aab6c2",
            is_small=True,
        ),
        *(_sweep_trace(evidence, way, windows, "radius_mm") for way, windows in _sweeps(evidence)),
    ]
    names = ("critical_rpm", "critical_low_rpm", "critical_high_rpm")
    estimate = replace(evidence.curve, **{name: log.last.get(name) for name in names})
    curves = [FittedCurve("whirlguard fit", evidence.curve.radius_at)]
    if white:
        curves.append(FittedCurve(f"White's fit, {white.critical_rpm:.0f} rpm", white.radius_at))
    trip, timeline = None, log.timeline.items()
    if log.trip and log.trip.get("speed_rpm") and timeline:
        nearest = timeline[np.abs(column(timeline, "t_s") - log.trip["t_s"]).argmin()]
        trip = (log.trip["speed_rpm"], nearest["radius_mm"])
    figure.set_figheight(3.5)
    axes = figure.subplots()
    confirmed_rpm = safe_rpm if estimate.critical_rpm else None
    limits = response.Limits(evidence.rig.limits.radius_mm, confirmed_rpm, trip)
    response.draw_response(axes, traces, estimate, curves, limits)
    axes.set_ylabel("Orbit radius (mm, zero to peak)")
    legend_below(figure, axes, columns=3)


def _sweeps(evidence: Evidence) -> list[tuple[str, list[Record]]]:
    return [("up", evidence.log.rising.items()), ("down", evidence.log.falling.items())]


def _sweep_trace(
    evidence: Evidence, way: str, windows: list[Record], size: str, lag: str = ""
) -> Trace:
    """`size` and `lag` name the windows' fields."""
    lags_deg = column(windows, lag)
    return Trace(
        f"Sweep {way}",
        column(windows, "speed_rpm"),
        column(windows, size),
        lags_deg if np.isfinite(lags_deg).all() else None,
        BLUE if way == "up" else ORANGE,
        is_small=way == "down" and bool(evidence.log.rising.items()),
    )


def _probe_traces(evidence: Evidence) -> dict[str, list[Trace]]:
    """By each probe's title, the way up and the way down."""
    by_probe: dict[str, list[Trace]] = {}
    for number, probe in enumerate(evidence.rig.probes, 1):
        size, lag = f"probe{number}_1x_mm_pk", f"probe{number}_1x_lag_deg"
        for way, windows in _sweeps(evidence):
            if measured := [each for each in windows if size in each]:
                traces = by_probe.setdefault(f"Probe {number}, at {probe.angle_deg:g}°", [])
                traces.append(_sweep_trace(evidence, way, measured, size, lag))
    return by_probe


def _draw_bode(probe_traces: dict[str, list[Trace]], has_phase: bool, figure: Figure) -> None:
    figure.set_figheight(4.2 if has_phase else 2.8)
    grid = figure.subplots(1 + has_phase, len(probe_traces), sharex=True, squeeze=False)
    top_mm = 1.1 * max(t.amplitude.max() for traces in probe_traces.values() for t in traces)
    for panels, (title, traces) in zip(grid.T, probe_traces.items(), strict=True):
        for trace in traces:
            panels[0].plot(trace.speed_rpm, trace.amplitude, "o", **trace.style)
        panels[0].set(title=title, ylabel="1X amplitude (mm)", ylim=(0, top_mm or 1.0))
        if has_phase:
            response.draw_lag(panels[1], traces)
        panels[-1].set_xlabel("Speed (rpm)")
    low_rpm, high_rpm = grid[0, 0].get_xlim()
    grid[0, 0].set_xlim(min(low_rpm, 0.95 * high_rpm), max(high_rpm, 1.05 * low_rpm))
    figure.align_ylabels()
    legend_below(figure, *grid[0])


def _draw_polars(probe_traces: dict[str, list[Trace]], figure: Figure) -> None:
    figure.set_figheight(3.7)
    for index, (title, traces) in enumerate(probe_traces.items(), 1):
        axes = figure.add_subplot(1, len(probe_traces), index, projection="polar")
        axes.set_title(title)
        response.draw_polar(axes, traces)
    legend_below(figure, *figure.axes)
