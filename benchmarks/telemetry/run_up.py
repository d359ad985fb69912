"""A simulated rig under the real guard."""

from collections.abc import Iterator

from whirlguard.config import Rig
from whirlguard.guard import Guard
from whirlguard.records import Record
from whirlguard_hil.rig import SimulatedRig, plain_rig

CRITICAL_RPM = 5000.0


def rig_named(name: str, port: int, **mqtt: object) -> Rig:
    limits = {"radius_mm": 2.0, "speed_rpm": 6000}
    return Rig.model_validate(
        {"rig": {"name": name}, "limits": limits, "mqtt": {"port": port} | mqtt}
    )


def run_up(rig: Rig, ramp_rpm_s: float = 100) -> Iterator[Record]:
    """Toward the critical speed, until a second after the trip."""
    simulated, guard = SimulatedRig(plain_rig(3, CRITICAL_RPM), seed=3), Guard(rig, pictures=True)
    simulated.set_speed(CRITICAL_RPM, ramp_rpm_s)
    while guard.first_cause is None or guard.time_s < guard.first_cause.t_s + 1:
        yield from guard.feed(simulated.advance(0.05))
        simulated.set_permit(guard.permit)
