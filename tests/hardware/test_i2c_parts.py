import time
from contextlib import closing

import pytest

from tests.support.hardware import Shaft, emulated, wait_until, warmed
from tests.support.rigs import make_rig
from whirlguard.hardware import ports
from whirlguard.hardware.temperatures import Thermometer
from whirlguard_hil.chips import EmulatedPi, Faults, Mcp4725

RIG = make_rig(temperatures=[{"name": "drive_end", "warn_c": 70, "trip_c": 90}])


@pytest.mark.parametrize(
    ("celsius", "kind"),
    [
        (-25.0, None),
        (69.5, None),
        (70.0, "temperature_warning"),
        (89.5, "temperature_warning"),
        (90.0, "temperature"),
    ],
)
def test_temperature_limits(celsius, kind):
    shaft = Shaft()
    shaft.temperatures_c[0x48] = celsius
    with emulated(RIG, shaft) as pi:
        thermometer = warmed(pi, Thermometer(RIG.temperatures[0], pi.clock))
    alarm = thermometer.alarm(0.0)
    assert (thermometer.celsius, alarm and alarm.kind) == (celsius, kind)


def test_there_is_no_reading_and_no_alarm_before_the_first_conversion():
    with emulated(RIG, Shaft()) as pi:
        thermometer = Thermometer(RIG.temperatures[0], pi.clock)
        thermometer.poll()
        thermometer.poll()
    assert (thermometer.celsius, thermometer.alarm(0.0)) == (None, None)


def test_another_part_at_the_address_is_not_read_or_written():
    with emulated(RIG, Shaft()) as pi:
        pi.i2c[1, 0x48].registers[0x0F] = 0x8583
        thermometer = warmed(pi, Thermometer(RIG.temperatures[0], pi.clock), 2.5)
    assert "another part" in thermometer.alarm(0.0).message
    assert pi.i2c[1, 0x48].registers[1] & 0x0FFF == 0x0220


def test_one_corrupt_read_does_not_trip():
    with emulated(RIG, Shaft()) as pi:
        thermometer = warmed(pi, Thermometer(RIG.temperatures[0], pi.clock))
        chip, reads = pi.i2c[1, 0x48], iter(range(100))
        true_read = chip.read
        chip.read = lambda count: b"\x4c\x80" if next(reads) == 1 else true_read(count)
        pi.clock.sleep(0.2)
        thermometer.poll()
    assert (thermometer.celsius, next(reads)) == (25.0, 3)


def test_a_hung_bus_blocks_neither_the_guard_nor_closing():
    class Skipping:
        """Real time, and what a test skips."""

        skipped_s = 0.0
        is_waited_on = False

        def sleep(self, seconds):
            self.is_waited_on = True
            time.sleep(seconds)

        def monotonic(self):
            return time.monotonic() + self.skipped_s

    shaft, clock = Shaft(), Skipping()
    with EmulatedPi.for_rig(RIG, shaft, clock=clock).installed():
        with closing(ports.open_thermometers(RIG, clock)) as thermometers:
            wait_until(lambda: thermometers.fields()["drive_end_c"] == 25.0)
            shaft.fault = Faults(i2c="hang")
            wait_until(lambda: clock.is_waited_on)
            clock.skipped_s = 3.0
            assert [alarm.kind for alarm in thermometers.alarms(0.0)] == ["temperature_stale"]
            assert thermometers.fields() == {"drive_end_c": None, "drive_end_ok": False}
        shaft.fault = Faults()


def test_the_dac_is_zeroed_and_its_factory_half_scale_is_erased_once():
    shaft = Shaft()
    with emulated(RIG, shaft) as pi:
        chip = pi.i2c[1, 0x60] = Mcp4725(pi)
        for _ in range(2):
            with closing(ports.open_speed_dac(clock=pi.clock)) as dac:
                assert chip.code == 0
                dac.set_fraction(0.25)
                assert shaft.dac_history[-1] == ("speed", pytest.approx(3.3 / 4))
                dac.set_fraction(1.0)
                assert chip.code == 4095
            assert chip.code == 0
    assert (chip.stored_code, chip.eeprom_writes) == (0, 1)


@pytest.mark.parametrize("fraction", [-0.01, 1.01, float("nan")])
def test_the_dac_refuses_a_speed_outside_its_scale(fraction):
    with emulated(RIG, Shaft()) as pi:
        chip = pi.i2c[1, 0x60] = Mcp4725(pi, stored_code=0)
        with pytest.raises(ValueError, match="from 0 to 1"):
            ports.open_speed_dac(clock=pi.clock).set_fraction(fraction)
    assert chip.code == 0


def test_a_dac_that_is_absent_or_deaf_is_reported():
    with emulated(RIG, Shaft()) as pi:
        with pytest.raises(ports.HardwareError, match="MCP4725 at 0x60 on I2C bus 1 does not"):
            ports.open_speed_dac(clock=pi.clock)
        chip = pi.i2c[1, 0x60] = Mcp4725(pi)
        chip.write = lambda content: None
        with pytest.raises(ports.HardwareError, match="will not store zero"):
            ports.open_speed_dac(clock=pi.clock)
        chip.stored_code = 0
        with pytest.raises(ports.HardwareError, match="holds 2048 after 0"):
            ports.open_speed_dac(clock=pi.clock)
