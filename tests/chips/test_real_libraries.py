"""What the emulated libraries offer, the installed ones must offer too."""

import dataclasses
import errno
import inspect
import sys

import gpiod
import pytest
import smbus2
import spidev

from whirlguard.hardware import spi
from whirlguard_hil.chips import EmulatedPi, Wiring, gpio_cdev, i2c
from whirlguard_hil.chips.spi import SpiDev


def parameters(function):
    return [name for name in inspect.signature(function).parameters if name != "cls"]


def methods(kind):
    return [name for name in dir(kind) if name[0] != "_" and callable(getattr(kind, name))]


@pytest.mark.parametrize(
    ("emulated", "real"),
    [
        (gpio_cdev.LineRequest, gpiod.LineRequest),
        (i2c.SMBus, smbus2.SMBus),
        (i2c.Message, smbus2.i2c_msg),
    ],
)
def test_methods_take_the_same_arguments(emulated, real):
    assert methods(emulated)
    for name in methods(emulated):
        assert parameters(getattr(emulated, name)) == parameters(getattr(real, name))


def test_gpiod_has_every_name_that_the_emulation_has():
    with EmulatedPi(Wiring()).installed():
        emulated = sys.modules["gpiod"]
    assert sys.modules["gpiod"] is gpiod
    assert set(vars(emulated)) <= set(dir(gpiod))
    assert parameters(emulated.request_lines) == parameters(gpiod.request_lines)[:4]
    for name, members in vars(emulated.line).items():
        assert list(members.__members__) == list(getattr(gpiod.line, name).__members__)
    for name in ("LineSettings", "EdgeEvent"):
        ours, theirs = (dataclasses.fields(getattr(each, name)) for each in (emulated, gpiod))
        assert {field.name for field in ours} <= {field.name for field in theirs}


def test_spidev_has_every_name_that_the_emulation_has():
    assert {name for name in dir(SpiDev(None)) if name[0] != "_"} <= set(dir(spidev.SpiDev))


def test_the_real_system_call_is_reached_and_reports_its_error(tmp_path):
    message = spi.SpiMessage([b"\x06\0\0"] * 511)
    with (
        (tmp_path / "not-a-bus").open("wb") as file,
        pytest.raises(OSError, match="ioctl") as error,
    ):
        spi.ioctl(file.fileno(), message.request, message.address)
    assert error.value.errno == errno.ENOTTY
