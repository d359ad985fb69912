"""`whirlguard hil simulate`."""

import math
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

import click
import numpy as np

from whirlguard.cli.options import FILE, json_option
from whirlguard.errors import InputError
from whirlguard.records import Record, make_record, to_json
from whirlguard.samples import Block
from whirlguard_hil.rig import (
    FAULTS,
    Leg,
    RigModel,
    SimulatedRig,
    awkward_rig,
    plain_rig,
    run_legs,
    usual_legs,
    with_fault,
)

_KINDS = {"plain": plain_rig, "awkward": awkward_rig}
_FEWEST_SAMPLES_PER_TURN = 8


class _Between(click.FloatRange):
    """A range that refuses NaN too."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        number = super().convert(value, param, ctx)
        return (
            self.fail(f"{value!r} is not a number.", param, ctx) if math.isnan(number) else number
        )


@click.command()
@click.option("-o", "--output", type=FILE, required=True, help="The CSV file to write.")
@click.option("--kind", type=click.Choice(list(_KINDS)), default="plain", show_default=True)
@click.option("--seed", type=click.IntRange(0), default=0, help="Which rig of that kind.")
@click.option("--critical-rpm", type=_Between(300, 30000), help="By default, drawn from the seed.")
@click.option("--fault", type=click.Choice(list(FAULTS)), help="Give the rig a fault.")
@click.option(
    "--speeds",
    metavar="LIST",
    help="Speeds to visit, in rpm or as a share of the critical speed, such as 0,90%,500."
    " By default, from slow roll up to where the fault shows, and down.",
)
@click.option("--ramp-rpm-s", type=_Between(0.1, 1e5), help="By default, 2% of the critical speed.")
@click.option("--dwell-s", type=_Between(0, 86400), help="The stay at each speed.")
@click.option("--rate", "rate_hz", type=_Between(500, 1e5), default=5000, help="Samples a second.")
@click.option("--rotation", type=click.Choice(["y_to_z", "z_to_y"]), default="y_to_z")
@click.option("--force", is_flag=True, help="Replace the file if it exists.")
@json_option
def command(
    output: Path,
    kind: str,
    seed: int,
    critical_rpm: float | None,
    fault: str | None,
    speeds: str | None,
    ramp_rpm_s: float | None,
    dwell_s: float | None,
    rate_hz: float,
    rotation: Literal["y_to_z", "z_to_y"],
    force: bool,
    as_json: bool,
) -> None:
    """Write a simulated rig's recording, and print the truth about the rig."""
    model = replace(_KINDS[kind](seed, critical_rpm), rotation=rotation)
    if fault:
        model = with_fault(model, fault, seed)
    legs = usual_legs(model, fault) if speeds is None else _read_speeds(speeds, model)
    legs = [
        Leg(leg.speed_rpm, leg.dwell_s if dwell_s is None else dwell_s, ramp_rpm_s) for leg in legs
    ]
    _check_legs(legs, rate_hz)
    rig = SimulatedRig(model, rate_hz, seed, start_rpm=legs[0].speed_rpm)
    _write_csv(output, run_legs(rig, legs), force)
    truth = _truth(model, fault, rig.time_s, max(leg.speed_rpm for leg in legs))
    click.echo(to_json(truth) if as_json else _describe(output, truth))


def _read_speeds(text: str, model: RigModel) -> list[Leg]:
    legs = []
    for word in (each.strip() for each in text.split(",")):
        try:
            number = float(word.removesuffix("%"))
        except ValueError:
            number = math.nan
        if not 0 <= number < math.inf:
            raise InputError(f"{word!r} is not a speed, such as 3000 or 90%", place="--speeds")
        speed_rpm = number * model.critical_rpm / 100 if word.endswith("%") else number
        legs.append(Leg(speed_rpm, dwell_s=2.0))
    return legs


def _check_legs(legs: list[Leg], rate_hz: float) -> None:
    top_rpm = max(leg.speed_rpm for leg in legs)
    if rate_hz < (needed_hz := _FEWEST_SAMPLES_PER_TURN * top_rpm / 60):
        cause = f"{top_rpm:.0f} rpm needs {math.ceil(needed_hz)} samples a second or more"
        raise InputError(cause, place="--rate")
    if len({leg.speed_rpm for leg in legs}) == 1 and not legs[0].dwell_s:
        raise InputError("one speed with no stay makes an empty recording", place="--dwell-s")


def _write_csv(path: Path, blocks: Iterable[Block], replacing: bool) -> None:
    try:
        with path.open("w" if replacing else "x", encoding="ascii", newline="") as file:
            file.write("time_s,y_mm,z_mm,tach_v\n")
            for block in blocks:
                assert block.tach_level is not None
                cells = np.column_stack([block.time_s, *block.probes, block.tach_level])
                file.write("%.7f,%.5f,%.5f,%.3f\n" * len(block) % tuple(cells.ravel().tolist()))
    except KeyboardInterrupt:
        if path.is_file():  # a part would pass for the whole
            path.unlink()
        raise
    except FileExistsError:
        raise InputError("it exists already; --force replaces it", path) from None
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror}", path) from None


def _truth(model: RigModel, fault: str | None, duration_s: float, top_rpm: float) -> Record:
    return make_record(
        "truth",
        duration_s=duration_s,
        top_rpm=top_rpm,
        critical_rpm=model.critical_rpm,
        second_critical_rpm=model.second_critical_rpm if model.split else None,
        side_resonance_rpm=model.housing.ratio * model.critical_rpm if model.housing else None,
        damping_ratio=model.damping_ratio,
        unbalance_mm_s2=model.unbalance_mm_s2,
        runout_mm=abs(model.runout_mm),
        fault=fault,
    )


def _describe(path: Path, truth: Record) -> str:
    lines = {
        "critical_rpm": "critical speed   {:.0f} rpm",
        "second_critical_rpm": "stiffer plane    {:.0f} rpm",
        "side_resonance_rpm": "side resonance   {:.0f} rpm",
        "damping_ratio": "damping ratio    {:.3f}",
        "unbalance_mm_s2": "unbalance (CU)   {:.3g} mm·s²",
        "runout_mm": "runout           {:.3f} mm",
        "fault": "fault            {}",
    }
    heading = f"Wrote {path}: {truth['duration_s']:.1f} s, up to {truth['top_rpm']:.0f} rpm."
    facts = ["  " + line.format(truth[name]) for name, line in lines.items() if name in truth]
    return "\n".join([heading, *facts])
