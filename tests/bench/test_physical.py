"""The second Pi's player, on an emulated DAC and pins, with a make-believe guard at the far end."""

import numpy as np
import pytest
import tomli_w

from tests.support.rigs import make_rig, write_rig
from tests.support.service import make_scenario
from whirlguard.errors import InputError, WhirlguardError
from whirlguard_hil.bench.physical import PlayerFile, play_physical
from whirlguard_hil.chips import EmulatedPi, Mcp4922, VirtualClock, Wiring

PLAYER = {"version": 1, "mm_per_volt": 0.5, "spi_hz": 100_000, "arm_timeout_s": 1.5}
STEP = {"at_s": 0.5, "do": "radius", "value": 0.6, "relay": "opens", "within_s": 0.03}
BOUNCES_S = np.array([0.0, 0.0004, 0.0009])


class FarGuard(Wiring):
    """Closes its contact at `closes_s`, and opens it 12 ms after a probe passes 0.5 mm."""

    def __init__(self, closes_s):
        self.closes_s, self.opens_s = closes_s, np.inf
        self.outputs, self.marks_s = {"A": [], "B": []}, []

    def dac_changed(self, output, volts, t_s):
        self.outputs[output].append((t_s, (volts - 1.65) * PLAYER["mm_per_volt"]))
        if abs(self.outputs[output][-1][1]) > 0.5:
            self.opens_s = min(self.opens_s, t_s + 0.012)

    def pin_changed(self, pin, level, t_s):
        if level:
            self.marks_s.append(t_s)

    def edges(self, pin, rising, after_s, until_s):
        closing_s, opening_s = self.closes_s + BOUNCES_S, self.opens_s + BOUNCES_S
        edges_s = (
            np.r_[closing_s[1], opening_s[::2]] if rising else np.r_[closing_s[::2], opening_s[1]]
        )
        return edges_s[(edges_s > after_s) & (edges_s <= until_s)]


def play(guard, scenario, **player):
    clock = VirtualClock(10.0)
    pi = EmulatedPi(guard, clock=clock)
    pi.spi[0, 0] = Mcp4922(pi)
    with pi.installed():
        return list(
            play_physical(make_rig(), scenario, None, PlayerFile(**PLAYER | player), clock=clock)
        )


def test_it_waits_for_the_guard_plays_the_orbit_and_times_the_contact():
    guard = FarGuard(closes_s=10.3)
    closed, opened, verdict, summary = play(guard, make_scenario(STEP, duration_s=0.7))

    assert (closed["t_s"], closed["closed"], opened["closed"]) == (0, 1, 0)
    assert opened["t_s"] == pytest.approx(0.512, abs=0.002)
    assert (verdict["passed"], summary["steps_failed"], summary["tripped"]) == (1, 0, 1)
    # No lap of the lead-in, and not the step into the recording, disturbs the turns.
    assert np.diff(guard.marks_s) == pytest.approx(0.02, abs=0.0005)
    assert guard.marks_s[-1] > 10.3 + 0.5 + 0.6
    for output, wave in (("A", np.cos), ("B", np.sin)):
        t_s, mm = np.array(guard.outputs[output][:2000]).T
        assert mm == pytest.approx(0.2 * wave(2 * np.pi * 50 * (t_s - guard.marks_s[0])), abs=0.04)


def test_a_guard_that_never_closes_its_contact_is_reported():
    with pytest.raises(WhirlguardError, match="whirlguard reset"):
        play(FarGuard(np.inf), make_scenario(duration_s=0.7), arm_timeout_s=0.3)


def test_a_recording_too_large_for_the_dac_names_the_scale_that_fits():
    with pytest.raises(InputError, match=r"mm_per_volt = 3\.6"):
        play(FarGuard(0.0), make_scenario(duration_s=0.7, radius_mm=5.0))


def test_the_command_refuses_a_fault_that_wires_cannot_carry(cli, tmp_path):
    scenario, player = tmp_path / "kill.toml", tmp_path / "player.toml"
    steps = [{"at_s": 0.5, "do": "kill"}]
    scenario.write_text(tomli_w.dumps({"version": 1, "shaft": {"duration_s": 1}, "steps": steps}))
    player.write_text(tomli_w.dumps(PLAYER))

    outcome = cli("hil", "play", scenario, "--config", write_rig(tmp_path), "--physical", player)
    outcome.assert_bad_input(scenario, "steps[1]", "cannot inject kill")
