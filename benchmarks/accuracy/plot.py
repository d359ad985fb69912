"""Error and interval against how far the sweep had gone."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter

from benchmarks.accuracy.campaign import Campaign, Results
from benchmarks.accuracy.sweeps import SHARES, WHITE_SHARES
from whirlguard.desk.plots.canvas import BLUE, GREEN, INK, ORANGE, legend_below, save


def save_plot(path: Path, campaigns: Mapping[str, Campaign]) -> None:
    def draw(figure: Figure) -> None:
        figure.set_figheight(5.0)
        grid = figure.subplots(2, len(campaigns), sharex=True, sharey="row", squeeze=False)
        for (above, below), (kind, campaign) in zip(grid.T, campaigns.items(), strict=True):
            above.set_title(f"{len(campaign.whole.outcomes)} {kind} rigs")
            _draw_errors(above, campaign.whole)
            _draw_interval(below, campaign.whole)
            below.set_xlabel("Speed reached, % of the critical speed")
        grid[0, 0].set_ylabel("Error in the critical speed, %")
        grid[1, 0].set_ylabel("% of the critical speed")
        legend_below(figure, *grid.flat, columns=3)

    save(draw, path)


def _draw_errors(axes: Axes, results: Results) -> None:
    fits = (
        ("whirlguard", BLUE, SHARES, results.errors),
        ("White's fit", ORANGE, WHITE_SHARES, results.white_errors),
    )
    for name, colour, shares, errors_at in fits:
        for percent, style, label in ((50, "o-", "median"), (90, ":", "90th percentile")):
            errors = [np.percentile(errors_at(each), percent, method="higher") for each in shares]
            points = 100 * np.array([shares, errors])
            axes.plot(*points, style, color=colour, label=f"{name}, {label}")
    axes.set_yscale("log")
    axes.yaxis.set_major_formatter(FormatStrFormatter("%g"))


def _draw_interval(axes: Axes, results: Results) -> None:
    reached = 100 * np.array(SHARES)
    low, high = 100 * np.array([results.median_interval(each) for each in SHARES]).T
    axes.fill_between(reached, low, high, color=GREEN, alpha=0.3, label="95% interval, median")
    axes.axhline(100, color=INK, linewidth=0.8, label="Truth")
