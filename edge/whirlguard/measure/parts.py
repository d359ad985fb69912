"""Splits a window's samples into the mean, the orders, steady tones, spikes and the rest."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from whirlguard.measure.beats import BeatFinder
from whirlguard.measure.geometry import Geometry
from whirlguard.measure.groups import Groups, in_groups, single_samples
from whirlguard.measure.orders import WaveFit, Waves, fit_waves
from whirlguard.measure.residual import on_grid, residual_rate_hz
from whirlguard.measure.spectrum import find_peaks
from whirlguard.measure.spikes import find_spikes
from whirlguard.measure.tape import extremes
from whirlguard.measure.tones import Frame, Line, ToneTracker
from whirlguard.measure.window import HIGHEST_ORDER, Residual, Tone
from whirlguard.samples import Complexes, Flags, Floats

_SAMPLES_PER_ORDER = 2.3  # a little over Nyquist's two
_MOST_HIDDEN_RAD = 1.4 * math.pi  # of an order's cycle
_GROUPS_A_TURN = 3 * HIGHEST_ORDER
_SPIKE_IN_RMS = 5.5
_TURNS_FOR_SLOPE = 4
_SAMPLES_FOR_TONES = 64
_LOOK_EVERY = 6  # windows, while no new line turns up
_LEAST_TONE_SHARE = 0.002  # of the largest order
_ORDERS = np.arange(HIGHEST_ORDER + 1)


class Parts(NamedTuple):
    orders_mm: Complexes
    """By probe and order, with the probes' delays taken out."""
    probes_mm: Floats
    """The samples without spikes, and with the orders moved likewise."""
    noise_mm2: list[float]
    """By probe: the mean square of what is no order and no tone."""
    tones_mm2: list[float]
    scatter_mm: tuple[float, ...]
    tones: tuple[Tone, ...]
    doubt_mm: tuple[float, ...]
    residual: Residual
    not_1x: Residual
    highest: int


class Splitter:
    """Remembers the tones, so that it can take them out even while an order crosses one."""

    def __init__(self, geometry: Geometry, limit_rpm: float) -> None:
        self.tracker = ToneTracker()
        self._beats = BeatFinder()
        self._geometry = geometry
        self._rate_hz = residual_rate_hz(limit_rpm)
        self._windows_to_look = 0
        self._was_turning = False

    def split(
        self,
        time_s: Floats,
        angle_rad: Floats,
        probes_mm: Floats,
        span_s: tuple[float, float],
        turns: int,
    ) -> Parts:
        start_s, end_s = span_s
        frame = _frame(time_s, angle_rad, start_s, end_s, turns)
        if turns and not self._was_turning:  # it may have been turning unseen
            self.tracker.forget(frame.speed_hz, 1 / frame.length_s)
        self._was_turning = turns > 0
        lines = self.tracker.lines if len(time_s) >= _SAMPLES_FOR_TONES else []
        apart = [line for line in lines if line.is_apart(frame)]
        hidden = [line for line in lines if line not in apart]
        waves = _waves(frame, turns, apart, len(time_s))

        if self._geometry.has_skew:
            groups = single_samples(time_s, angle_rad, probes_mm)
        else:
            rate_hz = max(self._rate_hz, _GROUPS_A_TURN * frame.speed_hz)
            groups = in_groups(time_s, angle_rad, probes_mm, rate_hz)
        fit = _fit(groups, waves, hidden)
        is_spiky, left_mm2, rough_mm2 = _mean_squares(fit, groups)
        if is_spiky or (groups.size > 1 and _has_spike_between(groups, probes_mm, rough_mm2)):
            if groups.size > 1:
                groups = single_samples(time_s, angle_rad, probes_mm)
                fit = _fit(groups, waves, hidden)
            if (is_spike := find_spikes(time_s, fit.left_mm.astype(float))) is not None:
                # An absurd reading would swamp single precision, so it is replaced first.
                probes_mm = probes_mm.copy()
                probes_mm[:, is_spike] = np.median(probes_mm, axis=1, keepdims=True)
                groups = groups._replace(means_mm=probes_mm)
                fit = _fit(groups, waves, hidden, ~is_spike)
                probes_mm[:, is_spike] -= fit.left_mm[:, is_spike]
                fit.left_mm[:, is_spike] = 0.0
            _, left_mm2, rough_mm2 = _mean_squares(fit, groups)

        orders_mm = np.zeros((len(probes_mm), HIGHEST_ORDER + 1), complex)
        orders_mm[:, 0] = fit.means_mm
        fitted = slice(1, frame.highest + 1)
        gains = [groups.gain(order * frame.speed_hz) for order in range(1, frame.highest + 1)]
        np.divide(fit.vectors_mm[:, : frame.highest], gains, out=orders_mm[:, fitted])
        scatter_mm = tuple([math.sqrt(2 * mm2 / len(groups.time_s)) for mm2 in left_mm2])
        noise_mm = math.sqrt(2) * math.hypot(*scatter_mm)
        doubt_mm = _follow_lines(frame, groups, fit, waves, apart, hidden, orders_mm, noise_mm)
        self._look_for_lines(frame, groups, fit, orders_mm)
        if not frame.highest or doubt_mm[1]:
            self._beats.restart()
        elif line := self._beats.add(frame, orders_mm[:, 1].tolist(), noise_mm):
            self.tracker.adopt(line, frame)

        left_mm = _with_unsteady_waves(fit, waves, frame.highest, apart)
        if left_mm is not fit.left_mm:
            left_mm2 = [float(row_mm.dot(row_mm)) / len(row_mm) for row_mm in left_mm]
        if self._geometry.has_delay:
            late_rad = self._geometry.delays_s[:, None] * _ORDERS * (math.tau * frame.speed_hz)
            late_mm, orders_mm = orders_mm, orders_mm * np.exp(1j * late_rad)
            if self._geometry.has_skew:
                probes_mm = probes_mm + fit.orders_mm((orders_mm - late_mm)[:, fitted])
        steady = [(x, x.expected_mm(end_s)) for x in lines if x.is_steady and not x.is_gone]
        self.tracker.weed(frame)
        not_1x_mm = self._geometry.axes(_without_1x(groups, fit, waves))
        kept_s = groups.time_s.copy()
        hidden_share = 1 - 1 / groups.size
        return Parts(
            orders_mm,
            probes_mm,
            [a + hidden_share * b for a, b in zip(left_mm2, rough_mm2, strict=True)],
            [sum(abs(mm[row]) ** 2 for _, mm in steady) / 2 for row in range(len(probes_mm))],
            scatter_mm,
            tuple(Tone(x.frequency_hz, self._geometry.by_axis(mm), x.since_s) for x, mm in steady),
            doubt_mm,
            on_grid(kept_s, self._geometry.axes(left_mm), start_s, end_s, self._rate_hz),
            on_grid(kept_s, not_1x_mm, start_s, end_s, self._rate_hz),
            frame.highest,
        )

    def _look_for_lines(
        self, frame: Frame, groups: Groups, fit: WaveFit, orders_mm: Complexes
    ) -> None:
        self._windows_to_look -= 1
        if self._windows_to_look > 0 or len(groups.time_s) < _SAMPLES_FOR_TONES:
            return
        time_s = groups.time_s
        rate_hz = min(self._rate_hz, 1 / (groups.size * groups.step_s))
        even = on_grid(time_s, fit.left_mm, float(time_s[0]), float(time_s[-1]), rate_hz)
        least_mm = max(_LEAST_TONE_SHARE * float(np.abs(orders_mm[:, 1:]).max()), 1e-6)
        is_found = self.tracker.add(find_peaks(even.motion_mm, rate_hz), frame, least_mm)
        self._windows_to_look = 1 if is_found else _LOOK_EVERY


def _frame(time_s: Floats, angle_rad: Floats, start_s: float, end_s: float, turns: int) -> Frame:
    middle_s, length_s = (start_s + end_s) / 2, end_s - start_s
    if not turns:
        return Frame(middle_s, length_s, 0.0, 0.0, 0)
    speed_hz = turns / length_s
    near = min(int(time_s.searchsorted(middle_s)), len(time_s) - 1)
    middle_rad = angle_rad.item(near) + math.tau * speed_hz * (middle_s - time_s.item(near))
    highest = min(HIGHEST_ORDER, int(len(time_s) / turns / _SAMPLES_PER_ORDER))
    highest = min(highest, _highest_in_view(angle_rad))
    return Frame(middle_s, length_s, speed_hz, middle_rad, highest)


def _highest_in_view(angle_rad: Floats) -> int:
    """Pauses that keep step with the shaft hide the same part of every turn."""
    if _widest_step(angle_rad) * HIGHEST_ORDER < _MOST_HIDDEN_RAD:
        return HIGHEST_ORDER
    seen_rad = np.sort(angle_rad % math.tau)
    return max(1, int(_MOST_HIDDEN_RAD / _widest_step(np.append(seen_rad, seen_rad[0] + math.tau))))


def _widest_step(rising: Floats) -> float:
    steps = rising[1:] - rising[:-1]
    return steps.item(steps.argmax())


def _waves(frame: Frame, turns: int, apart: list[Line], samples: int) -> Waves:
    orders: list[float] = list(range(1, frame.highest + 1))
    is_ample = frame.highest > 0 and samples >= _SAMPLES_FOR_TONES
    # A belt's half order leaks into 1X over an odd number of turns.
    if is_ample and turns > 1 and turns % 2:
        gaps_hz = (abs(line.frequency_hz - frame.speed_hz / 2) for line in apart)
        orders += [0.5] if all(gap_hz * frame.length_s > 0.6 for gap_hz in gaps_hz) else []
    frequencies_hz = [line.frequency_hz for line in apart]
    return Waves(orders, frequencies_hz, frame.middle_s, is_ample and turns >= _TURNS_FOR_SLOPE)


def _fit(groups: Groups, waves: Waves, hidden: list[Line], kept: Flags | None = None) -> WaveFit:
    means_mm = groups.means_mm
    for line in hidden:
        if line.is_steady:
            vectors_mm = np.array(line.expected_mm(waves.middle_s)) * groups.gain(line.frequency_hz)
            turning = np.exp(1j * math.tau * line.frequency_hz * (groups.time_s - waves.middle_s))
            means_mm = means_mm - np.outer(vectors_mm, turning).real
    return fit_waves(groups.time_s, groups.angle_rad, means_mm, waves, kept)


def _mean_squares(fit: WaveFit, groups: Groups) -> tuple[bool, list[float], list[float]]:
    """Whether a sample stands out; then by probe, of what is left and of what groups hide."""
    count = len(fit.left_mm)
    means_mm2, is_spiky = [], False
    for row_mm in (*fit.left_mm, *(() if groups.rough_mm is None else groups.rough_mm)):
        low_mm, high_mm = extremes(row_mm)
        means_mm2.append(float(row_mm.dot(row_mm)) / len(row_mm))
        is_spiky = is_spiky or max(high_mm, -low_mm) ** 2 > _SPIKE_IN_RMS**2 * means_mm2[-1]
    return is_spiky, means_mm2[:count], means_mm2[count:] or [0.0] * count


def _has_spike_between(groups: Groups, probes_mm: Floats, rough_mm2: list[float]) -> bool:
    """The last few samples, and those beside a pause, are in no group."""
    for samples_mm, means_mm, noise_mm2 in zip(probes_mm, groups.means_mm, rough_mm2, strict=True):
        (low_mm, high_mm), (least_mm, most_mm) = extremes(samples_mm), extremes(means_mm)
        slack_mm = _SPIKE_IN_RMS * math.sqrt(noise_mm2) + 0.03 * (most_mm - least_mm)
        if max(high_mm - most_mm, least_mm - low_mm) > slack_mm:
            return True
    return False


def _follow_lines(
    frame: Frame,
    groups: Groups,
    fit: WaveFit,
    waves: Waves,
    apart: list[Line],
    hidden: list[Line],
    orders_mm: Complexes,
    noise_mm: float,
) -> tuple[float, ...]:
    """Returns, by order, how much of a hidden tone may be left in it."""
    for column, line in enumerate(apart, len(waves.orders)):
        gain = groups.gain(line.frequency_hz)
        line.see(frame, [each / gain for each in fit.vectors_mm[:, column].tolist()], noise_mm)
    doubt_mm = [0.0] * (HIGHEST_ORDER + 1)
    for line in hidden:
        order = frame.nearest_order(line.frequency_hz)[0]
        if line.is_steady:
            doubt_mm[order] += line.doubt_mm(frame.middle_s)
        line.hide(frame, orders_mm[:, order].tolist())
    return tuple(doubt_mm)


def _without_1x(groups: Groups, fit: WaveFit, waves: Waves) -> Floats:
    """Without the mean, 1X and its slope, which are the first and last waves."""
    last = fit.vectors_mm.shape[1] - 1
    columns = [0, last][: bool(waves.orders) + waves.has_slope]
    return groups.means_mm - (fit.means_mm[:, None] + fit.wave_mm(columns))


def _with_unsteady_waves(
    fit: WaveFit, waves: Waves, highest: int, apart: list[Line]
) -> NDArray[np.floating]:
    """The half order and the lines on trial were fitted only to keep them out of the orders."""
    columns = list(range(highest, len(waves.orders)))
    columns += [at for at, line in enumerate(apart, len(waves.orders)) if not line.is_steady]
    return fit.left_mm + fit.wave_mm(columns) if columns else fit.left_mm
