"""Faults that users of these chips and libraries have met, through the drivers and the guard."""

import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import numpy as np
import pytest

from tests.support.hardware import Shaft, emulated, guard_for, of_type, sampling, warmed
from tests.support.rigs import make_rig, write_rig
from whirlguard.guard import Guard
from whirlguard.hardware import ports
from whirlguard.hardware.gpio import open_gpio
from whirlguard.hardware.temperatures import Thermometer
from whirlguard.hardware.tmp117 import Tmp117
from whirlguard_hil.chips import EmulatedPi, Faults

MCC_RIG = make_rig(converter={"chip": "mcc128"})


def assert_true_to(shaft, records, tolerance_deg=1.0):
    windows = [window for window in of_type(records, "window") if "probe1_1x_lag_deg" in window]
    assert len(windows) >= 3
    for window in windows:
        assert window["speed_rpm"] == pytest.approx(60 * shaft.turns_per_s, rel=1e-3)
        for probe, lag_deg in ((1, shaft.lag_deg), (2, shaft.lag_deg + 90)):
            assert window[f"probe{probe}_1x_mm_pk"] == pytest.approx(shaft.radius_v, rel=0.02)
            assert window[f"probe{probe}_1x_lag_deg"] == pytest.approx(lag_deg, abs=tolerance_deg)
    assert of_type(records, "trip") == []


@pytest.mark.parametrize(
    ("backend", "model", "words"),
    [
        ("rpi-gpio", "pi4", "kernel 6.6"),
        ("rpi-gpio", "pi5", "Pi 5"),
        ("gpiod", "pi5", "GPIO 17 of pinctrl-rp1"),
    ],
)
def test_a_tach_that_will_not_start_stops_the_service(cli, tmp_path, backend, model, words):
    shaft, tables = Shaft(), {"gpio": {"backend": backend}}
    shaft.fault = Faults(edge_requests_fail=True)
    with EmulatedPi.for_rig(make_rig(**tables), shaft, model=model).installed():
        outcome = cli("run", "--config", write_rig(tmp_path, **tables))
    assert (outcome.status, outcome.err.count("\n")) == (1, 1)
    assert words in outcome.err
    assert not any(level for _, level in shaft.pin_history)


@pytest.mark.parametrize("number", [0, 4, 15])
def test_the_headers_chip_is_found_whatever_its_number(number):
    shaft = Shaft()
    with emulated(make_rig(), shaft) as pi:
        pi.gpio.labels = {each: f"decoy-{each}" for each in range(16)} | {number: "pinctrl-rp1"}
        assert open_gpio(make_rig().gpio).description.endswith(f"/dev/gpiochip{number}")
        ports.open_permit(make_rig())
        assert pi.driven == {23: False, 24: False}


def test_a_missing_chip_label_is_a_clear_error():
    with emulated(make_rig(), Shaft()) as pi:
        pi.gpio.labels = {0: "raspberrypi-exp-gpio"}
        with pytest.raises(ports.HardwareError, match=r"pinctrl-rp1.*found: raspberrypi-exp-gpio"):
            ports.open_permit(make_rig())


def test_a_slower_bus_with_stalls_keeps_speed_amplitude_and_phase():
    rig, shaft, dice = make_rig(), Shaft(), np.random.default_rng(3)
    shaft.faults = lambda t_s: Faults(spi_slowdown=1.1, spi_stall_s=0.005 * (dice.random() < 0.08))
    with sampling(rig, shaft) as (pi, sampler):
        records = guard_for(pi, sampler, Guard(rig), 2.1)
    assert_true_to(shaft, records, tolerance_deg=2.0)
    assert sampler.stats.gaps > 10
    assert sampler.stats.longest_gap_s == pytest.approx(0.011, abs=0.002)
    assert 8000 < sampler.stats.rate_hz < 11_500


@pytest.mark.parametrize(
    ("fault", "warns"), [(Faults(spi_stall_s=0.01), True), (Faults(spi_slowdown=2.0), False)]
)
def test_a_stall_in_every_burst_is_flagged_and_a_halved_clock_is_not(fault, warns):
    shaft, alarms = Shaft(), []
    with sampling(make_rig(), shaft) as (pi, sampler):
        for shaft.fault in (Faults(), fault, fault):
            end_s = pi.clock.monotonic() + 1.01
            while pi.clock.monotonic() < end_s:
                sampler.read()
            alarms += sampler.take_alarms()
    assert {alarm.kind for alarm in alarms} == ({"converter_warning"} if warns else set())


def test_an_spi_clock_that_halves_in_mid_run_moves_no_phase():
    rig, shaft = make_rig(), Shaft()
    guard = Guard(rig)
    with sampling(rig, shaft) as (pi, sampler):
        records = guard_for(pi, sampler, guard, 0.6)
        shaft.fault = Faults(spi_slowdown=2.0)
        records += guard_for(pi, sampler, guard, 0.6)
        assert np.ptp(sampler.read().time_s) < 0.006
    assert_true_to(shaft, records)


def test_the_spi_clock_is_always_set_and_never_left_at_125_mhz():
    with sampling(make_rig(), Shaft()) as (pi, sampler):
        chip, clocks_hz = pi.spi[0, 0], []
        exchange = chip.exchange
        chip.exchange = lambda *call: clocks_hz.append(call[0].clock_hz) or exchange(*call)
        sampler.read()
    assert clocks_hz == [1_000_000]


@pytest.mark.parametrize("flag", ["hardware", "buffer"])
def test_an_overrun_trips_and_the_scan_starts_again(flag):
    shaft, guard = Shaft(), Guard(MCC_RIG)
    with sampling(MCC_RIG, shaft) as (pi, sampler):
        guard_for(pi, sampler, guard, 0.6)
        assert guard.permit
        shaft.fault = Faults(overrun=flag)
        (trip,) = of_type(guard_for(pi, sampler, guard, 0.001), "trip")
        shaft.fault = Faults()
        guard_for(pi, sampler, guard, 2.0)
        assert (trip["cause"], "overran" in trip["message"]) == ("converter", True)
        assert (pi.hats[0].scans_started, sampler.stats.gaps) == (2, 1)
        assert guard.reset() is None


def test_a_scan_runs_on_past_two_to_the_32_samples():
    shaft, period_s = Shaft(), 40e-6
    with sampling(MCC_RIG, shaft, start_s=2**32 * period_s - 0.5) as (pi, sampler):
        records = guard_for(pi, sampler, Guard(MCC_RIG), 1.2)
    assert_true_to(shaft, records)


def test_a_silent_board_trips_although_its_stop_and_clean_up_raise():
    shaft, guard = Shaft(), Guard(MCC_RIG)
    with sampling(MCC_RIG, shaft) as (pi, sampler):
        guard_for(pi, sampler, guard, 0.6)
        shaft.fault = Faults(converter="dead_low")
        (trip,) = of_type(guard_for(pi, sampler, guard, 0.11), "trip")
        guard_for(pi, sampler, guard, 2.0)
        assert trip["cause"] == "converter"
        assert "has not gone" in guard.reset()


def test_no_heartbeat_comes_while_a_read_hangs():
    shaft = Shaft()
    with sampling(MCC_RIG, shaft) as (pi, sampler), closing(ports.open_permit(MCC_RIG)) as permit:
        permit.renew()
        before, until_s = list(shaft.pin_history), pi.clock.monotonic() + 5
        shaft.faults = lambda t_s: Faults(converter="hang" if t_s < until_s else "ok")
        assert sampler.read() is None
        assert pi.clock.monotonic() >= until_s
        assert shaft.pin_history == before
        assert [alarm.kind for alarm in sampler.take_alarms()] == ["converter"]


@pytest.mark.parametrize("backend", ["gpiod", "rpi-gpio"])
@pytest.mark.parametrize("active_low", [False, True])
def test_no_pulse_at_start_up(backend, active_low):
    rig, shaft = make_rig(gpio={"backend": backend}, relay={"active_low": active_low}), Shaft()
    with emulated(rig, shaft):
        for _ in range(2):
            ports.open_permit(rig).close()
    assert shaft.pin_history == [(24, active_low), (23, active_low)]


class NoisyTach(Shaft):
    """Adds and drops edges at given moments."""

    def __init__(self, speed_rpm, extra_s, dropped_s):
        super().__init__(speed_rpm)
        self._extra_s, self._dropped_s = np.array(extra_s), dropped_s

    def edges(self, pin, rising, after_s, until_s):
        true_s = super().edges(pin, rising, after_s, until_s)
        extra_s = self._extra_s[(self._extra_s > after_s) & (self._extra_s <= until_s)]
        return np.sort(np.r_[true_s[abs(true_s - self._dropped_s) > 1e-6], extra_s])


@pytest.mark.parametrize(
    "extra_s", [[100.5 + 5e-6], [100.5 + 2e-4, 100.7025]], ids=["duplicate", "bounce and stray"]
)
def test_bad_edges_are_counted_and_a_real_overspeed_still_trips(extra_s):
    rig, shaft = make_rig(limits={"speed_rpm": 13_000}), NoisyTach(12_000, extra_s, 100.9)
    guard = Guard(rig)
    with sampling(rig, shaft, start_s=100.003) as (pi, sampler):
        records = guard_for(pi, sampler, guard, 1.5)
        assert_true_to(shaft, records)
        shaft.turns_per_s = 13_500 / 60
        (trip,) = of_type(guard_for(pi, sampler, guard, 2 * 60 / 13_500 + 0.02), "trip")
    summary = guard.finish()[-1]
    assert trip["cause"] == "overspeed"
    assert summary["stray_pulses"] >= len(extra_s)
    assert summary["missing_pulses"] >= 1


@pytest.mark.parametrize("healthy_s", [0.0, 0.8])
def test_a_tach_that_is_silent_while_the_shaft_whirls_trips(healthy_s):
    rig, shaft = make_rig(), Shaft(speed_rpm=3000)
    guard = Guard(rig)
    with sampling(rig, shaft) as (pi, sampler):
        guard_for(pi, sampler, guard, healthy_s)
        shaft.edges = lambda *_: np.empty(0)
        records = guard_for(pi, sampler, guard, 0.1 if healthy_s else 1.0)
    assert [trip["cause"] for trip in of_type(records, "trip")] == ["tach"]
    assert guard.speed_rpm != 0


def test_readers_that_share_a_bus_and_a_register_pointer_get_their_own_values():
    rig, shaft = make_rig(temperatures=[{}, {"name": "other", "address": 0x49}]), Shaft()
    shaft.temperatures_c = {0x48: 31.5, 0x49: 64.25}

    def read_many(address):
        sensor, seen = Tmp117(1, address), set()
        for _ in range(300):
            pi.clock.sleep(0.13)
            seen.add(sensor.read_new_c())
        return seen - {None}

    interval_s = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with emulated(rig, shaft) as pi, ThreadPoolExecutor(3) as threads:
            seen = list(threads.map(read_many, [0x48, 0x49, 0x48]))
    finally:
        sys.setswitchinterval(interval_s)
    assert (seen[0] | seen[2], seen[1]) == ({31.5}, {64.25})


def test_i2c_errors_mark_the_value_stale_and_the_part_is_set_up_again():
    rig, shaft = make_rig(temperatures=[{}]), Shaft()
    with emulated(rig, shaft) as pi:
        thermometer = warmed(pi, Thermometer(rig.temperatures[0], pi.clock))
        shaft.fault = Faults(i2c="no_ack")
        warmed(pi, thermometer, 0.1)
        assert (thermometer.celsius, thermometer.alarm(0.0)) == (25.0, None)

        shaft.fault = Faults(i2c="unpowered")
        warmed(pi, thermometer, 2.1)
        assert (thermometer.celsius, thermometer.alarm(0.0).kind) == (None, "temperature_stale")

        shaft.fault, shaft.temperatures_c[0x48] = Faults(), 40.0
        warmed(pi, thermometer)
        assert (thermometer.celsius, thermometer.alarm(0.0)) == (40.0, None)
        assert pi.i2c[1, 0x48].registers[1] & 0x0FFF == 0x0080
