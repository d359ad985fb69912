"""Compares what happened with what a scenario's steps expect."""

import math
from collections.abc import Iterable, Iterator, Sequence

from whirlguard.records import Record, make_record
from whirlguard_hil.bench.scenario import Step

_USUAL_WITHIN_S = 0.25
_REARMING = ("reset", "restart", "button")
# An event is dated by the samples that showed it, which may begin a little before the fault.
_BACKDATING_S = 0.03


def with_verdicts(
    records: Iterable[Record], steps: Sequence[Step], start_s: float
) -> Iterator[Record]:
    """Passes records on, and puts the verdicts before the summary, which counts them."""
    events = []
    for record in records:
        if record["type"] in ("relay", "trip", "alarm", "warning"):
            events.append(record)
        if record["type"] == "summary" and (verdicts := list(judge(steps, events, start_s))):
            yield from verdicts
            passed = sum(verdict["passed"] for verdict in verdicts)
            record |= {"steps_passed": passed, "steps_failed": len(verdicts) - passed}
        yield record


def judge(steps: Sequence[Step], events: Sequence[Record], start_s: float) -> Iterator[Record]:
    """One `verdict` record for each step that expects something."""
    for number, step in enumerate(steps, 1):
        if not step.has_expectation:
            continue
        trial = _Trial(step, steps, events, start_s)
        faults = [fault for fault in (trial.relay_fault(), *trial.record_faults()) if fault]
        move = trial.moves[0] if trial.moves and step.relay in ("opens", "closes") else None
        outcome = "; ".join(faults) or "as expected"
        if move and not faults:
            outcome += f", in {1000 * (move['t_s'] - trial.at_s):.0f} ms"
        yield make_record(
            "verdict",
            t_s=trial.at_s,
            step=number,
            action=step.do,
            passed=not faults,
            contact_after_s=move["t_s"] - trial.at_s if move else None,
            coil_after_s=move["coil_t_s"] - trial.at_s if move and "coil_t_s" in move else None,
            message=f"{'FAILED: ' if faults else ''}step {number}, {step.do}: {outcome}",
        )


class _Trial:
    """A step, and what followed it until the rig was next armed."""

    def __init__(
        self, step: Step, steps: Sequence[Step], events: Sequence[Record], start_s: float
    ) -> None:
        self.at_s = start_s + step.at_s
        self._step = step
        later = [other for other in steps if other.at_s > step.at_s]
        next_s = start_s + min((other.at_s for other in later), default=math.inf)
        rearmed_s = start_s + min((s.at_s for s in later if s.do in _REARMING), default=math.inf)
        if step.within_s is not None:
            self._deadline_s = self.at_s + step.within_s
        else:
            is_timed = step.relay in ("opens", "closes")
            self._deadline_s = self.at_s + _USUAL_WITHIN_S if is_timed else next_s
        end_s = max(rearmed_s, self._deadline_s)
        contact = [event for event in events if event["type"] == "relay"]
        before = [move for move in contact if move["t_s"] <= self.at_s]
        self._was_closed = bool(before and before[-1]["closed"])
        self.moves = [move for move in contact if self.at_s < move["t_s"] < end_s]
        since_s = self.at_s - _BACKDATING_S
        self._events = [event for event in events if since_s <= event.get("t_s", end_s) < end_s]

    def relay_fault(self) -> str | None:
        expected = self._step.relay
        if expected is None:
            return None
        if self._was_closed != (expected in ("opens", "stays_closed")):
            return f"the contact was already {'closed' if self._was_closed else 'open'}"
        verb = "opened" if self._was_closed else "closed"
        moved_s = self.moves[0]["t_s"] if self.moves else math.inf
        when = f"after {1000 * (moved_s - self.at_s):.0f} ms"
        if expected.startswith("stays"):
            return f"the contact {verb} {when}" if moved_s < self._deadline_s else None
        if not self.moves:
            return f"the contact never {verb}"
        if moved_s > self._deadline_s:
            return f"the contact {verb} only {when}"
        if expected == "opens" and len(self.moves) > 1:
            return "the contact closed again without a reset"
        return None

    def record_faults(self) -> Iterator[str]:
        step = self._step
        for wanted, types in ((step.cause, ("trip", "alarm")), (step.warning, ("warning",))):
            seen = [event["cause"] for event in self._events if event["type"] in types]
            if wanted and wanted not in seen:
                yield f"no {types[0]} with cause {wanted} (seen: {', '.join(seen) or 'none'})"
