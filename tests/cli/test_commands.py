import os
import subprocess
import sys

import pytest

from whirlguard.cli import COMMANDS
from whirlguard_hil.cli import command as hil


@pytest.mark.parametrize(
    "words", [[name] for name in COMMANDS] + [["hil", name] for name in hil.list_commands(None)]
)
def test_every_listed_command_has_help(cli, words):
    outcome = cli(*words, "--help")
    assert outcome.status == 0
    assert f"Usage: whirlguard {' '.join(words)}" in outcome.out


def test_the_bench_joins_through_its_entry_point(cli):
    assert "hil" in cli("--help").out


def test_a_name_that_the_terminal_cannot_show_is_escaped(tmp_path):
    (path := tmp_path / "run.csv").write_text("time_s,Welle_Ж\n0,1\n1,2\n2,1\n", encoding="utf-8")
    command = [sys.executable, "-m", "whirlguard", "inspect", path]
    done = subprocess.run(
        command, env=os.environ | {"PYTHONIOENCODING": "latin-1"}, capture_output=True, check=True
    )
    assert rb"Welle_\u0416" in done.stdout
