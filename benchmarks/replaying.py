"""Speed and memory of `whirlguard replay` on 5 kS/s CSV, start-up and reading included."""

import compileall
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import whirlguard

_COMMAND = [sys.executable, "-m", "whirlguard"]
_RIG = '[rig]\nname = "b"\n[limits]\nradius_mm = 9\nspeed_rpm = 9000\n'
_CYCLE_S = 70  # from 15% of the critical speed to 85% and back, at 2% a second
_REPEATS = 3


def _replay(recording: Path, rig: Path) -> tuple[float, float]:
    """CPU seconds and peak megabytes."""
    arguments = ["replay", str(recording), "--config", str(rig), "--json"]
    process = subprocess.Popen([*_COMMAND, *arguments], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit("the replay failed")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def main() -> None:
    compileall.compile_dir(Path(whirlguard.__file__).parent, quiet=1)  # as an install does
    with tempfile.TemporaryDirectory() as scratch:
        (rig := Path(scratch, "rig.toml")).write_text(_RIG)
        for cycles in (2, 20):
            recording = Path(scratch, f"{cycles}.csv")
            speeds = "15%" + ",85%,15%" * cycles
            arguments = ["--kind", "awkward", "--critical-rpm", "6000", "--speeds", speeds]
            simulate = [*_COMMAND, "hil", "simulate", *arguments, "-o", str(recording)]
            subprocess.run(simulate, check=True, stdout=subprocess.DEVNULL)
            cpu_s, peak_mb = min(_replay(recording, rig) for _ in range(_REPEATS))
            print(
                f"{cycles * _CYCLE_S:5} s of sweeps: {cpu_s:.2f} s of CPU,"
                f" {cycles * _CYCLE_S / cpu_s:.0f} times real time, {peak_mb:.0f} MB at the peak"
            )


if __name__ == "__main__":
    main()
