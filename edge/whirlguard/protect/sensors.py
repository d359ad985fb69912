"""The sensor checks that need whole windows: the tach against the probes, and each probe."""

from whirlguard.measure.meter import Meter
from whirlguard.measure.motion import goes_round
from whirlguard.measure.window import Window
from whirlguard.protect.events import Alarm
from whirlguard.protect.past import Past, Reading
from whirlguard.protect.probes import ProbeCheck
from whirlguard.protect.response import find_deafness
from whirlguard.protect.saturation import find_saturated
from whirlguard.protect.true_speed import TrueSpeed

_WINDOWS_TO_TRIP, _WINDOWS_SATURATED = 3, 2
_HUM_IN_MOTIONS = 2.5


class SensorWatch:
    """A fault has to show in windows running. Those windows stay out of the past."""

    def __init__(self, meter: Meter, probes: list[ProbeCheck]) -> None:
        self._meter = meter
        self._probes = probes
        self._past = Past()
        self._speed = TrueSpeed()
        self._strikes = 0
        self._is_driven = False
        self._driven_since_s = self._fastest_rpm = 0.0
        self._tones_since_s: set[float] = set()

    def judge(self, window: Window, known_s: float) -> tuple[float | None, list[Alarm]]:
        """The speed as the probes see it, and the alarms."""
        if not window.turns:
            self._is_driven, self._strikes, self._fastest_rpm = False, 0, 0.0
        if not (window.turns and window.speed_rpm and window.probe_orders_mm[0, 1]):
            return None, []
        # A rocked shaft gives pulses too, but uneven ones, or no round orbit.
        hand_rpm = self._meter.sensor.hand_rpm
        is_fast = window.speed_rpm > hand_rpm
        self._fastest_rpm = max(self._fastest_rpm, window.speed_rpm)
        if not self._is_driven:
            self._driven_since_s = window.start_s
            is_telling = window.is_regular or len(self._probes) == 2
            self._is_driven = is_fast or (
                is_telling and goes_round(window.time_s, window.motion_mm)
            )
        if not (self._is_driven and (window.is_regular or is_fast)):
            return None, []
        self._forget_what_held_a_new_tone(window)
        now, past = Reading.of(window, self._past.runout_mm), self._past.readings
        # At rest the shaft may have been balanced or changed, but not how the probes compare.
        this_run = self._past.since(self._driven_since_s)
        speed_rpm, is_tach_wrong = self._speed.measure(window, now, this_run)
        # One probe cannot see a rocked shaft turn back, and at a hand's speed nothing is at risk.
        if len(self._probes) == 1 and max(self._fastest_rpm, speed_rpm or 0.0) < hand_rpm:
            is_tach_wrong = False
        faults: list[tuple[int, Alarm]] = []
        if is_tach_wrong:
            message = (
                f"The tach is wrong: it gives {now.speed_rpm:.0f} rpm, and the probes show the"
                f" shaft turning at about {speed_rpm:.0f} rpm. Look at the tach's marks, its"
                " pulses_per_turn and the coupling."
            )
            faults.append((_WINDOWS_TO_TRIP, Alarm(known_s, "tach", message, speed_rpm)))
        elif window.is_regular:
            hum_mm = _HUM_IN_MOTIONS * self._meter.motion_mm
            saturated = find_saturated(now, past)
            for row, probe in enumerate(self._probes):
                if row in saturated:
                    alarm = probe.alarm(known_s, "is clipped: it saturates over part of each turn")
                    faults.append((_WINDOWS_SATURATED, alarm))
                elif fault := find_deafness(row, now, past, this_run, hum_mm):
                    faults.append((_WINDOWS_TO_TRIP, probe.alarm(known_s, fault)))
        if not faults and window.is_regular:
            self._past.add(now)
        # A failure can look like one fault and then another, so they count together.
        self._strikes = self._strikes + 1 if faults else 0
        return speed_rpm, [alarm for needed, alarm in faults if self._strikes >= needed]

    def _forget_what_held_a_new_tone(self, window: Window) -> None:
        """A tone that is first found under 1X was a part of 1X until now."""
        known_s, self._tones_since_s = self._tones_since_s, {x.since_s for x in window.tones}
        if window.doubt_mm[1]:
            for since_s in self._tones_since_s - known_s:
                self._past.forget_since(since_s)
