import pytest

from tests.support.rigs import write_rig
from whirlguard.config import load_rig
from whirlguard.service.latch import (
    AlreadyRunningError,
    Trip,
    is_running,
    read_latch,
    rig_lock,
    write_latch,
)

TRIP = Trip("radius", "Radius 2.1 mm: 'über' the limit.\n", 1.8e9)


def test_a_first_start_and_a_clean_stop_are_clear(tmp_path):
    assert read_latch(tmp_path) is None
    write_latch(tmp_path, TRIP)
    write_latch(tmp_path, "clear")
    assert read_latch(tmp_path) is None


def test_a_trip_comes_back(tmp_path):
    write_latch(tmp_path, TRIP)
    assert read_latch(tmp_path) == TRIP


def test_a_run_that_ended_while_armed_comes_back_tripped(tmp_path):
    write_latch(tmp_path, "armed")
    assert "uncleanly" in read_latch(tmp_path).message


def test_a_trip_needs_no_new_space(tmp_path):
    write_latch(tmp_path, "armed")
    before = (tmp_path / "latch").stat()
    write_latch(tmp_path, Trip("stop", "😀" * 5000))
    after = (tmp_path / "latch").stat()

    assert (after.st_ino, after.st_size) == (before.st_ino, before.st_size)
    assert read_latch(tmp_path).cause == "stop"


def test_a_write_cut_short_anywhere_never_loses_a_trip(tmp_path):
    path = tmp_path / "latch"
    contents = []
    for state in ("armed", TRIP):
        write_latch(tmp_path, state)
        contents.append(path.read_bytes())
    armed, tripped = contents

    for cut in range(0, 200, 3):
        for content in (tripped[:cut] + armed[cut:], armed[:cut] + tripped[cut:], tripped[:cut]):
            path.write_bytes(content)
            assert read_latch(tmp_path) is not None


@pytest.mark.parametrize(
    ("content", "word"),
    [
        (b"", "damaged"),
        (bytes(4096), "damaged"),
        (b"\xff\xfe\n\n", "damaged"),
        (b"[1]\n0\n", "damaged"),
        (b'{"version": 1, "state": "clear"}\n00000000\n', "damaged"),
        (b'{"version": 2, "state": "clear"}\n00000000\n', "version"),
    ],
)
def test_an_unreadable_latch_counts_as_tripped(tmp_path, content, word):
    (tmp_path / "latch").write_bytes(content)
    trip = read_latch(tmp_path)
    assert trip.cause == "latch"
    assert word in trip.message


def test_a_latch_that_cannot_be_opened_counts_as_tripped(tmp_path):
    (tmp_path / "latch").mkdir()
    assert "cannot be read" in read_latch(tmp_path).message


def test_one_process_holds_a_rig(tmp_path):
    assert not is_running(tmp_path / "never-made")
    with rig_lock(tmp_path):
        assert is_running(tmp_path)
        with pytest.raises(AlreadyRunningError), rig_lock(tmp_path):
            pass
    assert not is_running(tmp_path)


def test_status_and_reset_work_from_the_latch_without_the_service(cli, tmp_path):
    config = write_rig(tmp_path)
    state_dir = load_rig(config).state_dir
    assert cli("status", "--config", config, "--json").records()[0]["state"] == "stopped"
    assert "Not tripped" in cli("reset", "--config", config).out
    assert not state_dir.exists()

    state_dir.mkdir(parents=True)
    write_latch(state_dir, Trip("rub", "A \x1b[2J rub.", 1.8e9))
    shown = cli("status", "--config", config).out
    assert all(word in shown for word in ("TRIPPED", "not running", "rub: A", "2027-01-1"))
    assert "\x1b" not in shown

    assert "Cleared the rub trip" in cli("reset", "--config", config, "--new-shaft").out
    assert read_latch(state_dir) is None
