"""The waterfall, the full spectrum and the order slices."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure, FigureBase
from matplotlib.ticker import NullFormatter

from whirlguard.desk.plots.canvas import GREY, INK, RED, SERIES
from whirlguard.desk.waterfall import Line, Spectra, Waterfall
from whirlguard.samples import Floats

_ORDERS_SHOWN = 4.4
_LEAST_SPAN_HZ = 130.0
_DEPTH = 1e4


class OrderCurves(NamedTuple):
    """One sweep. Sizes have a row for each order, from the first."""

    is_rising: bool
    speeds_rpm: Floats
    sizes_mm: Floats


def draw_all(
    figure: Figure, waterfall: Waterfall, lines: Sequence[Line], max_hz: float | None
) -> None:
    """Every view that the recording allows, one under another."""
    spectra = waterfall.spectra()
    assert spectra is not None
    sweeps = order_curves(waterfall)
    count = 1 + waterfall.has_two_probes + bool(sweeps)
    figure.set_figheight(3.2 * count)
    panels = list(figure.subfigures(count, squeeze=False)[:, 0])
    draw_spectra(panels.pop(0), spectra, lines, max_hz).set_title("Waterfall", pad=14)
    if waterfall.has_two_probes:
        axes = draw_spectra(panels.pop(0), spectra, lines, max_hz, is_full=True)
        axes.set_title("Full spectrum", pad=14)
    if sweeps:
        draw_slices(panels.pop(0), sweeps).set_title("Order slices")


def draw_spectra(
    figure: FigureBase,
    spectra: Spectra,
    lines: Sequence[Line],
    max_hz: float | None = None,
    *,
    is_full: bool = False,
) -> Axes:
    """Colour is the radius. In the full spectrum, backward whirl is on the left."""
    end_hz = min(max_hz or _span_hz(spectra, lines, is_full), spectra.frequency_hz[-1])
    shown = spectra.frequency_hz <= end_hz
    hz, radius_mm = spectra.frequency_hz[shown], spectra.radius_mm[:, shown]
    if is_full:
        hz = np.concatenate((-hz[:0:-1], hz))
        backward_mm = spectra.backward_mm[:, shown][:, :0:-1]
        radius_mm = np.hstack((backward_mm, spectra.forward_mm[:, shown]))
    rows = spectra.speed_rpm if spectra.is_by_speed else spectra.time_s
    top_um = max(1e3 * radius_mm.max(), 1e-2)
    floor_um = float(np.clip(1e3 * np.median(radius_mm), top_um / _DEPTH, top_um / 30))
    axes = figure.subplots()
    edges = _edges(rows)
    mesh = axes.pcolormesh(
        _edges(hz),
        edges,
        np.maximum(1e3 * radius_mm, floor_um),
        norm=LogNorm(floor_um, top_um),
        cmap="YlGnBu",
        rasterized=True,
    )
    bar = figure.colorbar(mesh, ax=axes, label="Radius (µm)", pad=0.05, aspect=30)
    bar.ax.yaxis.set_major_formatter("{x:g}")
    bar.ax.yaxis.set_minor_formatter(NullFormatter())
    axes.grid(False)
    axes.set(
        xlim=(hz[0], hz[-1]),
        ylim=(edges[0], edges[-1]),
        xlabel="← backward whirl      Frequency (Hz)      forward whirl →"
        if is_full
        else "Frequency (Hz)",
        ylabel="Speed (rpm)" if spectra.is_by_speed else "Time (s)",
    )
    for sign in (1, -1) if is_full else (1,):
        _draw_orders(axes, sign * spectra.speed_rpm / 60, rows, end_hz, 4 if is_full else 8)
        _draw_lines(axes, lines, sign, end_hz)
    return axes


def _span_hz(spectra: Spectra, lines: Sequence[Line], is_full: bool) -> float:
    top_hz = np.nan_to_num(spectra.speed_rpm).max() / 60
    strongest_hz = spectra.frequency_hz[spectra.radius_mm.max(axis=0).argmax()]
    # With no speed to go by, the strongest line is most likely 1X.
    span_hz = _ORDERS_SHOWN * (top_hz or strongest_hz) * (0.75 if is_full else 1.0)
    resonances_hz = [1.1 * line.frequency_hz for line in lines if line.kind == "resonance"]
    return float(max([span_hz, _LEAST_SPAN_HZ, *resonances_hz]))


def _edges(middles: Floats) -> Floats:
    if len(middles) == 1:
        return np.array([middles[0] - 0.5, middles[0] + 0.5])
    between = (middles[1:] + middles[:-1]) / 2
    first, last = 2 * middles[0] - between[0], 2 * middles[-1] - between[-1]
    return np.array([first, *between, last])


def _draw_orders(axes: Axes, speed_hz: Floats, rows: Floats, end_hz: float, count: int) -> None:
    for order in range(1, count + 1):
        inside = np.flatnonzero((np.abs(order * speed_hz) < 0.97 * end_hz) & (speed_hz != 0))
        if not len(inside):
            continue
        axes.plot(order * speed_hz, rows, color=INK, lw=0.5, ls=(0, (2, 5)), alpha=0.7)
        last = inside[-1]
        axes.annotate(
            f"{int(np.sign(speed_hz[last])) * order}X".replace("-", "−"),
            (order * speed_hz[last], rows[last]),
            (-7 * np.sign(speed_hz[last]), -3),  # beside the order, not on it
            textcoords="offset points",
            ha="right" if speed_hz[last] > 0 else "left",
            va="top",
            size=7,
            bbox={"fc": "white", "ec": "none", "alpha": 0.85, "pad": 0.8},
        )


def _draw_lines(axes: Axes, lines: Sequence[Line], sign: int, end_hz: float) -> None:
    """The labels stand above the plot. Where they would collide, the strongest line has one."""
    labelled_hz: list[float] = []
    for line in sorted(lines, key=lambda line: -line.radius_mm):
        if line.frequency_hz > end_hz:
            continue
        if is_resonance := line.kind == "resonance":
            axes.axvline(sign * line.frequency_hz, color=RED, lw=0.8, ls="--")
        room_hz = 0.09 * np.ptp(axes.get_xlim())
        if sign > 0 and all(abs(line.frequency_hz - each) > room_hz for each in labelled_hz):
            labelled_hz.append(line.frequency_hz)
            axes.annotate(
                f"{line.frequency_hz:.1f} Hz" if is_resonance else line.kind,
                (line.frequency_hz, 1),
                (0, 3),
                xycoords=("data", "axes fraction"),
                textcoords="offset points",
                ha="center",
                size=7,
                color=RED if is_resonance else INK,
            )


def order_curves(waterfall: Waterfall) -> list[OrderCurves]:
    spectra = waterfall.spectra()
    sweeps = waterfall.slices.sweeps() if spectra and spectra.is_by_speed else []
    return [OrderCurves(each.is_rising, each.speeds_rpm, each.sizes_mm) for each in sweeps]


def draw_slices(figure: FigureBase, sweeps: Sequence[OrderCurves]) -> Axes:
    """The first two orders, and the three largest of any others."""
    axes = figure.subplots()
    largest_mm = np.max([sweep.sizes_mm.max(axis=1) for sweep in sweeps], axis=0)
    rest = 2 + np.argsort(-largest_mm[2:])[:3]
    for index, colour in zip([0, 1, *sorted(rest)], SERIES, strict=False):
        for sweep in sweeps if largest_mm[index] else ():
            axes.semilogy(
                sweep.speeds_rpm,
                np.where(sweep.sizes_mm[index] > 0, 1e3 * sweep.sizes_mm[index], np.nan),
                "-" if sweep.is_rising else "--",
                color=colour,
                lw=1.2 if index < 2 else 0.5,
                label=f"{index + 1}X" if sweep is sweeps[0] else None,
            )
    if len(sweeps) > 1:
        axes.plot([], [], "--", color=GREY, label="Down")
    low, high = axes.get_ylim()
    axes.set(xlabel="Speed (rpm)", ylabel="Radius (µm)")
    axes.set_ylim(min(max(low, high / (5 * _DEPTH)), high / 30), high)
    axes.set_yscale("log")
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_formatter(NullFormatter())
    if axes.lines:
        axes.legend(loc="center left", bbox_to_anchor=(1, 0.5))
    return axes
