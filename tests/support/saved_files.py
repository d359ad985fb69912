"""Small recordings for the readers' tests, and ways to read them back."""

from types import SimpleNamespace

import numpy as np

from tests.support.rigs import make_rig
from whirlguard.files import ReadOptions, open_channels, open_recording

HEADINGS = ("time_s", "y_mm", "z_mm", "tach_v")


def signals(count=12):
    """One row for each of HEADINGS, at 1 kHz, exact in four decimals."""
    index = np.arange(count)
    return np.round([index / 1000, 1.5 * np.cos(index), np.sin(index), 5.0 * (index % 4 == 0)], 4)


def csv_text(table=None, headings=HEADINGS, separator=",", cell="{:.4f}".format):
    rows = (map(cell, row) for row in (signals() if table is None else table).T.tolist())
    return "".join(separator.join(row) + "\n" for row in (headings, *rows) if row)


def save(folder, content, name="run.csv"):
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def read_recording(path, rig=None, **options):
    """The blocks' fields, each joined end to end; `table` is laid out like `signals()`."""
    with open_recording(path, rig or make_rig(), ReadOptions(**options)) as recording:
        blocks = list(recording.blocks())
    found = SimpleNamespace(blocks=blocks, warnings=recording.warnings, recording=recording)
    for name in ("time_s", "probes", "tach_level", "tach_edges_s", "speed_rpm"):
        parts = [getattr(block, name) for block in blocks]
        setattr(found, name, None if parts[0] is None else np.hstack(parts))
    if found.tach_level is not None:
        found.table = np.vstack([found.time_s, found.probes, found.tach_level])
    return found


def read_signals(path, **options):
    with open_channels(path, ReadOptions(**options)) as channels:
        times, parts = zip(*channels.chunks(channels.signals), strict=True)
    return SimpleNamespace(
        time_s=np.hstack(times),
        values=np.hstack(parts),
        names=[column.heading for column in channels.signals],
        units=[column.unit_text for column in channels.signals],
        warnings=channels.warnings,
    )
