"""A spinning shaft wired to an emulated Pi, for the drivers' tests."""

import math
import time
from contextlib import closing, contextmanager

import numpy as np

from whirlguard.hardware import ports
from whirlguard_hil.chips import HEALTHY, EmulatedPi, VirtualClock, Wiring


class Shaft(Wiring):
    """A circular orbit on channels 0 and 1, with a tach on channel 2 and on GPIO 17."""

    def __init__(self, speed_rpm=6000.0, radius_v=0.5, centre_v=1.6, lag_deg=30.0):
        self.turns_per_s = speed_rpm / 60
        self.radius_v = radius_v
        self.centre_v = centre_v
        self.lag_deg = lag_deg
        self.fault = HEALTHY
        self.levels = {}
        self.temperatures_c = {}
        self.pin_history = []
        self.dac_history = []

    def volts(self, channel, times_s):
        turns = self.turns_per_s * times_s
        if channel == 2:
            return 1.5 + 1.4 * np.clip(8 * np.sin(2 * np.pi * turns), -1, 1)
        angle = 2 * np.pi * turns - np.radians(self.lag_deg + 90 * channel)
        return self.centre_v + self.radius_v * np.cos(angle)

    def edges(self, pin, rising, after_s, until_s):
        if pin != 17 or not self.turns_per_s:
            return np.empty(0)
        first, last = (math.floor(t_s * self.turns_per_s) for t_s in (after_s, until_s))
        times_s = (np.arange(first - 1, last + 2) + (0 if rising else 0.5)) / self.turns_per_s
        return times_s[(times_s > after_s) & (times_s <= until_s)]

    def level(self, pin):
        return self.levels.get(pin)

    def celsius(self, address):
        return self.temperatures_c.get(address, 25.0)

    def faults(self, t_s):
        return self.fault

    def pin_changed(self, pin, level, t_s):
        self.pin_history.append((pin, level))

    def dac_changed(self, output, volts, t_s):
        self.dac_history.append((output, volts))


def emulated(rig, wiring, start_s=100.0, **options):
    """A context in which the drivers find the rig's parts, in virtual time."""
    return EmulatedPi.for_rig(rig, wiring, clock=VirtualClock(start_s), **options).installed()


@contextmanager
def sampling(rig, wiring, **options):
    with emulated(rig, wiring, **options) as pi, closing(ports.open_sampler(rig, pi.clock)) as it:
        yield pi, it


def read_for(pi, sampler, duration_s):
    """The blocks and the alarms of the next stretch of time."""
    blocks, alarms = [], []
    end_s = pi.clock.monotonic() + duration_s
    while pi.clock.monotonic() < end_s:
        if (block := sampler.read()) is not None:
            blocks.append(block)
        alarms += sampler.take_alarms()
    return blocks, alarms


def joined(blocks, field):
    return np.concatenate([getattr(block, field) for block in blocks], axis=-1)


def guard_for(pi, sampler, guard, duration_s):
    """The records of the next stretch of time, with the sampler's alarms passed on."""
    records = []
    end_s = pi.clock.monotonic() + duration_s
    while pi.clock.monotonic() < end_s:
        block = sampler.read()
        for alarm in sampler.take_alarms():
            guard.raise_alarm(alarm)
        records += guard.analyse() if block is None else guard.feed(block)
    return records


def of_type(records, record_type):
    return [record for record in records if record["type"] == record_type]


def warmed(pi, thermometer, duration_s=0.3):
    """Poll as the thermometer's thread would."""
    for _ in range(round(duration_s / 0.1)):
        thermometer.poll()
        pi.clock.sleep(0.1)
    return thermometer


def wait_until(condition):
    deadline_s = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline_s
        time.sleep(0.005)
