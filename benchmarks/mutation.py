"""Mutates the interlock with mutmut, in a scratch copy, and fails if any mutant survives."""

import json
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

_ROOT = Path(__file__).resolve().parents[1]
_SETTINGS = """\
[mutmut]
source_paths = whirlguard/protect/interlock.py
also_copy = whirlguard/__init__.py
    whirlguard/protect/__init__.py
    whirlguard/protect/events.py
"""


def _mutmut(folder: Path, *arguments: str) -> str:
    command = [sys.executable, "-m", "mutmut", *arguments]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stdout + done.stderr)
    return done.stdout


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        shutil.copytree(_ROOT / "edge/whirlguard", folder / "whirlguard")
        (folder / "tests").mkdir()
        shutil.copy(_ROOT / "tests/protect/test_interlock.py", folder / "tests")
        (folder / "setup.cfg").write_text(_SETTINGS)
        _mutmut(folder, "run")
        _mutmut(folder, "export-cicd-stats")
        counts = json.loads((folder / "mutants/mutmut-cicd-stats.json").read_text())
        print(f"{counts['killed']} of {counts['total']} mutants of the interlock were killed.")
        # A mutant that crashed or timed out was not caught by an assertion, and is shown too.
        for line in filter(str.strip, _mutmut(folder, "results").splitlines()):
            print(_mutmut(folder, "show", line.split(":")[0].strip()))
        sys.exit(not 0 < counts["killed"] == counts["total"])


if __name__ == "__main__":
    main()
