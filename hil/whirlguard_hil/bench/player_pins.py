"""The playing Pi's hardware: an MCP4922 for the probes, a pin for the tach, and the contact."""

from collections.abc import Sequence
from contextlib import ExitStack, closing

from whirlguard.config.hardware import Gpio
from whirlguard.hardware.gpio import open_gpio
from whirlguard.hardware.spi import SpiPort

DAC_CODES = 4096
_CHANNEL_SHIFT = 15
_UNITY_GAIN, _ACTIVE = 1 << 13, 1 << 12
_BOUNCE_S = 0.004


class PlayerPins:
    """LDAC is tied low, so each output moves as chip select rises. The contact is to ground."""

    def __init__(
        self,
        gpio: Gpio,
        *,
        spi: tuple[int, int, int],
        tach_pin: int,
        tach_is_inverted: bool,
        contact_pin: int,
    ) -> None:
        pins = open_gpio(gpio)
        with ExitStack() as stack:
            self._dac = stack.enter_context(closing(SpiPort(*spi)))
            self._tach = stack.enter_context(closing(pins.outputs([tach_pin], tach_is_inverted)))
            # A line gives either its level or its edges, so the level is read once beforehand.
            with closing(pins.input(contact_pin, "up")) as contact:
                self.is_contact_closed = not contact.is_high()
            self._edges = stack.enter_context(closing(pins.edges(contact_pin, "both", "up")))
            self._open_parts = stack.pop_all()
        self._tach_pin = tach_pin
        self._is_pulse = False
        self._burst_s: list[float] = []

    def write(self, codes: Sequence[int], is_pulse: bool) -> None:
        if is_pulse != self._is_pulse:
            self._tach.set(self._tach_pin, is_pulse)
            self._is_pulse = is_pulse
        for channel, code in enumerate(codes):
            word = channel << _CHANNEL_SHIFT | _UNITY_GAIN | _ACTIVE | code
            self._dac.transfer(word.to_bytes(2, "big"))

    def contact_movements(self, now_s: float) -> list[tuple[float, bool]]:
        """Each at the kernel's time for its first edge, once the contact has stopped bouncing."""
        movements = []
        for edge_s in [*self._edges.read(), None]:
            burst_s = self._burst_s
            if burst_s and (now_s if edge_s is None else edge_s) - burst_s[-1] > _BOUNCE_S:
                self._burst_s = []
                if len(burst_s) % 2:
                    self.is_contact_closed = not self.is_contact_closed
                    movements.append((burst_s[0], self.is_contact_closed))
            if edge_s is not None:
                self._burst_s.append(edge_s)
        return movements

    def close(self) -> None:
        self._open_parts.close()
