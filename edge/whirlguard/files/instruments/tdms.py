"""National Instruments TDMS, through npTDMS."""

import logging
import struct
from collections.abc import Iterator
from typing import Any

import numpy as np
from nptdms import TdmsFile
from nptdms.log import log_manager

from whirlguard.files.instruments.signals import LazySamples, Signal, SignalSource
from whirlguard.files.source import EvenClock
from whirlguard.files.units import find_unit

_LEAD_IN_BYTES = 28
_BIG_ENDIAN_FLAG = 1 << 6


class TdmsSource(SignalSource):
    format_name = "TDMS"

    def _find_signals(self) -> Iterator[Signal]:
        log_manager.set_level(logging.ERROR)
        if not self._ends_with_whole_segment():
            self.warn("cut off, or never closed; its whole samples are read")
        self.file.seek(0)
        for group in TdmsFile.open(self.file).groups():
            for channel in group.channels():
                if len(channel) and channel.dtype.kind in "fiubM":
                    yield _signal(group.name, channel)

    def _ends_with_whole_segment(self) -> bool:
        """npTDMS does not report a cut inside a segment's header."""
        position = 0
        while position + _LEAD_IN_BYTES <= self.size_bytes:
            self.file.seek(position)
            lead_in = self.file.read(_LEAD_IN_BYTES)
            order = ">" if lead_in[4] & _BIG_ENDIAN_FLAG else "<"
            position += _LEAD_IN_BYTES + struct.unpack_from(f"{order}Q", lead_in, 12)[0]
        return position == self.size_bytes


def _signal(group: str, channel: Any) -> Signal:
    properties = channel.properties
    if channel.dtype.kind == "M":
        first, second = channel[0], np.timedelta64(1, "s")
        elapsed = LazySamples(len(channel), lambda span: (channel[span] - first) / second)
        return Signal(group, channel.name, elapsed, "s", _clock(properties))
    unit = properties.get("unit_string") or properties.get("NI_UnitDescription", "")
    return Signal(group, channel.name, channel, str(unit), _clock(properties))


def _clock(properties: dict[str, Any]) -> EvenClock | None:
    step = float(properties.get("wf_increment", 1.0))
    unit = find_unit(str(properties.get("wf_xunit_string") or "s"))
    # LabVIEW writes a step of 1 when it was told none.
    if not unit or unit.quantity != "time" or step * unit.size == 1:
        return None
    return EvenClock(step * unit.size, float(properties.get("wf_start_offset", 0)) * unit.size)
