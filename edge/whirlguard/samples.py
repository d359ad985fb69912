"""The block of samples that converters, recordings and simulated rigs all deliver."""

from dataclasses import dataclass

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
