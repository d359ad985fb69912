"""The physical bench: this Pi plays a track to the guard's Pi, and times its relay's contact."""

import tempfile
import time
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from whirlguard.config import Rig
from whirlguard.config.hardware import Gpio
from whirlguard.config.section import Positive, Section
from whirlguard.errors import InputError, WhirlguardError
from whirlguard.hardware.machine import Clock
from whirlguard.records import Record, make_record
from whirlguard.samples import Block, Floats
from whirlguard_hil.bench.play import check_duration, scenario_blocks
from whirlguard_hil.bench.player_pins import DAC_CODES, PlayerPins
from whirlguard_hil.bench.scenario import SHAFT_ACTIONS, SIGNAL_ACTIONS, Scenario
from whirlguard_hil.bench.signals import ProbeSignal, TachSignal
from whirlguard_hil.bench.stage import find_extents
from whirlguard_hil.bench.track import Track, write_track
from whirlguard_hil.bench.verdicts import with_verdicts

_Pin = Annotated[int, Field(ge=2, le=27)]
_SAMPLE_S = 0.00005
_CHUNK_SAMPLES = 100
_LEAD_IN_S = 0.25
_ARMED_FOR_S = 0.5


class PlayerFile(Section):
    """How the playing Pi is wired."""

    version: Literal[1]
    mm_per_volt: Positive
    """What the guard's own rig file makes of one volt from the DAC."""
    reference_v: Positive = 3.3
    spi_bus: Annotated[int, Field(ge=0)] = 0
    spi_device: Annotated[int, Field(ge=0, le=2)] = 0
    spi_hz: Annotated[int, Field(ge=100_000, le=20_000_000)] = 8_000_000
    tach_pin: _Pin = 17
    contact_pin: _Pin = 27
    arm_timeout_s: Positive = 60.0

    @model_validator(mode="after")
    def _pins_differ(self) -> Self:
        if self.tach_pin == self.contact_pin:
            raise ValueError("tach_pin and contact_pin are the same pin")
        return self


def play_physical(
    rig: Rig,
    scenario: Scenario,
    blocks: Iterable[Block] | None,
    player: PlayerFile,
    *,
    path: Path | None = None,
    on_waiting: Callable[[], None] = lambda: None,
    clock: Clock = time,
) -> Generator[Record, None, None]:
    """`relay` records, any verdicts, and a summary. The guard's own records stay on its Pi."""
    _check_steps(scenario, path)
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="whirlguard-bench-")))
        start_s = write_track(folder, rig, scenario_blocks(rig, scenario, blocks))
        track = Track(folder, len(rig.probes))
        check_duration(scenario, track.duration_s, path)
        probes = _probe_signals(rig, scenario, track, player, path)
        pins = PlayerPins(
            Gpio(),
            spi=(player.spi_bus, player.spi_device, player.spi_hz),
            tach_pin=player.tach_pin,
            tach_is_inverted=rig.tach.edge == "falling",
            contact_pin=player.contact_pin,
        )
        stack.enter_context(closing(pins))
        playback = _Playback(probes, TachSignal(track, scenario.steps), pins, player, clock)
        on_waiting()
        yield from with_verdicts(playback.run(start_s, track.duration_s), scenario.steps, start_s)


def _check_steps(scenario: Scenario, path: Path | None) -> None:
    for number, step in enumerate(scenario.steps, 1):
        place = f"steps[{number}]"
        if step.do not in ("nothing", *SHAFT_ACTIONS, *SIGNAL_ACTIONS) or step.do in (
            "tach_duplicate",
            "tach_bounce",
        ):
            raise InputError(f"a physical bench cannot inject {step.do}", path, place)
        if step.cause or step.warning:
            raise InputError("a physical bench sees only the contact, not its cause", path, place)


def _probe_signals(
    rig: Rig, scenario: Scenario, track: Track, player: PlayerFile, path: Path | None
) -> list[ProbeSignal]:
    """Each probe is centred on half the DAC's span."""
    span_v, signals = (0.0, player.reference_v), []
    extents = find_extents(rig, scenario, track)
    for index, (probe, extent) in enumerate(zip(rig.probes, extents, strict=True)):
        least_mm_per_volt = extent.scale(span_v)[0] * abs(probe.mm_per_unit)
        if player.mm_per_volt < least_mm_per_volt:
            raise InputError(
                f"probe {index + 1} needs mm_per_volt = {1.01 * least_mm_per_volt:.3g} or more"
                " to fit the DAC; change it in the player's file and in the guard's rig file",
                path,
            )
        gain = player.mm_per_volt / probe.mm_per_unit
        scale = (gain, extent.centre - gain * player.reference_v / 2)
        signals.append(
            ProbeSignal(
                track,
                index,
                scenario.steps,
                scale=scale,
                mm_per_unit=probe.mm_per_unit,
                span_v=span_v,
            )
        )
    return signals


class _Playback:
    """Writes whichever sample is due, as often as the bus allows: lateness never builds up."""

    def __init__(
        self,
        probes: list[ProbeSignal],
        tach: TachSignal,
        pins: PlayerPins,
        player: PlayerFile,
        clock: Clock,
    ) -> None:
        self._probes = probes
        self._tach = tach
        self._pins = pins
        self._player = player
        self._clock = clock
        self._pulses_begun = 0
        self._writes = 0
        self._longest_pause_s = 0.0

    def run(self, start_s: float, duration_s: float) -> Iterator[Record]:
        """Records come at the end, since printing would interrupt the signals."""
        from_s, epoch_s = self._lead_in(duration_s)
        self._writes, self._longest_pause_s = 0, 0.0
        movements = [(epoch_s, True), *self._play(epoch_s, from_s, duration_s)]
        for t_s, is_closed in movements:
            yield make_record(
                "relay",
                t_s=start_s + t_s - epoch_s,
                closed=is_closed,
                message="The contact closed." if is_closed else "The contact opened.",
            )
        yield make_record(
            "summary",
            t_s=start_s + duration_s,
            tripped=not movements[-1][1],
            rate_hz=self._writes / (duration_s - from_s),
            longest_pause_s=self._longest_pause_s,
        )

    def _lead_in(self, duration_s: float) -> tuple[float, float]:
        """Repeat the first whole turns until the guard has been reset and holds its contact.

        Returns where to play on from, and the clock's time at the track's zero.
        """
        edges_s = self._tach.edges(-1.0, min(_LEAD_IN_S, duration_s / 2))
        if len(edges_s) < 2:
            edges_s = self._tach.edges(-1.0, min(4 * _LEAD_IN_S, duration_s / 2))[:2]
        # From just before a mark, so that each lap holds its pulse.
        lap_s = (
            edges_s[[0, -1]] - _SAMPLE_S
            if len(edges_s) >= 2
            else (0, min(_LEAD_IN_S, duration_s / 2))
        )
        from_s, to_s = float(lap_s[0]), float(lap_s[1])
        began_s = self._clock.monotonic()
        epoch_s, closed_s = began_s - from_s, began_s
        while self._clock.monotonic() < began_s + self._player.arm_timeout_s:
            has_moved = bool(self._play(epoch_s, from_s, to_s))
            epoch_s += to_s - from_s
            if has_moved or not self._pins.is_contact_closed:
                closed_s = self._clock.monotonic()
            elif self._clock.monotonic() - closed_s >= _ARMED_FOR_S:
                return from_s, epoch_s
        raise WhirlguardError(
            f"the guard's contact stayed open for {self._player.arm_timeout_s:g} s;"
            " start the guard on its Pi, and run `whirlguard reset` there while this waits"
        )

    def _play(self, epoch_s: float, from_s: float, to_s: float) -> list[tuple[float, bool]]:
        movements = []
        self._pulses_begun = int(self._tach.starts_s.searchsorted(from_s))
        written_s = from_s
        while (chunk_s := self._clock.monotonic() - epoch_s) < to_s:
            codes = self._codes(chunk_s + np.arange(_CHUNK_SAMPLES) * _SAMPLE_S)
            while (now_s := self._clock.monotonic() - epoch_s) < to_s:
                if (index := int((now_s - chunk_s) / _SAMPLE_S)) >= _CHUNK_SAMPLES:
                    break
                self._pins.write(codes[index], self._is_pulse(now_s))
                self._writes += 1
                self._longest_pause_s = max(self._longest_pause_s, now_s - written_s)
                written_s = now_s
            movements += self._pins.contact_movements(self._clock.monotonic())
        return movements

    def _codes(self, times_s: Floats) -> list[list[int]]:
        volts = np.array([probe.volts(times_s) for probe in self._probes]).T
        codes = (volts * DAC_CODES / self._player.reference_v).round().clip(0, DAC_CODES - 1)
        rows: list[list[int]] = codes.astype(int).tolist()
        return rows

    def _is_pulse(self, now_s: float) -> bool:
        """A pulse that fell inside a pause is given late, and not lost."""
        begun, starts_s = self._pulses_begun, self._tach.starts_s
        if begun < len(starts_s) and starts_s[begun] <= now_s:
            self._pulses_begun = int(starts_s.searchsorted(now_s, "right"))
            return True
        return begun > 0 and bool(now_s < self._tach.ends_s[begun - 1])
