"""The speed set-point. Each fault is a WhirlguardError, and no call waits for long."""

from contextlib import closing
from typing import Protocol

from whirlguard.config import Rig
from whirlguard.config.drive import Drive
from whirlguard.hardware.ports import open_speed_dac


class SpeedOutput(Protocol):
    """Opening sets it to zero."""

    def set_fraction(self, fraction: float) -> None:
        """From 0 to 1 of the drive's `max_rpm`."""

    def close(self) -> None: ...


def open_drive(drive: Drive) -> SpeedOutput:
    if drive.kind == "mcp4725":
        return open_speed_dac(drive.i2c_bus, drive.address)
    from whirlguard.sweep.modbus import ModbusDrive

    return ModbusDrive(drive)


def stop_drive(rig: Rig) -> None:
    """Clear the set-point that a dead sweep has left, so that a reset does not start the shaft."""
    if rig.drive is not None:
        with closing(open_drive(rig.drive)) as output:
            output.set_fraction(0.0)
