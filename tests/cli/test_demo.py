import re

import pytest
from rich.console import Console

from whirlguard_hil.demo_view import panel


def test_the_demo_trips_on_margin_and_sets_the_estimate_beside_the_truth(cli):
    outcome = cli("hil", "demo", "--speed-up", 1000)
    assert outcome.status == 0
    assert "TRIP (margin)" in outcome.out
    assert "Dashboard: http://127.0.0.1:" in outcome.out
    estimate_rpm, true_rpm, trip_rpm = (
        float(re.search(rf"{label}: +(\d+) rpm", outcome.out)[1])
        for label in ("Estimated critical speed", "True critical speed", "Tripped at")
    )
    assert estimate_rpm == pytest.approx(true_rpm, rel=0.01)
    assert 0.80 < trip_rpm / true_rpm < 0.93


def test_the_panel_draws_the_interval_where_it_lies():
    window = {"t_s": 9.0, "state": "running", "speed_rpm": 3000, "radius_mm": 0.25}
    window |= {"critical_rpm": 5050, "critical_low_rpm": 5000, "critical_high_rpm": 5150}
    console = Console(width=100)
    with console.capture() as capture:
        console.print(panel(window, 6000))
    assert "█" * 30 + "·" * 20 + "▒▒" + "·" * 8 in capture.get()
