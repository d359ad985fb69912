"""Many rigs of each kind, and what their outcomes add up to."""

from dataclasses import dataclass, field, replace

import numpy as np
from rich.console import Console
from rich.progress import track

from benchmarks.accuracy.sweeps import Outcome, refit, rig_file, sweep
from whirlguard.measure.window import Window
from whirlguard.samples import Floats
from whirlguard_hil.rig import awkward_rig, plain_rig

KINDS = ("plain", "awkward")

_HINT_SHARES = (1.05, 1.20)
_HANDICAPPED_EVERY = 4
_TIMED_EVERY = 20
_TIMINGS = 3


@dataclass
class Results:
    """A fit that declines counts as infinitely wrong, and as not holding the truth."""

    outcomes: list[Outcome] = field(default_factory=list)

    def errors(self, share: float) -> Floats:
        return _errors(self._ours(share)[1])

    def white_errors(self, share: float) -> Floats:
        return _errors(np.array([each.white[share] for each in self.outcomes]))

    def answered(self, share: float) -> float:
        return float(np.isfinite(self.errors(share)).mean())

    def held(self, share: float) -> float:
        low, _, high = self._ours(share)
        return float(((low <= 1) & (high >= 1)).mean())

    def median_interval(self, share: float) -> tuple[float, float]:
        low, _, high = self._ours(share)
        low, high = np.nan_to_num(low, nan=-np.inf), np.nan_to_num(high, nan=np.inf)
        return float(np.median(low)), float(np.median(high))

    @property
    def trips(self) -> Floats:
        return np.array([each.trip_share for each in self.outcomes])

    def _ours(self, share: float) -> Floats:
        return np.array([each.ours[share] for each in self.outcomes]).T


@dataclass
class Campaign:
    whole: Results = field(default_factory=Results)
    handicapped: dict[str, Results] = field(default_factory=dict)
    """Some of the same sweeps, with something taken away."""
    update_s: list[float] = field(default_factory=list)
    """By window: the least of a few timings, which leaves out the machine's own hiccups."""


def run_campaign(kind: str, rigs: int, first_seed: int) -> Campaign:
    campaign, is_awkward = Campaign(), kind == "awkward"
    # An awkward rig is built on the plain one of its seed, so the kinds take different seeds.
    seeds = range(first_seed + is_awkward, first_seed + 2 * rigs, 2)
    for index, seed in enumerate(track(seeds, kind, console=Console(stderr=True), transient=True)):
        model = awkward_rig(seed) if is_awkward else plain_rig(seed)
        hint_share = np.random.default_rng(seed).uniform(*_HINT_SHARES) if is_awkward else None
        true_rpm = model.critical_rpm
        rig = rig_file(true_rpm, hint_share)
        outcome, windows = sweep(model, rig, seed)
        campaign.whole.outcomes.append(outcome)
        if index % _HANDICAPPED_EVERY == 0:
            cases = {
                "one probe": ([_one_probe(each) for each in windows], rig),
                "no phase": ([replace(each, has_phase=False) for each in windows], rig),
            }
            if is_awkward:
                cases["no hint"] = windows, rig_file(true_rpm, None)
            for name, case in cases.items():
                results = campaign.handicapped.setdefault(name, Results())
                results.outcomes.append(refit(*case, true_rpm)[0])
        if index % _TIMED_EVERY == 0:
            timings = [refit(windows, rig, true_rpm)[1] for _ in range(_TIMINGS)]
            campaign.update_s += np.min(timings, axis=0).tolist()
    return campaign


def _errors(shares: Floats) -> Floats:
    return np.where(np.isnan(shares), np.inf, np.abs(shares - 1))


def _one_probe(window: Window) -> Window:
    return replace(window, orders_mm=window.orders_mm[:1])
