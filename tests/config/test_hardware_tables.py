import pytest

from tests.support.rigs import make_rig, write_rig
from whirlguard.config import Rig, load_rig
from whirlguard.errors import InputError

MCC = {"chip": "mcc128"}


def test_a_minimal_rig_is_the_default_build():
    rig = make_rig()
    assert (rig.converter.chip, rig.converter.channels_for(2)) == ("mcp3208", (0, 1))
    assert (rig.converter.sampled_tach_channel, rig.gpio.tach_pin) == (None, 17)
    assert (rig.relay.mode, rig.relay.heartbeat_pin, rig.relay.enable_pin) == ("heartbeat", 23, 24)


def test_an_mcc_board_samples_the_tach():
    assert make_rig(converter=MCC).converter.channels_for(1) == (0, 2)


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"converter": {"spi_hz": 2_000_000}}, ["spi_hz", "1000000 or less"]),
        ({"converter": {"chip": "mcp3008", "spi_hz": 1_350_001}}, ["1350000 or less"]),
        ({"converter": {"supply_v": 5.0, "spi_hz": 2_000_001}}, ["2000000 or less"]),
        ({"converter": {"reference_v": 4.096}}, ["reference_v", "supply_v"]),
        ({"converter": {"rate_hz": 20_000}}, ["rate_hz", "mcp3208"]),
        ({"converter": MCC | {"spi_hz": 500_000}}, ["spi_hz", "mcc128"]),
        ({"converter": MCC | {"rate_hz": 33_334}}, ["rate_hz", "33333 or less"]),
        ({"converter": {"chip": "mcc118", "range_v": 5}}, ["range_v", "is 10"]),
        ({"converter": {"probe_channels": [3, 3]}}, ["probe_channels[2]", "channel 3"]),
        ({"converter": {"tach_channel": 1}}, ["tach_channel", "probe_channels[2]"]),
        ({"converter": MCC | {"probe_channels": [1, 2]}}, ["tach_channel", "channel 2"]),
        ({"converter": {"probe_gains": [2.5]}}, ["probe_gains", "2, not 1"]),
        ({"converter": {"probe_gains": [1, 0]}}, ["probe_gains"]),
        ({"relay": {"enable_pin": 17}}, ["relay.enable_pin", "gpio.tach_pin"]),
        ({"relay": {"feedback_pin": 10}}, ["relay.feedback_pin", "SPI bus 0"]),
        ({"converter": {"spi_bus": 1, "spi_device": 1}}, ["gpio.tach_pin", "SPI bus 1"]),
        ({"converter": MCC, "relay": {"enable_pin": 26}}, ["relay.enable_pin", "mcc128"]),
        ({"gpio": {"reset_pin": 3}}, ["gpio.reset_pin", "I2C bus 1"]),
        ({"temperatures": [{}, {"name": "other"}]}, ["temperatures[2]", "0x48"]),
        ({"temperatures": [{}, {"address": 0x49}]}, ["same name"]),
        ({"temperatures": [{"warn_c": 95}]}, ["warn_c", "trip_c"]),
    ],
)
def test_impossible_wiring_is_refused_by_name(tmp_path, tables, words):
    with pytest.raises(InputError) as refusal:
        load_rig(write_rig(tmp_path, **tables))
    assert [word for word in words if word not in str(refusal.value)] == []


@pytest.mark.parametrize(
    "tables",
    [
        {"converter": {"supply_v": 5.0, "spi_hz": 2_000_000}},
        {"converter": MCC | {"rate_hz": 33_333}, "relay": {"enable_pin": 17}},
        {"relay": {"mode": "steady", "enable_pin": 23}},
    ],
)
def test_wiring_at_its_limits_is_accepted_and_can_be_written_back(tables):
    rig = make_rig(**tables)
    assert Rig.model_validate(rig.model_dump(by_alias=True, exclude_none=True)) == rig
