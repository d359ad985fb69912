"""Progress and time left, as people see them."""

import sys

from tests.support.formula_guard import FormulaSweep, make_plan
from whirlguard.cli.sweep_view import SweepPrinter

PLAN = make_plan({"kind": "dwell", "speed": 1000, "dwell_s": 180}, name="Soak")


def shown(capsys):
    printer = SweepPrinter(as_json=False)
    for record in FormulaSweep(PLAN).run().news:
        printer.send(record)
    return capsys.readouterr().out


def test_a_log_gets_a_line_a_minute(capsys):
    first, *minutes, last = shown(capsys).splitlines()
    assert (first, last[7:]) == ("0:00:00  Soak starts.", "  Soak is finished.")
    assert [line[:7] for line in minutes] == ["0:01:00", "0:02:00", "0:03:00"]
    assert minutes[0] == "0:01:00  30%, 0:02:23 left, step 1 of 1, 1000 rpm: Dwell at 1000 rpm"


def test_a_terminal_gets_one_line_that_is_rewritten(capsys, monkeypatch):
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    monkeypatch.setenv("COLUMNS", "40")
    text = shown(capsys)
    rewrites = text.split("\r\x1b[K")
    assert (text.count("\n"), max(map(len, rewrites))) == (2, 39)
    assert len(rewrites) > 180
