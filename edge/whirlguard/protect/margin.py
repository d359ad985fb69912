"""The limits that are judged once a window: the margin, and each warning level."""

from typing import Literal, NamedTuple

from whirlguard.config import Rig
from whirlguard.config.limits import Limits
from whirlguard.fit import Estimate
from whirlguard.measure.window import Window
from whirlguard.protect.events import Alarm
from whirlguard.protect.radius import radius_alarm

Basis = Literal["fit", "hint", "backstop", "none"]

_BASIS_WORDS: dict[Basis, str] = {
    "fit": "the low end of the fitted critical speed",
    "hint": "the critical speed hint",
    "backstop": "the critical speed that the orbit's growth implies",
}


class Margin(NamedTuple):
    basis: Basis
    reference_rpm: float | None
    """The lowest speed that may be the critical one."""
    projected_rpm: float | None
    safe_rpm: float | None
    """The highest speed within every limit; None until something bounds the critical speed."""

    @property
    def share(self) -> float | None:
        if self.reference_rpm is None or self.projected_rpm is None:
            return None
        return 1 - self.projected_rpm / self.reference_rpm


def find_margin(
    rig: Rig, window: Window, estimate: Estimate, too_wide_rpm: float | None = None
) -> Margin:
    """`too_wide_rpm` is the lowest speed at which the radius has been seen over its limit."""
    limits = rig.limits
    projected_rpm = None
    if window.speed_rpm is not None:
        gain_rpm = max(window.acceleration_rpm_s, 0.0) * limits.stop_time_s
        projected_rpm = window.end_speed_rpm + gain_rpm
    references: dict[Basis, float | None] = {
        "fit": estimate.critical_low_rpm,
        "hint": rig.shaft.critical_hint_rpm,
        "backstop": estimate.backstop_rpm,
    }
    known = {basis: rpm for basis, rpm in references.items() if rpm is not None}
    if not known:
        return Margin("none", None, projected_rpm, None)
    basis = min(known, key=known.__getitem__)
    others_rpm = (limits.speed_rpm, estimate.radius_limit_rpm, too_wide_rpm)
    safe_rpm = min((1 - limits.margin) * known[basis], *filter(None, others_rpm))
    return Margin(basis, known[basis], projected_rpm, safe_rpm)


def judge_window(limits: Limits, window: Window, margin: Margin) -> list[Alarm]:
    alarms = (
        _judge_radius(limits, window),
        _judge_speed(limits, window),
        _judge_margin(limits, window.end_s, margin),
    )
    return [alarm for alarm in alarms if alarm]


def _judge_radius(limits: Limits, window: Window) -> Alarm | None:
    # The quick check measures from an older centre, and misses a peak between samples.
    if window.radius_mm > limits.radius_mm:
        return radius_alarm(window.end_s, window.radius_mm, limits.radius_mm)
    if window.radius_mm <= limits.radius_warning_mm:
        return None
    message = (
        f"The orbit's radius is {window.radius_mm:.3g} mm, over the warning level of"
        f" {limits.radius_warning_mm:.3g} mm; the limit is {limits.radius_mm:g} mm."
    )
    return Alarm(window.end_s, "radius_warning", message)


def _judge_speed(limits: Limits, window: Window) -> Alarm | None:
    if window.speed_rpm is None or window.speed_rpm <= limits.speed_warning_rpm:
        return None
    message = (
        f"The speed is {window.speed_rpm:.0f} rpm, over the warning level of"
        f" {limits.speed_warning_rpm:.0f} rpm; the limit is {limits.speed_rpm:g} rpm."
    )
    return Alarm(window.end_s, "speed_warning", message)


def _judge_margin(limits: Limits, t_s: float, margin: Margin) -> Alarm | None:
    if (share := margin.share) is None:
        return None
    for kind, name, level in (
        ("margin", "limit", limits.margin),
        ("margin_warning", "warning level", limits.margin_warning),
    ):
        if level and share < level:
            message = (
                f"The margin fell to {share:.2%}, under the {name} of {100 * level:.3g}%:"
                f" {margin.projected_rpm:.0f} rpm projected, against"
                f" {margin.reference_rpm:.0f} rpm, {_BASIS_WORDS[margin.basis]}."
            )
            return Alarm(t_s, kind, message)
    return None
