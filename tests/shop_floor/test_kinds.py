"""One case of each kind. `make faults` runs thousands."""

import numpy as np
import pytest
from click.testing import CliRunner

from benchmarks.faults import main
from whirlguard_hil.shop_floor import DANGERS, NUISANCES, Trial, run_trial

_LONGEST_NUISANCE_S = 20


@pytest.mark.parametrize("kind", DANGERS)
def test_a_danger_trips_in_time(kind):
    outcome = run_trial(DANGERS[kind].draw(0))
    assert outcome.verdict == "right", outcome
    assert outcome.cause


@pytest.mark.parametrize("kind", NUISANCES)
def test_a_nuisance_does_not_trip(kind):
    trial = NUISANCES[kind].draw(0)
    trial.scene.is_kept &= trial.scene.time_s < _LONGEST_NUISANCE_S
    outcome = run_trial(trial)
    assert outcome.cause is None, outcome


@pytest.mark.parametrize(
    ("kind", "seed"),
    [
        pytest.param("belt", 310004, id="a belt's order is no mode"),
        pytest.param("scratch", 900028, id="a scratch's 2X as 1X cancels"),
        pytest.param("scratch", 300042, id="a scratch is no rub"),
        pytest.param("three_at_once", 300034, id="spikes that cut the pulses"),
        pytest.param("probe_spikes", 300046, id="an amplitude that dips is no rub"),
        pytest.param("runout_cancels", 500023, id="a doubtful fit of amplitudes"),
        pytest.param("tach_hum", 500016, id="drift on the way down"),
        pytest.param("crack_in_a_dwell", 200005, id="a crack beside a belt"),
        pytest.param("probe_reads_its_neighbour", 800142, id="a copy near mains speed"),
        pytest.param("probe_floats", 800312, id="a harmonic of hum in a lone probe"),
        pytest.param("tach_dead_from_the_start", 800028, id="an oval orbit and no pulses"),
        pytest.param("tach_halves_on_a_ramp", 1000111, id="halved before the first window"),
        pytest.param("both_probes_die", 1000172, id="a small orbit goes at a low speed"),
        pytest.param("probe_floats", 200069, id="hum as large as the orbit"),
    ],
)
def test_a_hard_case_comes_out_right(kind, seed):
    outcome = run_trial((DANGERS | NUISANCES)[kind].draw(seed))
    assert outcome.verdict == "right", outcome


@pytest.mark.parametrize(
    ("kind", "onset_s", "due_s", "verdict"),
    [
        ("tach_dies", 3.4, 9.0, "needless"),
        ("tach_dies", 0.0, 1.0, "late"),
        ("hard_brake", 0.0, 1.0, "missed"),
    ],
)
def test_a_wrong_outcome_is_told(kind, onset_s, due_s, verdict):
    scene = (DANGERS | NUISANCES)[kind].draw(0).scene
    assert run_trial(Trial(scene, onset_s, due_s)).verdict == verdict


def test_a_seed_always_gives_the_same_signals():
    first, again, other = (DANGERS["probe_floats"].draw(seed).scene.block() for seed in (1, 1, 2))
    assert np.array_equal(first.probes, again.probes)
    assert not np.array_equal(first.probes, other.probes)


def test_a_campaign_goes_on_from_its_log(tmp_path):
    log = tmp_path / "log"

    def run(count):
        arguments = ["tach_dies", "--dangers", str(count), "--log", str(log)]
        return CliRunner().invoke(main, arguments).output

    run(2)
    log.write_text(log.read_text() + '\n["tach_dies", 2, 0.0')
    assert "3 dangers: 0 missed, 0 late" in run(3)
    assert log.read_text().count('"right"') == 3
