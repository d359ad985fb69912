import numpy as np
import pytest

from whirlguard_hil.rig import FAULTS, awkward_rig

SHORT = ("--speeds", "1000,50%", "--ramp-rpm-s", 4000, "--dwell-s", 0.25)


def test_it_writes_a_recording_and_prints_the_truth(cli, tmp_path):
    path = tmp_path / "run.csv"
    outcome = cli("hil", "simulate", "-o", path, "--kind", "awkward", "--seed", 4, *SHORT, "--json")
    (truth,) = outcome.records("truth")
    assert truth["critical_rpm"] == pytest.approx(awkward_rig(4).critical_rpm)
    assert truth["top_rpm"] == pytest.approx(truth["critical_rpm"] / 2)
    table = np.genfromtxt(path, delimiter=",", names=True)
    assert table.dtype.names == ("time_s", "y_mm", "z_mm", "tach_v")
    assert len(table) == round(truth["duration_s"] * 5000)
    marks = np.flatnonzero(np.diff(1 * (table["tach_v"] > 2.5)) == 1)
    assert 60 * 5000 * 4 / (marks[-1] - marks[-5]) == pytest.approx(truth["top_rpm"], rel=0.01)


@pytest.mark.parametrize("fault", FAULTS)
def test_it_names_the_fault(cli, tmp_path, fault):
    outcome = cli("hil", "simulate", "-o", tmp_path / "run.csv", "--fault", fault, *SHORT)
    assert "critical speed" in outcome.out
    assert outcome.out.split()[-1] == fault


def test_it_replaces_a_file_only_when_told_to(cli, tmp_path):
    path = tmp_path / "run.csv"
    path.write_text("mine")
    cli("hil", "simulate", "-o", path, *SHORT).assert_bad_input(path, "--force")
    assert path.read_text() == "mine"
    assert cli("hil", "simulate", "-o", path, *SHORT, "--force").status == 0


@pytest.mark.parametrize(
    ("arguments", "word"),
    [
        (["--speeds", "10%,fast"], "fast"),
        (["--speeds", "-5"], "-5"),
        (["--speeds", ""], "--speeds"),
        (["--speeds", "60000"], "--rate"),
        (["--speeds", "100", "--dwell-s", "0"], "empty"),
        (["--critical-rpm", "nan"], "--critical-rpm"),
    ],
)
def test_bad_options_are_refused_before_anything_is_written(cli, tmp_path, arguments, word):
    cli("hil", "simulate", "-o", tmp_path / "run.csv", *arguments).assert_bad_input(word)
    assert not (tmp_path / "run.csv").exists()


def test_a_missing_folder_is_bad_input(cli, tmp_path):
    path = tmp_path / "absent" / "run.csv"
    cli("hil", "simulate", "-o", path, *SHORT).assert_bad_input(path, "cannot be written")
