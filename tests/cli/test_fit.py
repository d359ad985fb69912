import numpy as np
import pytest

from tests.support.formula_rigs import FormulaRig


def write_table(folder, header="speed_rpm,amplitude,phase_deg", rig=None, top=0.88):
    rig = rig or FormulaRig()
    speeds = rig.speeds(0.1, top, 0.04)
    amplitudes, lags = rig.table(speeds)
    columns = [speeds, amplitudes[0], lags[0], amplitudes[1], lags[1]][: header.count(",") + 1]
    path = folder / "table.csv"
    np.savetxt(path, np.transpose(columns), delimiter=",", header=header, comments="")
    return path


@pytest.mark.parametrize("header", ["speed_rpm,amplitude,phase_deg", "speed_rpm,amplitude"])
def test_one_object_with_the_fields_of_a_window(cli, tmp_path, header):
    outcome = cli("fit", write_table(tmp_path, header), "--json", "--radius-mm", 0.5)
    (record,) = outcome.records()
    assert outcome.status == 0
    assert "its own unit" in outcome.err
    assert record["critical_low_rpm"] < 5000 < record["critical_high_rpm"]
    assert record["critical_rpm"] == pytest.approx(5000, rel=0.015)
    assert record["safe_rpm"] == pytest.approx(
        min(record["radius_limit_rpm"], 0.9 * record["critical_low_rpm"])
    )
    assert {"damping_ratio", "unbalance_mm_s2", "runout_mm"} < record.keys()


def test_two_probes_give_both_planes(cli, tmp_path):
    path = write_table(
        tmp_path, "speed_rpm,y_mm,y_lag_deg,z_mm,z_lag_deg", FormulaRig(split=0.1), 0.95
    )
    (record,) = cli("fit", path, "--json", "--hint-rpm", 5600).records()
    assert record["second_critical_rpm"] == pytest.approx(5500, rel=0.015)


def test_declining_is_a_result(cli, tmp_path):
    outcome = cli("fit", write_table(tmp_path), "--max-rpm", 1500, "--json")
    assert outcome.status == 0
    assert outcome.records()[0].keys() == {"type", "method", "rows", "note"}
    assert "not known yet" in cli("fit", write_table(tmp_path), "--max-rpm", 1500).out


def test_whites_method_warns_on_a_bound(cli, tmp_path):
    options = ("--method", "white", "--bound", "critical_rpm=6000:7000", "--exclude", "0:1000")
    outcome = cli("fit", write_table(tmp_path), *options, "--json")
    (record,) = outcome.records()
    assert record["critical_rpm"] == 6000
    assert "bound of critical_rpm" in record["note"]
    assert "bound of critical_rpm" in outcome.err


@pytest.mark.parametrize("method", ["vector", "white"])
def test_words_and_a_plot(cli, tmp_path, method):
    plot = tmp_path / "fit.svg"
    outcome = cli("fit", write_table(tmp_path), "--method", method, "--plot", plot)
    assert outcome.out.startswith("Critical speed: ")
    assert "Damping ratio" in outcome.out
    assert "<svg" in plot.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "options",
    [
        ("--max-rpm", "nan"),
        ("--hint-rpm", "-1"),
        ("--exclude", "3000"),
        ("--exclude", "3000:2000"),
        ("--bound", "damping_ratio=0:0.1"),
        ("--bound", "zeta=0:1", "--method", "white"),
        ("--bound", "critical_rpm=0:9000", "--method", "white"),
        ("--radius-mm", "1", "--method", "white"),
    ],
)
def test_bad_options(cli, tmp_path, options):
    cli("fit", write_table(tmp_path), *options).assert_bad_input(options[0])


def test_a_table_without_amplitudes(cli, tmp_path):
    cli("fit", write_table(tmp_path, "speed_rpm,other")).assert_bad_input("table.csv", "amplitude")
