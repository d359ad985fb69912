"""Prints the figures of docs/method.md and draws its plot. Status 1 if a target is missed."""

import sys
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import click
import numpy as np

from benchmarks.accuracy.campaign import KINDS, Campaign, Results, run_campaign
from benchmarks.accuracy.measured import CUTS, measured_sets
from benchmarks.accuracy.plot import save_plot

_ROOT = Path(__file__).resolve().parents[2]
_MEDIAN_ERRORS = {"plain": {0.7: 0.01, 0.8: 0.005}, "awkward": {0.7: 0.025, 0.8: 0.01}}
_JUDGED_SHARES = (0.7, 0.8, 0.9)
_LEAST_HELD = 0.93
_EARLY_TRIP, _LATE_TRIP, _LEAST_IN_TIME = 0.82, 0.93, 0.95
_LONGEST_UPDATE_MS = 2.0
_MISSED = " MISSED"


class Figure(NamedTuple):
    name: str
    value: str
    target: str = ""
    is_met: bool = True

    def __str__(self) -> str:
        target = f" ({self.target})" if self.target else ""
        return self.value + target + ("" if self.is_met else _MISSED)


def _figures(kind: str, campaign: Campaign) -> Iterator[Figure]:
    results = campaign.whole
    for share in _JUDGED_SHARES:
        error, most = np.median(results.errors(share)), _MEDIAN_ERRORS[kind].get(share)
        target, is_met = (f"≤ {most:.1%}", bool(error <= most)) if most else ("", True)
        yield Figure(f"Median error at {share:.0%}", f"{error:.2%}", target, is_met)
    for share in _JUDGED_SHARES:
        error = np.median(results.white_errors(share))
        yield Figure(f"White's fit: median error at {share:.0%}", f"{error:.1%}")
    for share in _JUDGED_SHARES:
        held = results.held(share)
        name = f"The interval holds the truth at {share:.0%}"
        yield Figure(name, f"{held:.1%}", f"≥ {_LEAST_HELD:.0%}", held >= _LEAST_HELD)
    yield Figure("No answer yet at 70%", f"{1 - results.answered(0.7):.1%}")
    trips = results.trips
    latest, in_time = trips.max(), (trips >= _EARLY_TRIP).mean()
    yield Figure("Earliest margin trip", f"{trips.min():.1%}")
    yield Figure("Latest margin trip", f"{latest:.1%}", f"≤ {_LATE_TRIP:.0%}", latest <= _LATE_TRIP)
    name, target = f"Trips at or above {_EARLY_TRIP:.0%}", f"≥ {_LEAST_IN_TIME:.0%}"
    yield Figure(name, f"{in_time:.1%}", target, bool(in_time >= _LEAST_IN_TIME))
    update_ms = 1e3 * np.array(campaign.update_s)
    for name, time_ms in (("mean", update_ms.mean()), ("worst", update_ms.max())):
        target, is_met = f"≤ {_LONGEST_UPDATE_MS:g} ms", time_ms <= _LONGEST_UPDATE_MS
        yield Figure(f"A window's update, {name}", f"{time_ms:.2f} ms", target, is_met)


def _targets(campaigns: Mapping[str, Campaign]) -> Iterator[Sequence[str]]:
    yield "Figure (target)", *campaigns
    for row in zip(*(_figures(*each) for each in campaigns.items()), strict=True):
        yield row[0].name, *map(str, row)


def _handicaps(campaigns: Mapping[str, Campaign]) -> Iterator[Sequence[str]]:
    yield "Rigs", "Answers at 80%", "Their median error", "Hold the truth", "Trips", "Under 80%"
    for kind, campaign in campaigns.items():
        for name, results in campaign.handicapped.items():
            yield f"{len(results.outcomes)} {kind}, {name}", *_handicap(results)


def _handicap(results: Results) -> Iterator[str]:
    errors, answered, trips = results.errors(0.8), results.answered(0.8), results.trips
    yield f"{answered:.0%}"
    yield f"{np.median(errors[np.isfinite(errors)]):.1%}" if answered else ""
    yield f"{results.held(0.8) / answered:.0%}" if answered else ""
    yield f"{trips.min():.0%} to " + (f"{trips.max():.0%}" if trips.max() < np.inf else "none")
    yield f"{(trips < 0.8).mean():.0%}"


def _measured(folder: Path) -> Iterator[Sequence[str]]:
    yield "Set", *(f"Cut at {cut:.0%}" for cut in CUTS)
    for each in measured_sets(folder):
        cells = []
        for cut in CUTS:
            found, cell = each.fit(cut), "declines"
            if found.critical_rpm:
                speeds = (found.critical_rpm, found.critical_low_rpm, found.critical_high_rpm)
                best, low, high = (100 * (speed or 0) / each.true_rpm for speed in speeds)
                cell = f"{best:.1f} ({low:.1f} to {high:.1f})"
            fault = each.fault(cut, found)
            cells.append(f"{cell}{_MISSED}: {fault}" if fault else cell)
        yield each.name, *cells


def _markdown(rows: Iterator[Sequence[str]]) -> str:
    heading, *body = rows
    return "".join(f"| {' | '.join(row)} |\n" for row in (heading, ["---"] * len(heading), *body))


@click.command()
@click.option("--rigs", type=click.IntRange(1), default=200, help="Of each kind.")
@click.option("--seed", type=click.IntRange(0), default=100_000, help="Another draws other rigs.")
@click.option("--data", type=Path, default=_ROOT.parent / "shared" / "data", help="Measured sets.")
@click.option("--plot", type=Path, default=_ROOT / "docs" / "images" / "accuracy.png")
def main(rigs: int, seed: int, data: Path, plot: Path) -> None:
    campaigns = {kind: run_campaign(kind, rigs, seed) for kind in KINDS}
    tables = [_markdown(_targets(campaigns)), _markdown(_handicaps(campaigns))]
    if data.is_dir():
        tables.append(_markdown(_measured(data)))
    else:
        print(f"No measured sets: {data} is not a folder.", file=sys.stderr)
    print(*tables, sep="\n", end="")
    save_plot(plot, campaigns)
    sys.exit(any(_MISSED in table for table in tables))


if __name__ == "__main__":
    main()
