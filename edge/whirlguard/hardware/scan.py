"""What a converter's driver delivers."""

from typing import NamedTuple, Protocol

from whirlguard.hardware.machine import HardwareError
from whirlguard.samples import Floats


class Scan(NamedTuple):
    """Samples of all channels on one time base, which is the monotonic clock."""

    time_s: Floats
    volts: Floats
    """One row a channel, in the order that was asked for."""


class SamplesLostError(HardwareError):
    """The converter threw away samples that nobody had judged."""


class Scanner(Protocol):
    """A converter that paces its caller."""

    def read(self) -> Scan | None:
        """Wait a few milliseconds for the next samples. Raises HardwareError on a fault."""

    def close(self) -> None: ...


def remove_skew(volts: Floats, weights: Floats) -> Floats:
    """Interpolate channels that were converted in turn to the moments of the last of them.

    `weights` is a column: how long before the last each row is converted, in sample periods.
    The final sample has no successor, so the result is one shorter.
    """
    earlier = volts[:, :-1]
    return earlier + weights * (volts[:, 1:] - earlier)
