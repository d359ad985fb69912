"""`whirlguard run`."""

import os
import sys
from pathlib import Path

import click

from whirlguard.cli.options import FILE, config_option, json_option
from whirlguard.config import load_rig
from whirlguard.errors import InputError
from whirlguard.service.lifecycle import run_service

COMPANION = ["whirlguard.cli.companion"]
"""The module that runs beside the guard, and its first arguments."""


@click.command("run")
@config_option
@json_option
@click.option("--record", "record_path", type=FILE, help="Also save the raw signals to this file.")
def command(config_path: Path, as_json: bool, record_path: Path | None) -> None:
    """Guard the real rig, until stopped by Ctrl-C or a signal.

    Prints trips, warnings and findings; with --json, every record.
    """
    rig = load_rig(config_path)
    companion = [sys.executable, "-P", "-m", *COMPANION]
    if as_json:
        companion.append("--json")
    if record_path is not None:
        if record_path.exists():
            raise InputError("already exists; choose another name", record_path)
        if not os.access(record_path.parent, os.W_OK | os.X_OK):
            raise InputError("its folder does not exist or cannot be written", record_path)
        companion += ["--record", str(record_path.resolve())]
    run_service(rig, config_path, companion)
