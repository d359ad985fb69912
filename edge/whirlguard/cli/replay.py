"""`whirlguard replay`."""

from contextlib import ExitStack, closing
from pathlib import Path

import click

from whirlguard.cli.options import FILE, config_option, json_option
from whirlguard.cli.output import RecordPrinter
from whirlguard.cli.reading import blocks_with_progress, reader_options
from whirlguard.config import load_rig
from whirlguard.files import ReadOptions, open_recording
from whirlguard.guard import Guard
from whirlguard.records import Outlet
from whirlguard.replay import replay


@click.command("replay")
@click.argument("recording_path", metavar="RECORDING", type=FILE)
@config_option
@json_option
@click.option("--realtime", is_flag=True, help="Take as long as the recording did.")
@reader_options
def command(
    recording_path: Path,
    config_path: Path,
    as_json: bool,
    realtime: bool,
    read_options: ReadOptions,
) -> None:
    """Run the guard on a recording, to its end. No relay or latch is touched."""
    rig = load_rig(config_path)
    with ExitStack() as stack:
        recording = stack.enter_context(open_recording(recording_path, rig, read_options))
        outlets: list[Outlet] = [RecordPrinter(as_json)]
        if rig.mqtt:
            from whirlguard.telemetry import Publisher

            outlets.append(stack.enter_context(closing(Publisher(rig, lossless=True))))
        guard = Guard(rig, pictures=bool(rig.mqtt and rig.mqtt.pictures))
        for record in replay(blocks_with_progress(recording), guard, realtime=realtime):
            for outlet in outlets:
                outlet.send(record)
