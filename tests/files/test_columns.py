import pytest

from whirlguard.files.columns import parse_heading


@pytest.mark.parametrize(
    ("heading", "key", "unit", "measure"),
    [
        ("Time [ms]", "time", "ms", ""),
        ("time_s", "time", "s", ""),
        ("t/µs", "t", "µs", ""),
        ("Time in ms", "time", "ms", ""),
        ("TimeMs", "time", "ms", ""),
        ("Time (min)", "time", "min", ""),
        ("Speed (RPM)", "speed", "rpm", ""),
        ("SpeedRPM", "speed", "rpm", ""),
        ("RPM", "rpm", "rpm", ""),
        ("Drehzahl [min⁻¹]", "drehzahl", "rpm", ""),
        ("n / 1/min", "n", "rpm", ""),
        ("speed_rad_s", "speed", "rad/s", ""),
        ("Speed, Hz", "speed", "Hz", ""),
        ("y_mil_pp", "y", "mil", "pp"),
        ("Y (μm p-p)", "y", "µm", "pp"),
        ("y [umpp]", "y", "µm", "pp"),
        ("Y (mils, pk-pk)", "y", "mil", "pp"),
        ("Amplitude peak to peak (mm)", "amplitude", "mm", "pp"),
        ("Amplitude (mm) (peak-peak)", "amplitude", "mm", "pp"),
        ("Amplitude (mm 0-pk)", "amplitude", "mm", "pk"),
        ("Amplitude (mm zero to peak)", "amplitude", "mm", "pk"),
        ("amplitude_mm_rms", "amplitude", "mm", "rms"),
        ("Amplitude (mm/s)", "amplitude", "mm/s", ""),
        ("amplitude_mm_s", "amplitude", "mm/s", ""),
        ("Phase (°)", "phase", "deg", ""),
        ("Phase (deg lead)", "phaselead", "deg", ""),
        ("Ｙ（ｍｍ）", "y", "mm", ""),
        ("y_in", "y", "in", ""),
        ("y_m", "y", "m", ""),
        ("bearing_in", "bearingin", None, ""),
        ("probe_m", "probem", None, ""),
        ("Response (Trigger)", "responsetrigger", None, ""),
        ("Temp (deg C)", "tempdegc", None, ""),
        ("Y (0.001 in)", "y0001in", None, ""),
        ("Channel A", "channela", None, ""),
    ],
)
def test_a_heading_comes_apart(heading, key, unit, measure):
    column = parse_heading(0, heading)
    assert (column.key, column.unit and column.unit.symbol, column.measure) == (key, unit, measure)


def test_a_units_row_outranks_the_heading():
    column = parse_heading(0, "y_mm", "[µm pp]")
    assert (column.unit.size, column.peak_per_value) == (0.001, 0.5)
