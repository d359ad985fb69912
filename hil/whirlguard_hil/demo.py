"""A simulated shaft sweeps toward its critical speed until the guard stops it."""

from collections.abc import Iterator

from whirlguard.config import Rig
from whirlguard.guard import Guard
from whirlguard.records import Record
from whirlguard.replay import paced
from whirlguard.samples import Block
from whirlguard_hil.rig import RigModel, SimulatedRig

_START_SHARE = 0.15
_STEP_S = 0.02
_AFTER_TRIP_S = 4.0
_LONGEST_S = 90.0


def demo_rig(broker_port: int) -> Rig:
    """No hint, and limits so wide that only the fit can save the shaft."""
    return Rig.model_validate(
        {
            "rig": {"name": "demo"},
            "limits": {"radius_mm": 4.0, "speed_rpm": 12000},
            "mqtt": {"host": "127.0.0.1", "port": broker_port},
        }
    )


def run_demo(rig: Rig, model: RigModel, speed_up: float) -> Iterator[Record]:
    """The guard's records, at the pace of the simulated rig."""
    shaft = SimulatedRig(model, start_rpm=_START_SHARE * model.critical_rpm)
    shaft.set_speed(1.1 * model.critical_rpm)
    guard = Guard(rig, pictures=True)

    def blocks() -> Iterator[Block]:
        while shaft.time_s < _LONGEST_S:
            if trip := guard.first_cause:
                shaft.set_permit(False)
                if shaft.time_s > trip.t_s + _AFTER_TRIP_S:
                    return
            yield shaft.advance(_STEP_S)

    for block in paced(blocks(), speed_up):
        yield from guard.feed(block)
    yield from guard.finish()
