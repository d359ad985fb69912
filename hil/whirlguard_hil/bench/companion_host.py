"""The service's companion on the bench. The broker gets the recording's times, as in a replay."""

import sys
from pathlib import Path

from whirlguard.cli import companion
from whirlguard.records import Record
from whirlguard_hil.bench.stage import Stage


def _publish_in_the_recordings_time(stage: Stage) -> None:
    class DatedPublisher(companion.LivePublisher):
        def send(self, record: Record) -> None:
            if "t_s" in record and (epoch_s := stage.epoch_s) is not None:
                played_s = min(max(record["t_s"] - epoch_s, 0.0), stage.track.duration_s)
                record = record | {"t_s": round(stage.start_s + played_s, 6)}
            super().send(record)

    companion.LivePublisher = DatedPublisher  # type: ignore[misc]


if __name__ == "__main__":
    _publish_in_the_recordings_time(Stage(Path(sys.argv[1])))
    companion.main(sys.argv[2:])
