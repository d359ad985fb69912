import io
import sys

from tests.support.rigs import make_rig
from tests.support.saved_files import csv_text, save
from whirlguard.cli.reading import blocks_with_progress
from whirlguard.files import open_recording


class Terminal(io.StringIO):
    def isatty(self):
        return True


def print_sizes(tmp_path):
    with open_recording(save(tmp_path, csv_text()), make_rig()) as recording:
        for block in blocks_with_progress(recording):
            print(len(block))


def test_the_bar_goes_to_the_terminal_and_leaves_piped_output_alone(tmp_path, capsys, monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    print_sizes(tmp_path)
    assert "100%" in terminal.getvalue()
    assert capsys.readouterr().out == "12\n"


def test_there_is_no_bar_without_a_terminal(tmp_path, capsys):
    print_sizes(tmp_path)
    assert capsys.readouterr() == ("12\n", "")
