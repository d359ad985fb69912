"""A hammer test's frequency response."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from whirlguard.desk.impact import Plane
from whirlguard.desk.impact.summary import LEAST_COHERENCE
from whirlguard.desk.plots.canvas import GREY, SERIES, legend_below, plain
from whirlguard.samples import Floats

_LABEL_SPACING = 0.02


def draw_impact(figure: Figure, planes: Sequence[Plane]) -> None:
    figure.set_figheight(5.4)
    size, phase, coherence = figure.subplots(3, sharex=True, height_ratios=(3, 1, 1))
    modes = sorted((m for plane in planes for m in plane.modes), key=lambda m: m.frequency_hz)
    end_hz = max(plane.response.frequency_hz[-1] for plane in planes)
    if modes:
        end_hz = min(end_hz, 1.5 * modes[-1].frequency_hz)
    for plane, colour in zip(planes, SERIES, strict=False):
        response = plane.response
        shown = (response.frequency_hz > 0) & (response.frequency_hz <= end_hz)
        hz, ratio = response.frequency_hz[shown], response.ratio[shown]
        count = f"{plane.taps_used} of {len(plane.taps)} taps used"
        label = f"{plain(plane.name, 30)}: {count}"
        size.plot(hz, _decibels(np.abs(ratio)), color=colour, lw=0.8, label=label)
        # Cut at -90°, because the phase rests at 0° and 180° between modes.
        phase.plot(hz, (np.degrees(np.angle(ratio)) + 90) % 360 - 90, color=colour, lw=0.6)
        if plane.taps_used > 1:
            coherence.plot(hz, response.coherence[shown], color=colour, lw=0.6)
    labelled_hz: list[float] = []
    for mode in sorted(modes, key=lambda mode: -mode.amplitude):
        place = (mode.frequency_hz, float(_decibels(mode.amplitude)))
        size.plot(*place, "v", color="black", ms=3)
        if all(abs(mode.frequency_hz - hz) > _LABEL_SPACING * end_hz for hz in labelled_hz):
            labelled_hz.append(mode.frequency_hz)
            text = f"{mode.frequency_hz:.{1 if mode.frequency_hz < 1000 else 0}f} Hz"
            size.annotate(
                text, place, (0, 5), textcoords="offset points", rotation=90, ha="center", size=7
            )
    low, high = size.get_ylim()
    low = max(low, high - 110)
    size.set(ylim=(low, high + 0.2 * (high - low)), ylabel="Response / force (dB)")
    phase.set(ylabel="Phase (°)", yticks=(0, 180))
    coherence.set(xlim=(0, end_hz), ylim=(0, 1.05), xlabel="Frequency (Hz)", ylabel="Coherence")
    coherence.axhline(LEAST_COHERENCE, color=GREY, ls=":")
    if all(plane.taps_used == 1 for plane in planes):
        coherence.text(end_hz / 2, 0.35, "One tap gives no coherence", ha="center")
    legend_below(figure, size, columns=2)


def _decibels(amplitude: Floats | float) -> Floats:
    return np.asarray(20 * np.log10(np.maximum(amplitude, 1e-30)))
