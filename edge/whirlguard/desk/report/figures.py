"""The report's plots, each with its caption. A plot that the evidence cannot fill is left out."""

import base64
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from matplotlib.figure import Figure

from whirlguard.desk.plots import canvas, response
from whirlguard.desk.plots.canvas import BLUE, ORANGE, SERIES, Drawing, legend_below
from whirlguard.desk.plots.course import draw_course, draw_trends
from whirlguard.desk.plots.orbits import draw_orbits
from whirlguard.desk.plots.response import FittedCurve, Trace
from whirlguard.desk.plots.waterfall import draw_slices, draw_spectra
from whirlguard.desk.report.evidence import Evidence
from whirlguard.desk.report.log import column
from whirlguard.desk.report.verdict import time_origin_s
from whirlguard.fit.white import WhiteFit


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
    if log.rising.items() or log.falling.items():
        caption = (
            "Each point is the largest radius in one window of about a quarter of a second."
            " White's fit follows these points. The whirlguard fit follows the once-per-turn (1X)"
            " part of the orbit, which leaves out noise and higher orders."
        )
        yield make_plot("Response curve", caption, partial(_draw_curve, evidence, white, safe_rpm))
    if any(probe_traces):
        has_phase = any(trace.lag_deg is not None for traces in probe_traces for trace in traces)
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
        return

    def draw(figure: Figure, is_full: bool = False) -> None:
        figure.set_figheight(3.1)
        draw_spectra(figure, spectra, evidence.lines, is_full=is_full)

    def draw_orders(figure: Figure) -> None:
        figure.set_figheight(2.6)
        draw_slices(figure, *waterfall.slices.sizes())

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
    if spectra.is_by_speed:
        caption = (
            "The size of each order. A peak in order k marks a resonance at k times its speed."
        )
        yield make_plot("Order slices", caption, draw_orders)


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
            f"Over {log.cycle_count} cycle(s). A falling critical speed, or a growing radius or"
            " runout, is a sign of wear. The band is the 95% interval."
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
    up, down = log.rising.items(), log.falling.items()
    first_order = "major_mm" if len(evidence.rig.probes) == 2 else "probe1_1x_mm_pk"
    measured = [each for each in up + down if first_order in each]
    traces = [
        Trace(
            "1X part",
            column(measured, "speed_rpm"),
            column(measured, first_order),
            colour="#b8c2cc",
        ),
        Trace("Sweep up", column(up, "speed_rpm"), column(up, "radius_mm"), colour=BLUE),
        Trace(
            "Sweep down", column(down, "speed_rpm"), column(down, "radius_mm"), None, ORANGE, True
        ),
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
    figure.set_figheight(4.3)
    axes = figure.subplots()
    limits = response.Limits(evidence.rig.limits.radius_mm, safe_rpm, trip)
    response.draw_response(axes, traces, estimate, curves, limits)
    axes.set_ylabel("Orbit radius (mm, zero to peak)")
    legend_below(figure, axes)


def _probe_traces(evidence: Evidence) -> list[list[Trace]]:
    """For each probe, the way up and the way down."""
    by_probe: list[list[Trace]] = []
    for index, probe in enumerate(evidence.rig.probes):
        by_probe.append([])
        name = f"probe{index + 1}_1x"
        for way, cells in (("up", evidence.log.rising), ("down", evidence.log.falling)):
            if windows := [each for each in cells.items() if f"{name}_mm_pk" in each]:
                lags_deg = column(windows, f"{name}_lag_deg")
                trace = Trace(
                    f"Probe {index + 1} ({probe.angle_deg:g}°), {way}",
                    column(windows, "speed_rpm"),
                    column(windows, f"{name}_mm_pk"),
                    lags_deg if np.isfinite(lags_deg).all() else None,
                    SERIES[index],
                    is_hollow=way == "down",
                )
                by_probe[-1].append(trace)
    return by_probe


def _draw_bode(probe_traces: list[list[Trace]], has_phase: bool, figure: Figure) -> None:
    figure.set_figheight(4.1 if has_phase else 2.8)
    panels = figure.subplots(1 + has_phase, sharex=True, squeeze=False)[:, 0]
    traces = [trace for traces in probe_traces for trace in traces]
    for trace in traces:
        panels[0].plot(trace.speed_rpm, trace.amplitude, "o", **trace.style)
    panels[0].set(
        ylabel="1X amplitude (mm)", ylim=(0, 1.1 * max(t.amplitude.max() for t in traces))
    )
    if has_phase:
        response.draw_lag(panels[1], traces)
    low_rpm, high_rpm = panels[0].get_xlim()
    panels[-1].set(
        xlabel="Speed (rpm)", xlim=(min(low_rpm, 0.95 * high_rpm), max(high_rpm, 1.05 * low_rpm))
    )
    figure.align_ylabels()
    legend_below(figure, panels[0])


def _draw_polars(probe_traces: list[list[Trace]], figure: Figure) -> None:
    figure.set_figheight(3.5)
    for index, traces in enumerate(probe_traces):
        axes = figure.add_subplot(1, len(probe_traces), index + 1, projection="polar")
        response.draw_polar(axes, traces)
    legend_below(figure, *figure.axes)
