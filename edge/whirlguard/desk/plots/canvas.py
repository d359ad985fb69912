"""One look for every plot, and saving."""

import io
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from whirlguard.desk.output_file import PLOT_SUFFIXES, check_output, write_output

Drawing = Callable[[Figure], None]

# Okabe and Ito's colours, which stay apart for the colour-blind.
BLUE, ORANGE, GREEN, RED, PURPLE = "#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7"
INK, GREY = "#1c2630", "#7b8794"
SERIES = (BLUE, ORANGE, GREEN, PURPLE, RED, GREY)

WIDTH_IN = 7.2

_STYLE: Any = {
    "text.parse_math": False,  # a $ in a user's text is a dollar sign
    "font.size": 8.5,
    "axes.titlesize": 9,
    "figure.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.edgecolor": GREY,
    "axes.formatter.useoffset": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "grid.color": "#e3e7eb",
    "grid.linewidth": 0.6,
    "lines.linewidth": 1.2,
    "lines.markersize": 2.5,
    "legend.frameon": False,
    "legend.fontsize": 8,
    "svg.hashsalt": "whirlguard",
}
_BELOW: Any = "outside lower center"  # missing from matplotlib's type stubs
_UNDATED: dict[str, Any] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}, "png": {}}


def render(drawing: Drawing, file_format: str, title: str = "") -> bytes:
    """The drawing sets the figure's height. The user's own matplotlib settings are not used."""
    content = io.BytesIO()
    with matplotlib.rc_context(), warnings.catch_warnings():
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(_STYLE)
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure((WIDTH_IN, 3.5), layout="constrained")
        drawing(figure)
        if title:
            figure.suptitle(plain(title))
        figure.savefig(content, format=file_format, dpi=160, metadata=_UNDATED[file_format])
    return content.getvalue()


def save(drawing: Drawing, path: Path, title: str = "") -> None:
    check_output(path, PLOT_SUFFIXES)
    write_output(path, render(drawing, path.suffix[1:].lower(), title))


def plain(text: str, longest: int = 80) -> str:
    """A user's text, fit for a label."""
    text = "".join(char if char.isprintable() else " " for char in text).lstrip("_")
    return text if len(text) <= longest else text[: longest - 1] + "…"


def legend_below(figure: Figure, *all_axes: Axes, columns: int = 4) -> None:
    """Outside the axes, where it hides no data. Each label is shown once."""
    entries: dict[str, Artist] = {}
    for axes in all_axes:
        handles, labels = axes.get_legend_handles_labels()
        entries.update(zip(labels, handles, strict=True))
    if entries:
        figure.legend(list(entries.values()), list(entries), loc=_BELOW, ncols=columns)
