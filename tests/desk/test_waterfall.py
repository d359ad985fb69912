import operator

import numpy as np
import pytest

from tests.support.findings import CRITICAL_RPM, circling, gain, healthy, swept
from tests.support.rigs import make_rig, write_rig
from tests.support.signals import turning
from tests.support.taps import save_recording
from whirlguard.desk.cells import Cells
from whirlguard.desk.replaying import replay_windows
from whirlguard.desk.waterfall import Waterfall, find_lines

NO_MARGIN = {"margin": 0}


def gathered(block):
    rig = make_rig(limits=NO_MARGIN)
    waterfall = Waterfall(rig)
    replay_windows([block], rig, waterfall.add)
    return waterfall


def test_a_2x_swell_previews_the_critical_speed_and_hum_is_named(cli, tmp_path):
    def orbit(share, angle, time_s):
        orders = healthy(share) * np.exp(1j * angle) + 0.005 * gain(2 * share) * np.exp(2j * angle)
        return orders + 0.004 * np.sin(2 * np.pi * 50 * time_s)

    path = save_recording(tmp_path / "run.csv", swept(orbit, [0.3, 0.75], tach="level"))
    plot = tmp_path / "waterfall.svg"
    outcome = cli("waterfall", path, "--config", write_rig(tmp_path), "--json", "-o", plot)
    (record,) = outcome.records()
    assert [(line["kind"], line["orders"]) for line in record["lines"]] == [
        ("mains", []),
        ("resonance", [2]),
    ]
    assert record["critical_rpm"] == pytest.approx(CRITICAL_RPM, rel=0.02)
    drawn = plot.read_text(encoding="utf-8")
    assert all(words in drawn for words in ("Waterfall", "Full spectrum", "Order slices", "−2X"))


def test_sweeps_that_differ_stay_apart_and_make_no_line():
    yielding = circling(lambda share, time_s: healthy(share) + 0.08j * (time_s > 8))
    waterfall = gathered(swept(yielding, [0.2, 0.7, 0.2], times_s=[0, 8, 15]))
    up, down = waterfall.slices.sweeps()
    assert (up.is_rising, down.is_rising) == (True, False)
    for sweep, bend_mm in ((up, 0), (down, 0.08j)):
        expected_mm = np.abs(healthy(sweep.speeds_rpm / CRITICAL_RPM) + bend_mm)
        assert sweep.sizes_mm[0, :-2] == pytest.approx(expected_mm[:-2], rel=0.03)
    assert find_lines(waterfall) == []


def test_an_overshoot_does_not_end_a_sweep():
    block = swept(circling(lambda share, _: healthy(share)), [0.3, 0.5, 0.47, 0.6], ramp=0.05)
    (sweep,) = gathered(block).slices.sweeps()
    assert np.ptp(sweep.speeds_rpm) > 0.27 * CRITICAL_RPM


@pytest.mark.parametrize("turn", [1, -1])
def test_the_full_spectrum_splits_forward_from_backward_whirl(turn):
    def orbit(angle):
        return 0.1 * np.exp(1j * turn * angle) + 0.03 * np.exp(-2j * turn * angle)

    rig = make_rig(rig={"rotation": "y_to_z" if turn > 0 else "z_to_y"})
    waterfall = Waterfall(rig)
    replay_windows([turning(2400, 2, orbit=orbit, noise_mm=0.001)], rig, waterfall.add)
    spectra = waterfall.spectra()
    assert not spectra.is_by_speed
    assert spectra.forward_mm[-1, [40, 80]] == pytest.approx([0.1, 0], abs=0.002)
    assert spectra.backward_mm[-1, [40, 80]] == pytest.approx([0, 0.03], abs=0.002)
    assert find_lines(waterfall) == []


def test_a_faulty_probes_windows_are_left_out():
    block = turning(2400, 5, noise_mm=0.001)
    block.probes[1, 10000:11000] = np.nan
    assert gathered(block).spectra().backward_mm.max() < 0.001


def test_a_recording_too_short_for_a_spectrum_is_bad_input(cli, tmp_path):
    path = save_recording(tmp_path / "run.csv", turning(seconds=0.6, tach="level"))
    cli("waterfall", path, "--config", write_rig(tmp_path)).assert_bad_input(path, "over 1 s")


def test_cells_stay_few_and_lose_nothing():
    cells = Cells(50, operator.add)
    for coordinate in range(10_000):
        cells.add(coordinate, 1)
    assert 25 <= len(cells.items()) <= 50
    assert sum(cells.items()) == 10_000
