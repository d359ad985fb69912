"""Bearing temperatures, polled on threads of their own so that I2C cannot stall the guard."""

import threading
from collections.abc import Sequence

from whirlguard.config.hardware import Temperature
from whirlguard.hardware.machine import Clock, HardwareError
from whirlguard.hardware.tmp117 import Tmp117
from whirlguard.protect.events import Alarm

POLL_EVERY_S = 0.1
STALE_AFTER_S = 2.0


class Thermometer:
    """One sensor's newest reading. `poll` may block; nothing else touches the bus."""

    def __init__(self, settings: Temperature, clock: Clock) -> None:
        self.settings = settings
        self.fault: HardwareError | None = None
        self._clock = clock
        self._chip: Tmp117 | None = None
        # One tuple, so that another thread never sees half a reading.
        self._newest: tuple[float, float | None] = (clock.monotonic(), None)

    def poll(self) -> None:
        try:
            self._chip = self._chip or Tmp117(self.settings.i2c_bus, self.settings.address)
            celsius = self._chip.read_new_c()
        except HardwareError as error:
            self.fault = error
            return
        if celsius is not None:
            self._newest, self.fault = (self._clock.monotonic(), celsius), None

    def close(self) -> None:
        if self._chip is not None:
            self._chip.close()
            self._chip = None

    @property
    def is_stale(self) -> bool:
        return self._clock.monotonic() - self._newest[0] > STALE_AFTER_S

    @property
    def celsius(self) -> float | None:
        """None before the first reading, and once the last is stale."""
        return None if self.is_stale else self._newest[1]

    def alarm(self, t_s: float) -> Alarm | None:
        name, celsius = self.settings.name, self.celsius
        if celsius is None:
            message = f"No {name} temperature: {self.fault or 'the bus or the sensor hangs'}."
            return Alarm(t_s, "temperature_stale", message) if self.is_stale else None
        levels = (
            ("temperature", "limit", self.settings.trip_c),
            ("temperature_warning", "warning level", self.settings.warning_c),
        )
        for kind, level, level_c in levels:
            if celsius >= level_c:
                reading = f"The {name} temperature is {celsius:.1f} °C"
                return Alarm(t_s, kind, f"{reading}; its {level} is {level_c:g} °C.")
        return None


class PolledThermometers:
    """All of a rig's sensors."""

    def __init__(self, sensors: Sequence[Temperature], clock: Clock) -> None:
        self._thermometers = [Thermometer(sensor, clock) for sensor in sensors]
        self._closing = threading.Event()
        self._threads = [
            threading.Thread(target=self._poll, args=(each,), name="temperature", daemon=True)
            for each in self._thermometers
        ]
        for thread in self._threads:
            thread.start()

    def alarms(self, t_s: float) -> list[Alarm]:
        return [alarm for each in self._thermometers if (alarm := each.alarm(t_s))]

    def fields(self) -> dict[str, float | bool | None]:
        fields: dict[str, float | bool | None] = {}
        for thermometer in self._thermometers:
            name, celsius = thermometer.settings.name, thermometer.celsius
            fields |= {f"{name}_c": celsius, f"{name}_ok": celsius is not None}
        return fields

    def close(self) -> None:
        self._closing.set()
        for thread in self._threads:
            thread.join(POLL_EVERY_S)  # one that hangs on the bus is left behind

    def _poll(self, thermometer: Thermometer) -> None:
        while not self._closing.is_set():
            thermometer.poll()
            self._closing.wait(POLL_EVERY_S)
        thermometer.close()
