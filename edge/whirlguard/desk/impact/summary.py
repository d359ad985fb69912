"""What a hammer test found, and what it means for a sweep."""

from collections.abc import Iterator, Sequence

from whirlguard.desk.entries import make_entry
from whirlguard.desk.impact.modes import Mode
from whirlguard.desk.impact.planes import Plane
from whirlguard.records import Record, make_record

LEAST_COHERENCE = 0.8
CEILING_SHARE = 0.90
_WEAK_SHARE = 0.1


def summarise(planes: Sequence[Plane]) -> Record:
    """The hint is the lowest mode of any plane: one that is too high would let a sweep break it."""
    numbered = list(enumerate(planes, 1))
    modes = [(mode, number) for number, plane in numbered for mode in plane.modes]
    modes.sort(key=lambda each: each[0].frequency_hz)
    hint_rpm = 60 * modes[0][0].frequency_hz if modes else None
    taps = [
        make_entry(plane=number, t_s=t_s, used=tap.fault is None, fault=tap.fault)
        for number, plane in numbered
        for tap, t_s in zip(plane.taps, plane.tap_times_s, strict=True)
    ]
    return make_record(
        "impact",
        modes=[_mode_entry(mode, number) for mode, number in modes],
        hint_rpm=hint_rpm,
        ceiling_rpm=hint_rpm and CEILING_SHARE * hint_rpm,
        taps=taps,
        taps_used=sum(tap["used"] for tap in taps),
        taps_rejected=sum(not tap["used"] for tap in taps),
        coherence_checked=all(plane.taps_used > 1 for plane in planes),
        resolution_hz=max(plane.response.step_hz for plane in planes),
        excited_to_hz=float(min(plane.response.frequency_hz[-1] for plane in planes)),
        notes=list(_notes(planes, [mode for mode, _ in modes])),
    )


def _mode_entry(mode: Mode, plane: int) -> Record:
    return make_entry(
        frequency_hz=mode.frequency_hz,
        speed_rpm=60 * mode.frequency_hz,
        damping_ratio=mode.damping_ratio,
        coherence=mode.coherence,
        amplitude=mode.amplitude,
        plane=plane,
    )


def _notes(planes: Sequence[Plane], modes: list[Mode]) -> Iterator[str]:
    if any(plane.taps_used == 1 for plane in planes):
        yield "With one tap the coherence is 1 by definition, and proves nothing. Tap more."
    if tones := [f"{tone_hz:.1f}" for plane in planes for tone_hz in plane.tones_hz]:
        yield (
            f"Left out as hum, because it does not die away within a tap: {', '.join(tones)} Hz."
            " If that may be the shaft, leave longer between taps."
        )
    if bounces := [f"{bounce_hz:.1f}" for plane in planes for bounce_hz in plane.bounces_hz]:
        yield (
            "Left out as the suspension, being faint and far below the rest:"
            f" {', '.join(bounces)} Hz."
        )
    if not modes:
        yield "No mode stands out from the noise. Tap harder, nearer midspan, or with a harder tip."
        return
    for number, plane in enumerate(planes, 1):
        if not plane.modes:
            yield f"Plane {number} shows no mode, and may be the softer. Check its sensor."
    if doubtful := [f"{m.frequency_hz:.1f}" for m in modes if m.coherence < LEAST_COHERENCE]:
        yield f"The coherence is under {LEAST_COHERENCE} at {', '.join(doubtful)} Hz: tap again."
    if modes[0].amplitude < _WEAK_SHARE * max(mode.amplitude for mode in modes):
        yield (
            f"The hint comes from the lowest mode, {modes[0].frequency_hz:.1f} Hz, which is weak."
            " If that belongs to the housing or the stand, pass over it with --min-hz."
        )
    if len(planes) == 1:
        yield "One plane was tested. The other may be softer, and the lower of the two counts."
