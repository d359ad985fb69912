import pytest
from numpy.testing import assert_allclose

from tests.support.saved_files import save
from whirlguard.errors import InputError
from whirlguard.files import channels, open_channels

HAMMER_TEST = "Sample,Time (ms),Hammer (N),Acceleration (g),Note\n1,0,1.5,2,a\n2,1,3,4,b\n"


def read(path):
    with open_channels(path) as file:
        return file.read([file.column("response"), file.column("force")])


def test_columns_are_found_by_what_they_mean(tmp_path):
    time_s, values = read(save(tmp_path, HAMMER_TEST))
    assert_allclose([time_s, *values], [[0, 0.001], [2, 4], [1.5, 3]])


def test_a_number_counts_columns_and_is_not_part_of_a_name(tmp_path):
    with open_channels(save(tmp_path, "t,Probe 1,Probe 2\n0,1,2\n")) as file:
        assert file.column("2").heading == "Probe 1"


def test_signals_leave_out_counters_times_and_text(tmp_path):
    with open_channels(save(tmp_path, HAMMER_TEST)) as file:
        assert [column.key for column in file.signals] == ["hammer", "acceleration"]


def test_a_whole_signal_may_have_no_gap(tmp_path):
    with pytest.raises(InputError, match=r"line 3, column Hammer \(N\): the value is missing"):
        read(save(tmp_path, HAMMER_TEST.replace(",3,", ",,")))


def test_the_limit_on_values(tmp_path, monkeypatch):
    monkeypatch.setattr(channels, "MAX_LOADED_VALUES", 5)
    with pytest.raises(InputError, match="over 5 values"):
        read(save(tmp_path, HAMMER_TEST))
