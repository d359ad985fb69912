"""The demo's live panel in the terminal."""

from rich.console import Group, RenderableType
from rich.panel import Panel
from rich.table import Table
from rich.text import Text

from whirlguard.cli.output import describe_critical, describe_margin
from whirlguard.records import Record

_SCALE_CELLS = 60
_STATE_STYLES = {"running": "green", "warning": "yellow", "tripped": "red"}


def panel(window: Record, top_rpm: float) -> RenderableType:
    """Speed, radius, estimate and margin, over a scale from rest to `top_rpm`."""
    table = Table.grid(padding=(0, 2))
    table.add_column(style="dim")
    table.add_row("Speed", f"{window.get('speed_rpm', 0):.0f} rpm")
    table.add_row("Radius", f"{window['radius_mm']:.3f} mm")
    table.add_row("Critical speed", describe_critical(window))
    table.add_row("Margin", describe_margin(window))
    legend = Text("█ speed   ▒ where the critical speed may be", style="dim")
    return Panel(
        Group(table, "", _scale(window, top_rpm), legend),
        title=f"{window['state'].upper()} at {window['t_s']:.0f} s",
        border_style=_STATE_STYLES.get(window["state"], "white"),
        expand=False,
    )


def _scale(window: Record, top_rpm: float) -> Text:
    def cell(speed_rpm: float) -> int:
        return int(_SCALE_CELLS * speed_rpm / top_rpm)

    interval = range(0)
    if "critical_rpm" in window:
        interval = range(cell(window["critical_low_rpm"]), cell(window["critical_high_rpm"]) + 1)
    scale = Text()
    for index in range(_SCALE_CELLS):
        if index in interval:
            scale.append("▒", "red")
        elif index < cell(window.get("speed_rpm", 0)):
            scale.append("█", "cyan")
        else:
            scale.append("·", "dim")
    return scale.append(f" {top_rpm:.0f} rpm", "dim")
