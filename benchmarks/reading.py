"""How fast recordings are read, and in how much memory: `python -m benchmarks.reading`."""

import tempfile
import time
import tracemalloc
from collections.abc import Iterator
from pathlib import Path

import click
import numpy as np

from whirlguard.config import Rig
from whirlguard.files import open_recording
from whirlguard.files.raw import RawWriter
from whirlguard.samples import Block

RATE_HZ = 5000
TURN_SAMPLES = 125
CONVERTER_STEP_MM = 0.0004


def make_rig(tach_kind: str) -> Rig:
    limits = {"radius_mm": 2.0, "speed_rpm": 9000}
    return Rig.model_validate({"rig": {"name": "a"}, "limits": limits, "tach": {"kind": tach_kind}})


def seconds_of_signal(count: int) -> Iterator[Block]:
    random = np.random.default_rng(0)
    for second in range(count):
        index = second * RATE_HZ + np.arange(RATE_HZ)
        angle = 2 * np.pi * index / TURN_SAMPLES
        orbit = 0.5 * np.array([np.cos(angle), np.sin(angle)])
        steps = np.round(random.normal(orbit, 0.002) / CONVERTER_STEP_MM)
        pulse = np.where(index % TURN_SAMPLES < 6, 5.0, 0.0)
        yield Block(index / RATE_HZ, steps * CONVERTER_STEP_MM, tach_level=pulse)


def write_files(folder: Path, seconds: int) -> dict[str, tuple[Path, Rig]]:
    kinds = {"CSV": "pulse", "CSV, decimal commas": "pulse", "CSV, edge times": "edges"}
    files = {name: (folder / name, make_rig(kind)) for name, kind in kinds.items()}
    raw = folder / "raw", make_rig("pulse")
    with RawWriter(*raw) as writer:
        for block in seconds_of_signal(seconds):
            writer.write(block)
            for name, text in _as_text(block).items():
                with files[name][0].open("a") as file:
                    file.write(text)
    return files | {"whirlguard's own": raw}


def _as_text(block: Block) -> dict[str, str]:
    header = "" if block.time_s[0] else "time_s,y_mm,z_mm,tach_v\n"
    assert block.tach_level is not None
    rows = np.vstack([block.time_s, block.probes, block.tach_level]).T.tolist()
    starts = [f"{time_s:.6f},{y:.5f},{z:.5f}," for time_s, y, z, _ in rows]
    edges = ["" if at % TURN_SAMPLES else f"{row[0]:.6f}" for at, row in enumerate(rows)]
    plain = header + "".join(f"{a}{row[3]:.2f}\n" for a, row in zip(starts, rows, strict=True))
    return {
        "CSV": plain,
        "CSV, decimal commas": plain.replace(",", ";").replace(".", ","),
        "CSV, edge times": header
        + "".join(f"{a}{b}\n" for a, b in zip(starts, edges, strict=True)),
    }


def count_rows(path: Path, rig: Rig) -> int:
    with open_recording(path, rig) as recording:
        return sum(map(len, recording.blocks()))


@click.command()
@click.option("--seconds", default=200, show_default=True, help="Of a 5 kS/s recording.")
def main(seconds: int) -> None:
    click.echo(f"{'form':22}{'rows a CPU second':>18}{'bytes a row':>13}{'peak MB':>9}")
    with tempfile.TemporaryDirectory() as folder:
        for name, (path, rig) in write_files(Path(folder), seconds).items():
            started_s = time.process_time()
            rows = count_rows(path, rig)
            rate = rows / (time.process_time() - started_s)
            tracemalloc.start()
            count_rows(path, rig)
            peak_mb = tracemalloc.get_traced_memory()[1] / 1e6
            tracemalloc.stop()
            click.echo(f"{name:22}{rate:18,.0f}{path.stat().st_size / rows:13.1f}{peak_mb:9.1f}")


if __name__ == "__main__":
    main()
