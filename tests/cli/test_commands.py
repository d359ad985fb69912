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
