"""How long the rest of a plan will take, if no warning comes and the ceiling stays."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from whirlguard.config import Rig
from whirlguard.errors import InputError
from whirlguard.records import Record, make_record
from whirlguard.sweep.ceiling import Ceiling
from whirlguard.sweep.pacing import Pacing
from whirlguard.sweep.plan import Plan, Speed, Step
from whirlguard.sweep.script import (
    MOST_PASSES,
    SETTLED,
    Position,
    cycles_left,
    lack_of_room,
    opening_slow_roll,
    speed_after,
)

_SLICES = 40
_SETTLING_S = 0.4  # until a window shows that the shaft has arrived


@dataclass(frozen=True, slots=True)
class Stretch:
    """A part of the timeline."""

    step: int | None
    """Counted from 1; None for the slow roll before the plan and the stop after it."""
    words: str
    top_rpm: float
    duration_s: float


class Timeline:
    """Walks the plan as the script would, but by arithmetic."""

    def __init__(self, plan: Plan, pacing: Pacing, speed_rpm: float = 0.0) -> None:
        self._plan = plan
        self._pacing = pacing
        self._ceiling_rpm = pacing.ceiling.rpm
        self._top_rpm = pacing.ceiling.top_rpm
        self._speed_rpm = speed_rpm
        self._slow_roll_rpm = min(pacing.slow_roll_rpm, self._ceiling_rpm)

    def stretches(
        self, position: Position, last_pass_rpm: float | None = None, cycle_s: float | None = None
    ) -> Iterator[Stretch]:
        """The last two arguments are what the present step has measured."""
        steps = self._plan.steps
        if not self._speed_rpm and steps[position.step].kind != "slow_roll":
            yield self._slow_roll(None, opening_slow_roll(self._plan))
        for index in range(position.step, len(steps)):
            step = steps[index]
            if step.kind == "slow_roll":
                yield self._slow_roll(index + 1, step)
            elif step.kind == "creep_up":
                yield from self._creep_up(index + 1, step, last_pass_rpm)
            elif step.kind == "cycles":
                yield self._cycles(index + 1, step, position, cycle_s)
            else:
                yield self._ramp_or_dwell(index, step, position)
            position, last_pass_rpm, cycle_s = Position(), None, None
        yield Stretch(None, "Stop", self._speed_rpm, self._go(None, 0.0))

    def _slow_roll(self, number: int | None, step: Step) -> Stretch:
        duration_s = self._go(step, self._slow_roll_rpm) + step.stay_s
        return Stretch(number, "Slow roll", self._slow_roll_rpm, duration_s)

    def _ramp_or_dwell(self, index: int, step: Step, position: Position) -> Stretch:
        speed = speed_after(self._plan, index) or Speed(self._slow_roll_rpm)
        duration_s = self._go(step, self._rpm(speed)) + max(step.stay_s - position.step_s, 0.0)
        words = f"{'Ramp to' if step.kind == 'ramp' else 'Dwell at'} {self._words(speed)}"
        return Stretch(index + 1, words, self._speed_rpm, duration_s)

    def _creep_up(self, number: int, step: Step, last_rpm: float | None) -> Iterator[Stretch]:
        allowed_rpm = self._rpm(step.high)
        for count in range(1, MOST_PASSES + 1):
            last_rpm = min(self._pacing.pass_top_rpm(last_rpm), allowed_rpm)
            duration_s = self._round_trip(step, last_rpm, self._slow_roll_rpm)
            yield Stretch(number, f"Creep-up, pass {count}", last_rpm, duration_s)
            if allowed_rpm <= SETTLED * last_rpm:
                return

    def _cycles(
        self, number: int, step: Step, position: Position, cycle_s: float | None
    ) -> Stretch:
        low = step.low or Speed(round(self._slow_roll_rpm))
        low_rpm, high_rpm = self._rpm(low), self._rpm(step.high)
        start_s = self._go(step, low_rpm)
        first_s = self._round_trip(step, high_rpm, low_rpm)
        cycle_s = cycle_s or self._round_trip(step, high_rpm, low_rpm)
        count = cycles_left(step, position, cycle_s)
        words = (
            f"{'About ' if step.hours else ''}{count} cycle{'s' * (count != 1)} of {cycle_s:.0f} s,"
            f" from {self._words(low)} to {self._words(step.high)}"
        )
        extra_s = 0.0 if position.step_cycles else first_s - cycle_s
        return Stretch(number, words, high_rpm, start_s + count * cycle_s + extra_s)

    def _rpm(self, speed: Speed | None) -> float:
        return min(self._pacing.rpm(speed), self._ceiling_rpm)

    def _words(self, speed: Speed | None) -> str:
        if speed is None:
            return "the ceiling"
        is_held = self._pacing.rpm(speed) > self._ceiling_rpm
        return f"{speed}, held at the ceiling" if is_held else str(speed)

    def _round_trip(self, step: Step, high_rpm: float, low_rpm: float) -> float:
        return self._go(step, high_rpm) + self._go(step, low_rpm) + 2 * step.stay_s

    def _go(self, step: Step | None, to_rpm: float) -> float:
        from_rpm, self._speed_rpm = self._speed_rpm, to_rpm
        ramp_rpm_s = self._pacing.ramp_rpm_s(step)
        if to_rpm <= from_rpm:
            return (from_rpm - to_rpm) / ramp_rpm_s + _SETTLING_S
        slice_rpm, duration_s = (to_rpm - from_rpm) / _SLICES, _SETTLING_S
        for index in range(_SLICES):
            rpm = from_rpm + (index + 0.5) * slice_rpm
            room_rpm = self._ceiling_rpm - rpm
            duration_s += slice_rpm / self._pacing.climb_rpm_s(
                ramp_rpm_s, rpm, room_rpm, self._top_rpm
            )
        self._top_rpm = max(self._top_rpm, to_rpm)
        return duration_s


def check_room(plan: Plan, rig: Rig, path: Path) -> None:
    """Refuse now the cycles that would end the sweep hours later. A share is of the hint."""
    pacing = Pacing(plan, rig, Ceiling(rig))
    for number, step in enumerate(plan.steps, 1):
        low = step.low or Speed(pacing.slow_roll_rpm)
        is_known = not low.is_share or rig.shaft.critical_hint_rpm
        if step.kind == "cycles" and is_known and (fault := lack_of_room(pacing, low, step.high)):
            raise InputError(fault, path, f"steps[{number}]")


def dry_run(plan: Plan, rig: Rig, position: Position) -> Iterator[Record]:
    """A `step` record for each stretch and a summary, as if the fit were to bear out the hint."""
    ceiling = Ceiling(rig)
    pacing = Pacing(plan, rig, ceiling)
    basis = "With no hint, these speeds are upper bounds"
    if hint_rpm := rig.shaft.critical_hint_rpm:
        basis = f"This takes the critical speed to be the hint, {hint_rpm:g} rpm"
    for reason, cap_rpm in position.caps_rpm.items():
        ceiling.cap(cap_rpm, reason)
    start_s = top_rpm = 0.0
    for each in Timeline(plan, pacing).stretches(position):
        yield make_record(
            "step",
            step=each.step,
            start_s=round(start_s, 1),
            duration_s=round(each.duration_s, 1),
            top_rpm=round(each.top_rpm),
            message=each.words,
        )
        start_s, top_rpm = start_s + each.duration_s, max(top_rpm, each.top_rpm)
    yield make_record(
        "summary",
        plan=plan.name,
        duration_s=round(start_s, 1),
        top_rpm=round(top_rpm),
        ceiling_rpm=round(ceiling.rpm),
        message=(
            f"The ceiling starts at {ceiling.rpm:.0f} rpm, set by {ceiling.reason}. "
            f"{basis}; the fit and the radius may lower the ceiling."
        ),
    )
