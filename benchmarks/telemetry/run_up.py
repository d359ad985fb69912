"""A simulated rig under the real guard."""

from collections.abc import Iterator

from whirlguard.config import Rig
from whirlguard.guard import Guard
from whirlguard.records import Record
from whirlguard.samples import Block
from whirlguard_hil.rig import SimulatedRig, plain_rig

CRITICAL_RPM = 5000.0


def rig_named(name: str, port: int, **mqtt: object) -> Rig:
    limits = {"radius_mm": 2.0, "speed_rpm": 6000}
    return Rig.model_validate(
        {"rig": {"name": name}, "limits": limits, "mqtt": {"port": port} | mqtt}
    )


def shaft(seed: int = 3) -> SimulatedRig:
    return SimulatedRig(plain_rig(seed, CRITICAL_RPM), seed=seed)


def steady_blocks(length_s: float, block_s: float) -> list[Block]:
    simulated = shaft()
    simulated.set_speed(3000, 1000)
    return [simulated.advance(block_s) for _ in range(round(length_s / block_s))]


def run_up(rig: Rig, ramp_rpm_s: float = 100) -> Iterator[Record]:
    """Toward the critical speed, until a second after the trip."""
    simulated, guard = shaft(), Guard(rig, pictures=True)
    simulated.set_speed(CRITICAL_RPM, ramp_rpm_s)
    while guard.first_cause is None or guard.time_s < guard.first_cause.t_s + 1:
        yield from guard.feed(simulated.advance(0.05))
        simulated.set_permit(guard.permit)
