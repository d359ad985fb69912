import pytest

from whirlguard.fit import Estimate
from whirlguard.fit.answers import Answers

NONE = Estimate(note="odd data")


def answer(low_rpm, best_rpm, high_rpm):
    return Estimate(best_rpm, low_rpm, high_rpm)


def after(*estimates, top_rpm):
    answers = Answers()
    for each in estimates:
        answers.to_state(each, top_rpm, 0.0)
    return answers


def test_the_low_end_falls_by_steps_while_the_best_guess_stays():
    answers, dip = after(answer(4950, 5000, 5050), top_rpm=4200), answer(4700, 5005, 5050)
    lows = [answers.to_state(dip, 4200, 0.0).critical_low_rpm for _ in range(6)]
    assert lows[0] == pytest.approx(0.99 * 4950)
    assert lows[-1] == 4700


def test_it_falls_at_once_when_the_best_guess_does():
    answers, fall = after(answer(4950, 5000, 5050), top_rpm=4200), answer(4700, 4900, 5050)
    assert answers.to_state(fall, 4200, 0.0) == fall


def test_a_loose_answer_is_held_only_while_it_is_far_off():
    answers = after(answer(4400, 5000, 5600), top_rpm=3000)
    assert answers.to_state(NONE, 3200, 0.0).critical_rpm == 5000
    assert answers.to_state(NONE, 3800, 0.0) == NONE


def test_a_foreseen_resonance_is_never_taken_for_a_side_resonance():
    held = after(answer(4900, 5000, 5100), top_rpm=3600).to_state(NONE, 4900, 4800.0)
    assert held.critical_low_rpm < 4900
    assert held.note.startswith("odd data")


def test_one_that_was_seen_only_from_close_by_may_be():
    answers = after(*[answer(1950, 2000, 2050)] * 3, top_rpm=1900)
    assert answers.to_state(NONE, 2200, 2010.0) == NONE
