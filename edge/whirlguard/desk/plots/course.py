"""The course of a test against time, and an endurance run's trends against cycles."""

from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from whirlguard.config.limits import Limits
from whirlguard.desk.plots.canvas import BLUE, GREY, INK, RED, legend_below
from whirlguard.samples import Floats

Columns = Callable[[str], Floats]
"""A record field's values, with NaN for the unknown."""

_TRENDS = (
    ("critical_rpm", "Critical speed (rpm)", 1.0),
    ("top_radius_mm", "Largest radius (mm)", 1.0),
    ("top_rpm", "Top speed (rpm)", 1.0),
    ("damping_ratio", "Damping ratio", 1.0),
    ("unbalance_mm_s2", "Unbalance CU (10⁻⁶ mm·s²)", 1e6),
    ("runout_mm", "Runout (mm)", 1.0),
)


def draw_course(
    figure: Figure, time_s: Floats, field: Columns, limits: Limits, trip_s: float | None
) -> None:
    has_margin = bool(np.any(field("margin") < 1))
    figure.set_figheight(3.7 if has_margin else 3.0)
    panels = figure.subplots(2 + has_margin, sharex=True, height_ratios=(3, 2, 2)[: 2 + has_margin])
    unit, unit_s = (
        ("h", 3600) if time_s[-1] > 7200 else ("min", 60) if time_s[-1] > 1000 else ("s", 1)
    )
    time, marker = time_s / unit_s, "o" if len(time_s) < 20 else ""

    top_rpm = np.nan_to_num(field("speed_rpm")).max()
    final_rpm = np.nan_to_num(field("critical_rpm"))[-1]
    panels[0].plot(time, field("speed_rpm"), color=BLUE, marker=marker, clip_on=False)
    _draw_critical(panels[0], time, field)
    panels[0].set(ylabel="Speed (rpm)", ylim=(0, max(1.1 * top_rpm, 1.25 * final_rpm, 100)))
    if np.isnan(field("speed_rpm")).all():
        panels[0].set_yticks([])
        panels[0].text(0.5, 0.5, "Not known", ha="center", transform=panels[0].transAxes)

    top_mm = 1.1 * field("radius_mm").max() or 1.0
    panels[1].plot(time, field("radius_mm"), color=BLUE, marker=marker)
    if limits.radius_mm < 3 * top_mm:
        top_mm = max(top_mm, 1.1 * limits.radius_mm)
        panels[1].axhline(limits.radius_mm, color=GREY, ls=":", label="Limit")
    panels[1].set(ylabel="Radius (mm)", ylim=(0, top_mm))

    if has_margin:
        panels[2].plot(time, 100 * field("margin"), color=BLUE, marker=marker)
        if limits.margin:
            panels[2].axhline(100 * limits.margin, color=GREY, ls=":", label="Limit")
        panels[2].set(ylabel="Margin (%)", ylim=(min(0, panels[2].get_ylim()[0]), None))
    if trip_s is not None:
        for axes in panels:
            axes.axvline(trip_s / unit_s, color=INK, ls="--", lw=0.9, label="Trip")
    panels[-1].set_xlabel(f"Time ({unit})")
    figure.align_ylabels()
    legend_below(figure, *panels)


def draw_trends(figure: Figure, field: Columns) -> None:
    cycle = field("cycle")
    trends = [trend for trend in _TRENDS if np.isfinite(field(trend[0])).any()]
    rows = max(1, (len(trends) + 1) // 2)
    figure.set_figheight(0.3 + 1.45 * rows)
    for index, (name, title, scale) in enumerate(trends):
        axes, values = figure.add_subplot(rows, 2, index + 1), scale * field(name)
        axes.plot(cycle, values, color=BLUE, marker="o" if len(cycle) < 60 else "")
        if name == "critical_rpm":
            low, high = field("critical_low_rpm"), field("critical_high_rpm")
            axes.fill_between(cycle, low, high, color=BLUE, alpha=0.15, lw=0)
        # At least ±2%, so that a steady value does not look as if it wandered.
        middle, (bottom, top) = float(np.nanmedian(values)), axes.get_ylim()
        axes.set(title=title, ylim=(min(bottom, 0.98 * middle), max(top, 1.02 * middle)))
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
        if index >= len(trends) - 2:
            axes.set_xlabel("Cycle")


def _draw_critical(axes: Axes, time: Floats, field: Columns) -> None:
    if np.isfinite(field("critical_rpm")).any():
        low, high = field("critical_low_rpm"), field("critical_high_rpm")
        axes.plot(
            time, field("critical_rpm"), color=RED, lw=1, label="Critical speed, as then known"
        )
        axes.fill_between(time, low, high, color=RED, alpha=0.15, lw=0, label="95% interval")
