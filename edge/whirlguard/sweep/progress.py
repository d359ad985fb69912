"""The `sweep` record: where a sweep is, and how long it has to go."""

from whirlguard.records import Record, make_record
from whirlguard.sweep.pacing import Pacing
from whirlguard.sweep.plan import Plan
from whirlguard.sweep.script import Script
from whirlguard.sweep.timeline import Timeline


class Progress:
    """Forecasts as each step, pass or cycle begins, and counts down from there."""

    def __init__(self, plan: Plan, pacing: Pacing, script: Script) -> None:
        self._plan = plan
        self._pacing = pacing
        self._script = script
        self._forecast_of: object = None
        self._forecast_s = 0.0

    def running(self, message: str, setpoint_rpm: float, target_rpm: float) -> Record:
        script = self._script
        if script.tally is not self._forecast_of:
            stretches = Timeline(self._plan, self._pacing, setpoint_rpm).stretches(
                script.position, script.last_pass_rpm, script.last_cycle_s
            )
            self._forecast_of = script.tally
            self._forecast_s = sum(each.duration_s for each in stretches)
        remaining_s = max(self._forecast_s - script.tally.duration_s, 0.0)
        return self._record(message, setpoint_rpm, target_rpm, remaining_s)

    def stopping(
        self, message: str, setpoint_rpm: float, stop_s: float, *, is_whole: bool
    ) -> Record:
        record = self._record(message, setpoint_rpm, 0.0, stop_s)
        if not is_whole:
            del record["progress"]
        return record

    def _record(
        self, message: str, setpoint_rpm: float, target_rpm: float, remaining_s: float
    ) -> Record:
        position, steps = self._script.position, len(self._plan.steps)
        elapsed_s = position.elapsed_s + self._script.tally.duration_s
        return make_record(
            "sweep",
            plan=self._plan.name,
            message=message,
            step=min(position.step + 1, steps),
            steps=steps,
            cycle=position.cycles,
            cycles=self._plan.cycles,
            setpoint_rpm=round(setpoint_rpm, 1),
            target_rpm=round(target_rpm, 1),
            ceiling_rpm=round(self._pacing.ceiling.rpm, 1),
            progress=round(elapsed_s / max(elapsed_s + remaining_s, 1e-9), 4),
            elapsed_s=round(elapsed_s, 1),
            remaining_s=round(remaining_s, 1),
        )
