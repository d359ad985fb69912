"""A Raspberry Pi with parts on its buses, which stands in for the hardware libraries."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from types import SimpleNamespace
from typing import Any, Literal, Self

from whirlguard.config import Rig
from whirlguard.hardware import spi as spi_driver
from whirlguard.hardware.machine import Clock
from whirlguard_hil.chips.board import Board
from whirlguard_hil.chips.gpio_cdev import GpioKernel
from whirlguard_hil.chips.gpio_rpi import RpiGpioLibrary
from whirlguard_hil.chips.i2c import I2cChip, smbus2_library
from whirlguard_hil.chips.mcc import MccHat, daqhats_library
from whirlguard_hil.chips.mcp3x08 import Mcp3x08
from whirlguard_hil.chips.mcp4725 import Mcp4725
from whirlguard_hil.chips.spi import SpiChip, SpiKernel
from whirlguard_hil.chips.tmp117 import Tmp117
from whirlguard_hil.chips.wiring import Wiring

_HEADER_LABELS = {"pi4": "pinctrl-bcm2711", "pi5": "pinctrl-rp1"}


class EmulatedPi(Board):
    """Fit parts by adding to `spi`, `i2c` and `hats`, then run drivers inside `installed()`."""

    def __init__(
        self,
        wiring: Wiring,
        *,
        model: Literal["pi4", "pi5"] = "pi5",
        clock: Clock = time,
        spi_buffer_bytes: int = 65536,
    ) -> None:
        super().__init__(wiring, clock)
        self.spi: dict[tuple[int, int], SpiChip] = {}
        """By bus and chip select."""
        self.i2c: dict[tuple[int, int], I2cChip] = {}
        """By bus and address."""
        self.hats: dict[int, MccHat] = {}
        self.gpio = GpioKernel(self, _HEADER_LABELS[model])
        self._spi_kernel = SpiKernel(self, self.spi, spi_buffer_bytes)
        self._rpi_gpio = RpiGpioLibrary(self, knows_the_chip=model == "pi4")

    @classmethod
    def for_rig(cls, rig: Rig, wiring: Wiring, **options: Any) -> Self:
        """With the parts that a rig file names, on a model that its GPIO back end works on."""
        options.setdefault("model", "pi4" if rig.gpio.backend == "rpi-gpio" else "pi5")
        pi = cls(wiring, **options)
        converter = rig.converter
        if converter.is_mcc:
            pi.hats[converter.address] = MccHat(pi, converter.chip)
        else:
            pi.spi[converter.spi_bus, converter.spi_device] = Mcp3x08(
                pi, converter.chip, converter.supply_v, converter.span_v[1]
            )
        if rig.gpio.chip_label:
            pi.gpio.labels[0] = pi.gpio.header_label = rig.gpio.chip_label
        for sensor in rig.temperatures:
            pi.i2c[sensor.i2c_bus, sensor.address] = Tmp117(pi, sensor.address)
        if rig.drive is not None and rig.drive.kind == "mcp4725":
            pi.i2c[rig.drive.i2c_bus, rig.drive.address] = Mcp4725(pi)
        return pi

    @contextmanager
    def installed(self) -> Iterator[Self]:
        """Replace every hardware library in this process, so that no real pin can move."""
        libraries: dict[str, Any] = {
            "spidev": self._spi_kernel.library(),
            "gpiod": self.gpio.library(),
            "RPi": SimpleNamespace(GPIO=self._rpi_gpio),
            "RPi.GPIO": self._rpi_gpio,
            "daqhats": daqhats_library(self.hats),
            "smbus2": smbus2_library(self, self.i2c),
        }
        displaced = {name: sys.modules[name] for name in libraries if name in sys.modules}
        real_ioctl = spi_driver.ioctl
        sys.modules.update(libraries)
        spi_driver.ioctl = self._spi_kernel.ioctl
        try:
            yield self
        finally:
            self._rpi_gpio.stop_callbacks()
            spi_driver.ioctl = real_ioctl
            for name in libraries:
                sys.modules.pop(name, None)
            sys.modules.update(displaced)
