"""The block of samples that converters, recordings and simulated rigs all deliver."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Flags = NDArray[np.bool_]


@dataclass(frozen=True, slots=True)
class Block:
    """Consecutive samples on one clock. Give one of the three tach fields.

    Times rise strictly, within and between blocks, and need not be evenly spaced.
    """

    time_s: Floats
    probes: Floats
    """One row a probe, in the probe's own unit (volts on a rig). NaN is a missing sample."""
    tach_level: Floats | None = None
    """The sampled once-per-turn pulse."""
    tach_edges_s: Floats | None = None
    """Times of the tach edges since the previous block; empty when there were none."""
    speed_rpm: Floats | None = None
    """A speed signal that stands in for the tach. It carries no phase."""

    def __len__(self) -> int:
        return len(self.time_s)

    def split(self, cuts: Sequence[int]) -> Iterator["Block"]:
        """The same samples, with a new block starting at each of these rising indices."""
        edges_s = self.tach_edges_s
        for start, end in pairwise([0, *cuts, len(self)]):
            own_edges_s = edges_s
            if edges_s is not None and end < len(self):
                count = edges_s.searchsorted(self.time_s[end - 1], "right") if end else 0
                own_edges_s, edges_s = edges_s[:count], edges_s[count:]
            yield Block(
                self.time_s[start:end],
                self.probes[:, start:end],
                None if self.tach_level is None else self.tach_level[start:end],
                own_edges_s,
                None if self.speed_rpm is None else self.speed_rpm[start:end],
            )
