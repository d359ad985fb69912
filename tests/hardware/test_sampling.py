from itertools import pairwise

import numpy as np
import pytest

from tests.support.hardware import Shaft, emulated, joined, read_for, sampling
from tests.support.rigs import make_rig
from whirlguard.hardware import ports
from whirlguard_hil.chips import Faults

CHIPS = ["mcp3208", "mcp3008", "mcc128", "mcc118"]
CODE_V = {"mcp3208": 3.3 / 4096, "mcp3008": 3.3 / 1024, "mcc128": 20 / 65536, "mcc118": 20 / 4096}


def rig_with(chip, **keys):
    return make_rig(converter={"chip": chip, **keys})


@pytest.mark.parametrize("chip", CHIPS)
def test_both_probes_are_true_at_the_stated_times(chip):
    # At 12,000 rpm the skew, left in, would be an error of 45 mV on an MCP and 12 mV on an MCC.
    shaft = Shaft(speed_rpm=12_000, radius_v=1.5)
    with sampling(rig_with(chip), shaft) as (pi, sampler):
        blocks, alarms = read_for(pi, sampler, 0.2)
    time_s = joined(blocks, "time_s")
    for channel, probe_v in enumerate(joined(blocks, "probes")):
        error_v = probe_v - shaft.volts(channel, time_s)
        assert np.sqrt(np.mean(error_v**2)) < CODE_V[chip] + 0.0015
    assert np.all(np.diff(time_s) > 0)
    assert alarms == []


@pytest.mark.parametrize("chip", ["mcp3208", "mcc128"])
def test_channels_keep_the_rig_files_order_and_scale(chip):
    rig = rig_with(
        chip, probe_channels=[5, 1], tach_channel=2, probe_gains=[-2, 1], probe_offsets=[1, 0]
    )
    shaft = Shaft(speed_rpm=600)
    with sampling(rig, shaft) as (pi, sampler):
        blocks, _ = read_for(pi, sampler, 0.1)
    time_s = joined(blocks, "time_s")
    expected = [1 - 2 * shaft.volts(5, time_s), shaft.volts(1, time_s)]
    np.testing.assert_allclose(joined(blocks, "probes"), expected, atol=0.006)
    np.testing.assert_allclose(joined(blocks, "tach_level"), shaft.volts(2, time_s), atol=0.03)


@pytest.mark.parametrize("chip", CHIPS)
def test_blocks_come_within_eight_milliseconds_and_fresh(chip):
    with sampling(rig_with(chip), Shaft()) as (pi, sampler):
        for _ in range(30):
            asked_s = pi.clock.monotonic()
            block = sampler.read()
            assert pi.clock.monotonic() - asked_s <= 0.008
            assert 0 <= pi.clock.monotonic() - block.time_s[-1] < 0.004


@pytest.mark.parametrize("chip", ["mcp3208", "mcc128"])
def test_the_reported_rate_is_the_achieved_one(chip):
    with sampling(rig_with(chip), Shaft()) as (pi, sampler):
        blocks, _ = read_for(pi, sampler, 1.1)
    assert sampler.stats.rate_hz == pytest.approx(sum(map(len, blocks)) / 1.1, rel=0.01)
    assert sampler.stats.gaps == 0


def test_an_mcc_scan_has_no_gaps_at_25_ks():
    with sampling(rig_with("mcc128"), Shaft()) as (pi, sampler):
        blocks, _ = read_for(pi, sampler, 0.3)
        pi.clock.sleep(0.7)  # the guard stalls, and the board goes on
        blocks += read_for(pi, sampler, 0.3)[0]
    np.testing.assert_allclose(np.diff(joined(blocks, "time_s")), 40e-6, rtol=1e-3)


@pytest.mark.parametrize("clock_error", [-100e-6, 100e-6])
def test_an_mcc_crystal_does_not_drift_away_from_the_pis_clock(clock_error):
    rig, shaft = rig_with("mcc128", rate_hz=10_000), Shaft()
    shaft.volts = lambda channel, times_s: np.ones(len(times_s))
    with emulated(rig, shaft) as pi:
        pi.hats[0].clock_error = clock_error
        sampler = ports.open_sampler(rig, pi.clock)
        lags_s = []
        for _ in range(1500):
            pi.clock.sleep(0.0993)
            last_s = sampler.read().time_s[-1]
            lags_s.append(pi.clock.monotonic() - last_s)
    # Left alone, 150 s would put it 15 ms out.
    assert abs(min(lags_s[-100:])) < 0.004


def test_the_kernels_default_spi_buffer_is_enough():
    shaft = Shaft()
    with sampling(make_rig(), shaft, spi_buffer_bytes=4096) as (pi, sampler):
        blocks, alarms = read_for(pi, sampler, 0.2)
    time_s = joined(blocks, "time_s")
    np.testing.assert_allclose(joined(blocks, "probes")[0], shaft.volts(0, time_s), atol=0.01)
    assert len(time_s) > 0.2 * 10_000
    assert alarms == []


@pytest.mark.parametrize(("edge", "turn_share"), [("rising", 0.0), ("falling", 0.5)])
def test_a_block_has_every_edge_up_to_its_last_sample_and_none_later(edge, turn_share):
    shaft = Shaft(speed_rpm=97_000)  # so fast that edges fall just after many a last sample
    with sampling(make_rig(tach={"edge": edge}), shaft) as (pi, sampler):
        blocks, _ = read_for(pi, sampler, 0.3)
    for earlier, block in pairwise(blocks):
        expected_s = shaft.edges(17, not turn_share, earlier.time_s[-1], block.time_s[-1])
        np.testing.assert_allclose(block.tach_edges_s, expected_s, rtol=0, atol=2e-9)


def test_edges_that_overflow_the_kernels_queue_are_counted():
    with sampling(make_rig(), Shaft(speed_rpm=6000)) as (pi, sampler):
        pi.clock.sleep(11.0)
        _, alarms = read_for(pi, sampler, 0.01)
    assert sampler.stats.lost_edges == 1100 - 1024
    assert [alarm.kind for alarm in alarms] == ["tach_warning"]


@pytest.mark.parametrize(("chip", "centre_v"), [("mcp3208", 3.0), ("mcc128", -9.7)])
def test_clipped_samples_are_missing_and_raise_a_probe_alarm(chip, centre_v):
    with sampling(rig_with(chip), Shaft(centre_v=centre_v)) as (pi, sampler):
        blocks, alarms = read_for(pi, sampler, 0.03)
    assert 0.1 < np.isnan(joined(blocks, "probes")).mean() < 0.5
    assert {(alarm.kind, alarm.probe) for alarm in alarms} == {("probe", 1), ("probe", 2)}


@pytest.mark.parametrize(
    ("chip", "fault", "cause"),
    [
        ("mcp3208", "dead_low", "probe"),
        ("mcp3208", "dead_high", "converter"),
        ("mcp3008", "dead_high", "converter"),
        ("mcp3208", "error", "converter"),
        ("mcc128", "error", "converter"),
        ("mcc118", "dead_low", "converter"),
    ],
)
def test_a_dead_converter_raises_an_alarm_in_time_and_recovers(chip, fault, cause):
    shaft = Shaft()
    with sampling(rig_with(chip), shaft) as (pi, sampler):
        read_for(pi, sampler, 0.05)
        shaft.fault = Faults(converter=fault)
        blocks, alarms = read_for(pi, sampler, 0.12)
        assert cause in [alarm.kind for alarm in alarms]
        assert not any(np.isfinite(block.probes).any() for block in blocks)
        shaft.fault = Faults()
        read_for(pi, sampler, 0.05)
        blocks, alarms = read_for(pi, sampler, 0.05)
    assert len(blocks) > 3
    assert alarms == []


@pytest.mark.parametrize("chip", ["mcp3208", "mcc128"])
def test_one_failed_read_only_warns_even_after_a_stall(chip):
    shaft = Shaft()
    with sampling(rig_with(chip), shaft) as (pi, sampler):
        read_for(pi, sampler, 0.05)
        pi.clock.sleep(0.12)
        shaft.fault = Faults(converter="error")
        assert sampler.read() is None
        shaft.fault = Faults()
        _, alarms = read_for(pi, sampler, 0.05)
    assert [alarm.kind for alarm in alarms] == ["converter_warning"]
    assert sampler.stats.errors == 1


def test_samples_that_fall_behind_are_not_passed_off_as_fresh():
    rig = rig_with("mcc128")
    with emulated(rig, Shaft()) as pi:
        pi.hats[0].clock_error = -0.5
        _, alarms = read_for(pi, ports.open_sampler(rig, pi.clock), 0.25)
    assert [(alarm.kind, "too late" in alarm.message) for alarm in alarms] == [("converter", True)]


def test_a_converter_that_will_not_open_frees_the_tach_pin():
    rig = make_rig()
    with emulated(rig, Shaft()) as pi:
        pi.forbidden.add("/dev/spidev0.0")
        with pytest.raises(ports.HardwareError, match="usermod -aG spi"):
            ports.open_sampler(rig, pi.clock)
        assert pi.gpio.held == set()


def test_daqhats_without_its_c_library_is_explained(monkeypatch):
    def refuse(address):
        raise Exception("daqhats shared library is not installed.")

    rig = rig_with("mcc128")
    with emulated(rig, Shaft()) as pi:
        monkeypatch.setattr("daqhats.mcc128", refuse)
        with pytest.raises(ports.HardwareError, match="install MCC's daqhats"):
            ports.open_sampler(rig, pi.clock)


def test_a_board_left_scanning_by_a_killed_process_is_taken_over():
    rig = rig_with("mcc128")
    with emulated(rig, Shaft()) as pi:
        ports.open_sampler(rig, pi.clock)
        sampler = ports.open_sampler(rig, pi.clock)
        assert len(sampler.read()) > 100
        sampler.close()
        sampler.close()
