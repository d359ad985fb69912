import json
import sqlite3
from contextlib import closing

import pytest

from whirlguard.errors import InputError
from whirlguard.telemetry import outbox as outbox_module
from whirlguard.telemetry.outbox import Outbox
from whirlguard.telemetry.store import Store

pytestmark = pytest.mark.usefixtures("brisk")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "store.sqlite"


def offline(path, limit_bytes=10**6):
    outbox = Outbox("json", path and Store(path, limit_bytes))
    outbox.set_offline()
    return outbox


def put(outbox, numbers, routine=True):
    for number in numbers:
        outbox.put(str(number).ljust(100).encode(), float(number), routine)


def drain(outbox, monkeypatch):
    """Each record's number, and whether it went as history."""
    monkeypatch.setattr(outbox_module, "HISTORY_PER_S", float("inf"))
    outbox.set_online()
    sent = []
    while batch := outbox.take():
        sent += [(json.loads(entry.payload), is_history) for entry, is_history in batch]
        outbox.settle([entry.number for entry, _ in batch])
    return sent


def history(numbers):
    return [(number, True) for number in numbers]


def test_a_working_link_leaves_the_disk_alone(path, monkeypatch):
    store = Store(path, 10**6)
    outbox = Outbox("json", store)
    put(outbox, range(40))
    assert store.is_empty
    assert drain(outbox, monkeypatch) == [(number, False) for number in range(40)]


def test_what_was_in_flight_when_the_link_fell_goes_again_in_order(path, monkeypatch):
    outbox = Outbox("json", Store(path, 10**6))
    put(outbox, range(30))
    outbox.settle([entry.number for entry, _ in outbox.take()[:5]])
    outbox.set_offline()
    put(outbox, range(30, 40))
    assert drain(outbox, monkeypatch) == history(range(5, 40))


def test_a_record_that_waited_too_long_is_history_and_a_fresh_one_goes_first(path, monkeypatch):
    outbox = Outbox("json", Store(path, 10**6))
    with monkeypatch.context() as patch:
        patch.setattr(outbox_module, "LIVE_S", 0.0)
        put(outbox, range(3))
    put(outbox, [3])
    assert drain(outbox, monkeypatch) == [(3, False), *history(range(3))]


def test_an_outage_is_on_disk_without_any_close(path, monkeypatch):
    put(killed := offline(path), range(20))
    restarted = offline(path)
    put(restarted, range(20, 25))
    assert drain(restarted, monkeypatch) == history(range(25))
    killed.close()


@pytest.mark.parametrize("on_disk", [True, False])
def test_the_oldest_windows_make_room_and_are_owned_up_to(path, on_disk, monkeypatch):
    monkeypatch.setattr(outbox_module, "MEMORY_RECORDS", 10)
    outbox = offline(path if on_disk else None, limit_bytes=1000)
    put(outbox, [0], routine=False)
    put(outbox, range(1, 30))
    if on_disk:
        outbox.close()
        outbox = offline(path, limit_bytes=1000)
    assert outbox.take_loss() is None

    outbox.set_online()
    loss = outbox.take_loss()
    assert (loss["records"], loss["events"]) == (20, 0)
    assert (loss["first_unix_s"], loss["last_unix_s"]) == (1.0, 20.0)
    assert outbox.take_loss() is None
    assert drain(outbox, monkeypatch) == history([0, *range(21, 30)])


def test_a_full_disk_loses_nothing_that_memory_can_hold(path, monkeypatch, caplog):
    store = Store(path, 10**6)
    outbox = Outbox("json", store)
    outbox.set_offline()
    store._db.execute("PRAGMA max_page_count = 1")
    put(outbox, range(100))
    store._db.execute("PRAGMA max_page_count = 1000")
    put(outbox, range(100, 110))
    assert drain(outbox, monkeypatch) == history(range(110))
    assert caplog.text.count("disk is full") == 1


def test_a_later_format_is_refused_and_left_alone(path):
    with closing(sqlite3.connect(path)) as database:
        database.execute("PRAGMA user_version = 2")
    before = path.read_bytes()
    with pytest.raises(InputError, match="format 2 is unknown"):
        Store(path, 1000)
    assert path.read_bytes() == before


def test_a_damaged_store_is_set_aside(path, monkeypatch, caplog):
    path.write_bytes(b"not a database" * 100)
    put(outbox := offline(path), range(3))
    assert drain(outbox, monkeypatch) == history(range(3))
    assert path.with_name("store.sqlite.damaged-1").read_bytes() == b"not a database" * 100
    assert "damaged" in caplog.text
