"""`whirlguard estimate`."""

import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

from whirlguard.cli.options import FILE, json_option
from whirlguard.config import load_rig
from whirlguard.config.shaft import MATERIALS, Shaft
from whirlguard.config.toml_file import check_tables
from whirlguard.desk.estimate import estimate_shaft
from whirlguard.errors import InputError
from whirlguard.records import Record, to_json

_MM_PER_UNIT = {"mm": 1.0, "m": 1000.0, "in": 25.4, "inch": 25.4, "inches": 25.4, '"': 25.4}
_FLAGS = {
    "length_mm": "--length",
    "od_mm": "--od",
    "id_mm": "--id",
    "support_n_per_m": "--support",
    "joint_angle_deg": "--joint-angle",
    "joint_limit_rpm_deg": "--joint-limit",
    "youngs_pa": "--youngs",
    "density_kg_m3": "--density",
    "yield_pa": "--yield",
}


@click.command("estimate")
@click.option("--config", "config_path", type=FILE, metavar="RIG", help="The rig file.")
@click.option("--length", metavar="SIZE", help="A plain tube's length, as in 1500 or 59in.")
@click.option("--od", metavar="SIZE", help="Its outside diameter.")
@click.option("--id", "bore", metavar="SIZE", help="Its inside diameter; none for a solid bar.")
@click.option("--wall", metavar="SIZE", help="Its wall, in place of --id.")
@click.option("--inches", is_flag=True, help="Sizes without a unit are inches, not millimetres.")
@click.option("--material", metavar="NAME", help=f"{', '.join(MATERIALS)}.")
@click.option("--youngs", "youngs_pa", type=float, metavar="PA", help="Young's modulus.")
@click.option("--density", "density_kg_m3", type=float, metavar="KG/M3", help="The density.")
@click.option("--yield", "yield_pa", type=float, metavar="PA", help="The yield strength.")
@click.option("--ends", metavar="END-END", help="pinned, fixed or free, as in fixed-pinned.")
@click.option("--support", "support_n_per_m", type=float, metavar="N/M", help="At each end.")
@click.option("--joint-angle", "joint_angle_deg", type=float, metavar="DEG", help="At the joints.")
@click.option(
    "--joint-limit", "joint_limit_rpm_deg", type=float, metavar="N", help="Highest rpm × degrees."
)
@click.option("--speed", type=float, metavar="RPM", help="Top speed; by default the rig's limit.")
@json_option
def command(
    config_path: Path | None,
    length: str | None,
    od: str | None,
    bore: str | None,
    wall: str | None,
    inches: bool,
    ends: str | None,
    speed: float | None,
    as_json: bool,
    **keys: Any,
) -> None:
    """Work out the critical speed from the rig file's [shaft], or for a tube given by flags.

    Flags replace what the rig file says.
    """
    if speed is not None and not 0 < speed < 1e7:
        raise InputError("must be above 0, in rpm", place="--speed")
    rig = load_rig(config_path) if config_path else None
    keys["ends"] = ends and re.split(r"[-, ]+", ends.lower())
    if length or od or bore or wall:
        keys["sections"] = [_tube(length, od, bore, wall, 25.4 if inches else 1.0)]
    shaft = _with_flags(rig.shaft if rig else Shaft(), keys)
    if not shaft.sections:
        if rig:
            raise InputError("is required for an estimate", config_path, "shaft.sections")
        raise InputError("give --config RIG, or a tube, as in --length 1500 --od 76.2 --id 72")
    record = estimate_shaft(shaft, speed or (rig.limits.speed_rpm if rig else None))
    click.echo(to_json(record) if as_json else "\n".join(_describe(record)))


def _tube(
    length: str | None, od: str | None, bore: str | None, wall: str | None, unit_mm: float
) -> dict[str, float]:
    if not (length and od):
        raise InputError("a tube needs both --length and --od")
    if bore and wall:
        raise InputError("give --id or --wall, not both")
    od_mm = _size_mm(od, "--od", unit_mm)
    id_mm = _size_mm(bore or "0", "--id", unit_mm)
    if wall:
        id_mm = od_mm - 2 * _size_mm(wall, "--wall", unit_mm)
        if not 0 <= id_mm < od_mm:
            raise InputError("must be above 0, and at most half of --od", place="--wall")
    return {"length_mm": _size_mm(length, "--length", unit_mm), "od_mm": od_mm, "id_mm": id_mm}


def _size_mm(text: str, flag: str, unit_mm: float) -> float:
    found = re.fullmatch(r'(\d+\.?\d*|\.\d+) *([a-z"]*)', text.strip().lower())
    if not found or found[2] not in ("", *_MM_PER_UNIT) or not math.isfinite(float(found[1])):
        raise InputError(f"{text!r:.40} is not a size such as 76.2, 76.2mm or 3in", place=flag)
    return float(found[1]) * _MM_PER_UNIT.get(found[2], unit_mm)


def _with_flags(shaft: Shaft, keys: dict[str, Any]) -> Shaft:
    given = {key: value for key, value in keys.items() if value is not None}
    kept = shaft.model_dump(exclude_unset=True)
    if "material" in given:
        kept = {key: value for key, value in kept.items() if key not in shaft.properties._fields}
    try:
        return check_tables(kept | given, Shaft, "")
    except InputError as error:
        message = re.sub(r"^sections\[1\](\.|: )", "", str(error))
        message = re.sub(r"^(material|ends)(\[\d\])?:", r"--\1:", message)
        raise InputError(re.sub(r"\w+", lambda key: _FLAGS.get(key[0], key[0]), message)) from error


def _describe(record: Record) -> Iterator[str]:
    y_rpm, z_rpm = record["fe_y_rpm"], record["fe_z_rpm"]
    planes = f"y {y_rpm:.0f}, z {z_rpm:.0f}; " if y_rpm != z_rpm else ""
    yield f"Shaft of {record['length_mm']:g} mm and {record['mass_kg']:.3g} kg. Critical speed by"
    yield (
        f"  finite elements  {record['fe_rpm']:6.0f} rpm"
        f"  ({planes}second mode {record['fe_second_mode_rpm']:.0f})"
    )
    if "beam_rpm" in record:
        yield (
            f"  beam formula     {record['beam_rpm']:6.0f} rpm  (SAE: run under"
            f" {record['sae_limit_low_rpm']:.0f} to {record['sae_limit_high_rpm']:.0f})"
        )
        limit_rpm = record.get("catalogue_limit_rpm")
        advice = f"run under {limit_rpm:.0f}" if limit_rpm else "does not apply"
        yield f"  catalogue        {record['catalogue_rpm']:6.0f} rpm  ({advice})"
    if "failure_mode" in record:
        yield (
            f"At the critical speed it would {record['failure_mode']}: slenderness"
            f" {record['slenderness']:.0f}, and buckling starts at"
            f" {record['transition_slenderness']:.0f}."
        )
    if "joint_rpm_deg" in record:
        verdict = {1: ", within the limit", 0: ", OVER the limit"}.get(
            record.get("joint_ok", -1), ""
        )
        yield (
            f"Speed × joint angle at {record['speed_rpm']:.0f} rpm is"
            f" {record['joint_rpm_deg']:.0f}{verdict}."
        )
    if "joint_limit_rpm" in record:
        yield f"The joints allow {record['joint_limit_rpm']:.0f} rpm."
    yield from (f"Note: {note}" for note in record["notes"])
