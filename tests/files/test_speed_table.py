import math

import pytest
from numpy.testing import assert_allclose

from tests.support.saved_files import save
from whirlguard.errors import InputError
from whirlguard.files import ReadOptions, read_speed_table, speed_table

PLAIN = "speed_rpm,amplitude,phase_deg\n900,0.5,10\n1200,1.25,20\n1500,4,80\n"


def read(tmp_path, content, **options):
    return read_speed_table(save(tmp_path, content), ReadOptions(**options))


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        PLAIN.rstrip(),
        "speed_rpm,amplitude,phase_deg\n1500,4,80\n1200,1.25,20\n900,0.5,10\n",
        "Lag;RPM;Magnitude\n10;900;0,5\n20;1.200;1,25\n80;1.500;4\n",
        "RPM,Amp,Phase\nrpm,,deg\n900,0.5,10\n1200,1.25,20\n1500,4,80\n",
        "Frequency (Hz),Amp pk-pk,Phase lead\n15,1,-10\n20,2.5,-20\n25,8,-80\n",
        "speed,amplitude,phase\n900 rpm,0.5,10°\n20 Hz,1.25,20°\n1500 rpm,4,80°\n",
        "run,speed,direct,1X amp,1X phase,2X amp,2X phase\n"
        "a,900,9,0.5,10,7,7\nb,1200,9,1.25,20,7,7\nc,1500,9,4,80,7,7\n",
    ],
)
def test_the_same_table_in_other_forms(tmp_path, content):
    table = read(tmp_path, content)
    (probe,) = table.probes
    assert_allclose(
        [table.speed_rpm, probe.amplitude, probe.lag_deg],
        [[900, 1200, 1500], [0.5, 1.25, 4], [10, 20, 80]],
    )
    assert (probe.is_mm, table.warnings) == (False, ())


def test_units_become_rpm_mm_zero_to_peak_and_degrees(tmp_path):
    table = read(
        tmp_path, f"Speed (rad/s),Amplitude (µm rms),Phase (rad)\n{math.pi},100,{math.pi}\n"
    )
    (probe,) = table.probes
    assert_allclose(
        [table.speed_rpm, probe.amplitude, probe.lag_deg], [[30], [0.1 * 2**0.5], [180]]
    )
    assert probe.is_mm


@pytest.mark.parametrize(
    "content",
    [
        "speed_rpm,y_mil_pp,y_lag_deg,z_mil_pp,z_lag_deg\n900,2,10,4,100\n",
        "Z phase,Y phase,Y amp (mil),Z amp (mil),rpm\n100,10,1,2,900\n",
        ",Y,,Z,\nrpm,Amp (mil),Phase,Amp (mil),Phase\n900,1,10,2,100\n",
    ],
)
def test_two_probes_keep_their_own_phases(tmp_path, content):
    probes = read(tmp_path, content).probes
    assert_allclose([[*p.amplitude, *p.lag_deg] for p in probes], [[0.0254, 10], [0.0508, 100]])


def test_one_phase_goes_to_the_probe_of_its_name(tmp_path):
    y, z = read(tmp_path, "rpm,y_mm,z_mm,z_lag\n900,1,2,100\n").probes
    assert (y.lag_deg, z.lag_deg.tolist()) == (None, [100])


@pytest.mark.parametrize("heading", ["Joint angle (deg)", "Oil (deg C)", "Temp (°)"])
def test_another_angle_is_not_a_phase(tmp_path, heading):
    assert read(tmp_path, PLAIN.replace("phase_deg", heading)).probes[0].lag_deg is None


def test_gaps_are_left_out_with_a_warning(tmp_path):
    table = read(tmp_path, "rpm,amplitude,phase\n900,0.5,\n1200,,\n1500,4,\n")
    assert (table.speed_rpm.tolist(), table.probes[0].lag_deg) == ([900, 1500], None)
    assert "column phase has no values" in table.warnings[0]
    assert "line 3" in table.warnings[1]


def test_a_typed_last_row_is_kept_and_a_cut_one_is_not(tmp_path):
    typed = read(tmp_path, "rpm,amplitude\n900,0.5\n1200,1.25\n1500,4")
    assert typed.probes[0].amplitude.tolist() == [0.5, 1.25, 4]
    assert "line 4 has no line end" in typed.warnings[0]
    cut = read(tmp_path, "rpm,amplitude\n600,0.25\n900,0.50\n1200,1.25\n1500,4.1")
    assert cut.speed_rpm.tolist() == [600, 900, 1200]
    assert "cut off in line 5" in cut.warnings[0]


def test_a_choice_among_many_probes_is_the_users(tmp_path):
    content = "rpm,a_mm,a_lag,b_mm,b_lag,c_mm,c_lag\n900,1,10,2,20,3,30\n"
    with pytest.raises(InputError, match="--column amplitude=2"):
        read(tmp_path, content)
    (probe,) = read(tmp_path, content, columns=(("amplitude", "b_mm"), ("phase_deg", "5"))).probes
    assert (probe.amplitude.tolist(), probe.lag_deg.tolist(), probe.is_mm) == ([2], [20], True)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (PLAIN.replace("speed_rpm", "load"), "line 1: no column speed_rpm"),
        (PLAIN.replace("amplitude", "load"), "line 1: no column amplitude"),
        (PLAIN.replace("speed_rpm", "Speed (km/h)"), "not a known unit of speed"),
        (PLAIN.replace("speed_rpm", "Speed (x1000 rpm)"), "not a known unit of speed"),
        (PLAIN.replace("speed_rpm", "speed_x100_rpm"), "not a known unit of speed"),
        (PLAIN.replace("phase_deg", "Phase (turns)"), "not a known unit of angle"),
        (PLAIN.replace("1.25", "-1.25"), "line 3, column amplitude: cannot be negative"),
        (PLAIN.replace("1.25", "big"), "line 3, column amplitude: 'big' is not a number"),
        ("rpm,amplitude\n900,\n1200,\n", "column amplitude: has no values"),
        ("shaft speed amplitude phase\n900 1 10\n", "line 1: has 4 headings for 3 columns"),
        ("rpm,amplitude\n900,0,5\n1200,1,25\n", "line 2: has 3 cells"),
    ],
)
def test_faults(tmp_path, content, words):
    with pytest.raises(InputError, match=words):
        read(tmp_path, content)


def test_the_limit_on_rows(tmp_path, monkeypatch):
    monkeypatch.setattr(speed_table, "MAX_TABLE_ROWS", 2)
    with pytest.raises(InputError, match="over 2 rows"):
        read(tmp_path, PLAIN)
