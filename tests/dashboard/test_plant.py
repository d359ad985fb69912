import json

import pytest

from tests.support.mqtt import trip, window
from whirlguard.dashboard import plant as plant_module
from whirlguard.dashboard.plant import Plant
from whirlguard.dashboard.rig_view import TREND_POINTS
from whirlguard.records import to_json
from whirlguard.telemetry.connection import Message


@pytest.fixture
def model():
    return Plant()


def tell(model, leaf, content, now_s=0.0, rig="a", retain=False):
    payload = content if isinstance(content, bytes) else json.dumps(content).encode()
    model.take(Message(f"whirlguard/{rig}/{leaf}", payload, retain=retain), now_s)


def look(model, now_s=0.0, rig=None):
    with model.page(rig) as page:
        return json.loads(to_json(page.news(now_s)))


def test_a_retained_state_is_never_fresh_and_a_retained_window_is_ignored(model):
    tell(model, "state", {"state": "running", "margin": 0.5}, retain=True)
    tell(model, "window", window(1), retain=True)
    assert look(model)["headline"]["age_s"] is None


def test_a_margin_that_is_no_longer_known_is_not_carried_over(model):
    tell(model, "state", {"state": "running", "margin": 0.5})
    tell(model, "window", window(1, margin=0.5))
    tell(model, "window", window(2))
    assert "margin" not in look(model)["headline"]


def test_a_trip_shows_without_a_window_and_an_older_state_does_not_hide_it(model):
    tell(model, "window", window(1, seq=1, time_unix_s=10.0))
    tell(model, "state", {"state": "tripped", "seq": 2, "time_unix_s": 11.0})
    assert look(model)["headline"]["state"] == "tripped"
    tell(model, "window", window(2, state="tripped", seq=3, time_unix_s=12.0))
    tell(model, "state", {"state": "running", "seq": 1, "time_unix_s": 10.0})
    assert look(model)["headline"]["state"] == "tripped"


@pytest.mark.parametrize(
    ("t_s", "time_unix_s", "age_s"),
    [(1, 5001.0, 9), (10, 1400.0, 0), (1, 5010.0, 0)],
    ids=["held up on the way", "the wall clock stepped back", "a slow replay"],
)
def test_a_window_that_came_late_is_as_old_as_it_is(model, t_s, time_unix_s, age_s):
    tell(model, "window", window(0, time_unix_s=5000.0), now_s=100)
    tell(model, "window", window(t_s, time_unix_s=time_unix_s), now_s=110)
    assert look(model, 110)["headline"]["age_s"] == pytest.approx(age_s, abs=0.05)


def test_history_adds_events_in_their_place_and_changes_no_reading(model):
    tell(model, "window", window(9))
    tell(model, "notice", {"type": "reset", "message": "Reset", "time_unix_s": 9.0})
    for record in (window(1, tripped=1), *2 * [trip(1) | {"time_unix_s": 1.0}]):
        tell(model, "history", record | {"historical": 1})
    news = look(model)
    assert [event["type"] for event in news["events"]] == ["trip", "reset"]
    assert (news["window"]["t_s"], len(news["trend"])) == (9, 1)


def test_a_page_is_sent_only_what_is_new_and_starts_afresh_with_a_new_run(model):
    with model.page("a") as page:
        assert page.news(0)["view"] == "absent"
        for index in range(TREND_POINTS + 50):
            tell(model, "window", window(index))
        assert len(page.news(0)["trend"]) == TREND_POINTS
        assert page.news(0) is None
        for t_s, is_whole in ((5000, False), (0, True)):
            tell(model, "window", window(t_s))
            news = page.news(0)
            assert (news["whole"], len(news["trend"]), len(news["response"])) == (is_whole, 1, 1)


@pytest.mark.parametrize(
    "payload",
    [b"{", b"\xff", b"[1]", b"[" * 30_000, json.dumps({"message": "x" * 40_000}).encode()],
    ids=["cut", "binary", "list", "deep", "oversized"],
)
def test_a_bad_payload_is_dropped(model, payload):
    tell(model, "event", payload)
    assert (model.dropped, model.rigs) == (1, {})


def test_fields_of_the_wrong_type_do_no_harm(model):
    odd = b'{"t_s":"x","seq":[1],"speed_rpm":1e999,"margin":NaN,"state":{},"radius_mm":%s}'
    for leaf in ("window", "state", "window", "picture", "event", "sweep"):
        tell(model, leaf, odd % (b"9" * 400))
    assert look(model)["headline"].keys() == {"name", "status", "age_s"}


def test_the_list_is_bounded_and_a_retired_rig_leaves_it(model, monkeypatch):
    monkeypatch.setattr(plant_module, "MAX_RIGS", 3)
    for name in "abcd":
        tell(model, "status", b"online", rig=name)
    with model.page(None) as page:
        news = page.news(0)
        assert ([rig["name"] for rig in news["rigs"]], news["full"]) == (list("abc"), True)
        tell(model, "state", b"", rig="b")
        assert page.news(0)["gone"] == ["b"]
