"""Kills, full disks and damage."""

import resource
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing, contextmanager
from pathlib import Path

from tests.support.kept_history import Keeping, keep, trip, window, windows
from tests.support.signals import turning
from whirlguard.history import BlackBox


@contextmanager
def full_disk():
    """No file can grow, for this whole process."""
    soft, hard = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (0, hard))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, (soft, hard))


def test_a_kill_loses_at_most_two_seconds(tmp_path):
    """The writer never rests, so a kill most often lands in a write, a cut or a checkpoint."""
    command = [sys.executable, "-m", "tests.support.kept_history", tmp_path]
    for number, count in enumerate((13, 150, 700), 1):
        with subprocess.Popen(command, stdout=subprocess.PIPE, cwd=Path(__file__).parents[2]) as it:
            lines = [it.stdout.readline() for _ in range(count)]
            it.kill()
            sent_s = float([*lines, *it.stdout][-1])
        killed = Keeping(tmp_path)
        assert killed.read("windows")[-1]["t_s"] >= sent_s - 2
        assert [run["closed"] for run in killed.runs()] == [0] * number
    with closing(sqlite3.connect(killed.path)) as connection:
        assert connection.execute("PRAGMA integrity_check").fetchall() == [("ok",)]


def test_a_kill_as_the_database_opens_or_closes_leaves_one_that_reads(tmp_path):
    """Only then is there a rollback journal, which a reader must be able to get past."""
    (live := tmp_path / "live").mkdir()
    with closing(sqlite3.connect(keep(live, window(0.0)).path)) as connection:
        connection.execute("PRAGMA cache_size = 1")
        connection.execute("INSERT INTO events VALUES (1, 1, 'trip', zeroblob(200000))")
        killed = Keeping(shutil.copytree(live, tmp_path / "killed"))
    assert Path(f"{killed.path}-journal").exists()
    assert (killed.read("windows"), killed.read("events")) == ([window(0.0)], [])


def test_a_kill_before_the_first_table(tmp_path):
    (tmp_path / "history.sqlite").touch()
    assert Keeping(tmp_path).runs() == []
    assert keep(tmp_path, window(0.0)).read("windows") == [window(0.0)]


def test_a_full_disk_warns_and_what_was_held_is_written_later(tmp_path):
    with closing(Keeping(tmp_path)) as keeping:
        keeping.send(*windows(0, 2))
        with full_disk():
            keeping.send(*windows(2, 5), trip(5.0), *windows(5, 8))
        assert len(keeping.problems) == 6  # it tries once a second
        assert "cannot be written" in keeping.problems[0]
        keeping.send(*windows(8, 10))
    assert (keeping.read("windows"), keeping.read("events")) == (windows(0, 10), [trip(5.0)])
    assert (len(keeping.problems), len(keeping.runs())) == (6, 1)


def test_a_long_outage_holds_ten_minutes_of_windows_and_the_events(tmp_path):
    (state_dir := tmp_path / "in the way").touch()
    with closing(Keeping(state_dir)) as keeping:
        keeping.send(trip(0.0), *windows(0, 700))
        state_dir.unlink()
    assert (keeping.read("windows"), keeping.read("events")) == (windows(100, 700), [trip(0.0)])


def test_a_full_disk_spoils_only_its_own_black_box(tmp_path):
    problems, (early, late) = [], turning(seconds=2).split([5000])
    with closing(BlackBox(Keeping(tmp_path).rig, problems.append)) as box:
        box.add_block(early)
        with full_disk():
            box.send(trip(0.9))
        box.add_block(late)
        box.send(trip(1.9, "probe"))
    assert "black box cannot be saved" in problems[0]
    (path,) = tmp_path.glob("black-box/*")
    assert path.name.endswith("probe.wgr")


def test_a_damaged_database_is_kept_and_a_new_one_begins(tmp_path):
    (tmp_path / "history.sqlite").write_bytes(wreck := b"not a database" * 100)
    kept = keep(tmp_path, trip(0.0), *windows(0, 3))
    assert (tmp_path / "damaged-1-history.sqlite").read_bytes() == wreck
    assert "damaged-1-history.sqlite" in kept.problems[0]
    assert (kept.read("windows"), kept.read("events")) == (windows(0, 3), [trip(0.0)])
