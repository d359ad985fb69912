"""The modes in a frequency response: peaks suggest them, and fitted poles prove them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from whirlguard.desk.impact.poles import Stretch
from whirlguard.desk.impact.response import FrequencyResponse
from whirlguard.desk.peaks import find_peaks

FEWEST_CYCLES = 4
_MOST_PEAKS = 300
_PEAK_SIGMAS = 4.0
_PEAK_OVER_FOOT = 1.25
_LEAST_EVIDENCE = 40.0
"""The misfit that a pole must remove. Noise alone reaches about 15 in a million bins."""
_MOST_DAMPING = 0.3
_SPLIT_GAIN = 4.0
_LEAST_OWN_SHARE = 0.4
_SAME_MODE = 0.005


@dataclass(frozen=True, slots=True)
class Mode:
    frequency_hz: float
    damping_ratio: float
    coherence: float
    amplitude: float
    """This mode's own response over the force, at its peak, in the file's units."""
    is_steady: bool
    """It does not die away, so it is hum or a running machine."""


def find_modes(response: FrequencyResponse) -> list[Mode]:
    """In rising frequency."""
    poles: list[complex] = []
    for _ in range(2):  # the second look finds a mode that was only a shoulder on another
        for guess in _guesses(_without(response, poles)):
            if not any(_are_one(guess, pole) for pole in poles):
                poles += _confirmed(response, guess, poles, is_first_look=True)
    for improve in (_confirmed, _split, _confirmed, _confirmed):
        for pole in list(poles):
            poles.remove(pole)
            poles += improve(response, pole, poles)
    poles.sort(key=abs)
    modes = [_as_mode(response, pole, [each for each in poles if each != pole]) for pole in poles]
    return [mode for mode in modes if not any(_hides(other, mode) for other in modes)]


def _hides(strong: Mode, weak: Mode) -> bool:
    """A real mode's frequency drifts as it dies away, which takes more than one pole to fit."""
    is_beside = abs(weak.frequency_hz / strong.frequency_hz - 1) < _SAME_MODE
    return is_beside and strong.amplitude > weak.amplitude and not strong.is_steady


def _without(response: FrequencyResponse, poles: list[complex]) -> FrequencyResponse:
    ratio, bins = response.ratio.copy(), np.arange(len(response.ratio))
    for pole in poles:
        stretch = Stretch(response, pole, [each for each in poles if each != pole])
        ratio -= stretch.solve([pole]).residues[0] / (bins - pole + 1e-9j)
    return replace(response, ratio=ratio)


def _guesses(response: FrequencyResponse) -> list[complex]:
    """The clearest first. Averaging bins lifts a broad peak out of the noise."""
    found, width = [], 1
    while width == 1 or len(response.ratio) >= 24 * width:
        found += list(_peaks_at(response, width))
        width *= 3
    found.sort(key=lambda each: -each[0])
    guesses: list[complex] = []
    for _, guess in found:
        if len(guesses) < _MOST_PEAKS and not any(abs(guess - each) < 1 for each in guesses):
            guesses.append(guess)
    return guesses


def _peaks_at(response: FrequencyResponse, width: int) -> Iterator[tuple[float, complex]]:
    count = len(response.ratio) // width
    size = np.abs(response.ratio[: count * width].reshape(count, width).mean(axis=1))
    noise = response.noise[width // 2 :: width][:count] / math.sqrt(width)
    for index, foot in find_peaks(size, _PEAK_SIGMAS * noise):
        sigmas = (size[index] - foot) / noise[index]
        if (
            index >= FEWEST_CYCLES
            and sigmas > _PEAK_SIGMAS
            and size[index] > _PEAK_OVER_FOOT * foot
        ):
            is_low = size < max(size[index] / math.sqrt(2), (size[index] + foot) / 2)
            half_width = min(is_low[index:].argmax(), is_low[index::-1].argmax()) - 0.5
            yield sigmas, complex(index * width + width // 2, half_width * width)


def _are_one(first: complex, second: complex) -> bool:
    """Close together and of like width. Hum on the flank of a mode is a pole of its own."""
    return abs(first - second) < max(1.0, 0.7 * max(first.imag, second.imag))


def _confirmed(
    response: FrequencyResponse, guess: complex, others: list[complex], is_first_look: bool = False
) -> list[complex]:
    """At the first look the neighbours are not all known, so a poor fit is forgiven."""
    stretch = Stretch(response, guess, others)
    fit = stretch.refine([guess])
    (pole,) = fit.poles
    if not _is_plausible(pole, stretch) or any(_are_one(pole, other) for other in others):
        return []
    needed = _LEAST_EVIDENCE
    if not is_first_look:
        if _height(fit.residues[0], pole) < _LEAST_OWN_SHARE * abs(
            response.ratio[round(pole.real)]
        ):
            return []
        # Where the model fits badly, the misfit is the better measure of the noise.
        needed = max(needed, fit.misfit * min(1.0, _LEAST_EVIDENCE / len(stretch.bins)))
    return [pole] if stretch.solve([]).misfit - fit.misfit > needed else []


def _height(residue: complex, pole: complex) -> float:
    """Of the pole's own peak, in the nearest bin."""
    return abs(residue) / abs(round(pole.real) - pole + 1e-9j)


def _is_plausible(pole: complex, stretch: Stretch) -> bool:
    in_band = stretch.holds(pole) and pole.real >= FEWEST_CYCLES
    return in_band and -0.2 < pole.imag < min(_MOST_DAMPING * pole.real, len(stretch.bins) / 2)


def _split(response: FrequencyResponse, pole: complex, others: list[complex]) -> list[complex]:
    """Two planes of nearly equal stiffness show as one lopsided peak."""
    stretch = Stretch(response, pole, others)
    one = stretch.solve([pole])
    if one.misfit < 1.5 * len(stretch.bins) + _LEAST_EVIDENCE:
        return [pole]
    apart = max(pole.imag, 1.0)
    starts = ([pole - apart, pole + apart], [pole, pole - 3 * apart], [pole, pole + 3 * apart])
    two = min((stretch.refine(start) for start in starts), key=lambda fit: fit.misfit)
    first, second = two.poles
    if not all(each.imag > 0 and _is_plausible(each, stretch) for each in two.poles):
        return [pole]
    heights = list(map(_height, two.residues, two.poles))
    is_real = (
        two.misfit < max(one.misfit / _SPLIT_GAIN, 1.2 * len(stretch.bins))
        and abs(first.real - second.real) > max(first.imag, second.imag, 1.0)
        and min(heights) > 0.05 * max(heights)
    )
    return two.poles if is_real else [pole]


def _as_mode(response: FrequencyResponse, pole: complex, others: list[complex]) -> Mode:
    stretch = Stretch(response, pole, others)
    fit = stretch.solve([pole])
    evidence = max(stretch.solve([]).misfit - fit.misfit, 1.0)
    # How far the ringing falls over a tap, in nepers, and the least fall that noise cannot fake.
    decay, least_decay = 2 * math.pi * pole.imag, max(0.05, 3 * math.sqrt(6 / evidence))
    reach = max(pole.imag, 0.5)
    peak = slice(math.ceil(pole.real - reach), math.floor(pole.real + reach) + 1)
    return Mode(
        frequency_hz=abs(pole) * response.step_hz,
        damping_ratio=pole.imag / abs(pole),
        coherence=response.coherence_over(peak),
        amplitude=_height(fit.residues[0], pole),
        is_steady=decay < least_decay,
    )
