"""WAV, through libsndfile. Whole-number samples come as fractions of full scale."""

import re
from collections.abc import Iterator, Sequence

import soundfile

from whirlguard.files.columns import Column, parse_heading
from whirlguard.files.limits import CHUNK_ROWS
from whirlguard.files.source import Chunk, EvenClock, Source, library_faults


class WavSource(Source):
    format_name = "WAV"

    def _open(self) -> None:
        with library_faults(self):
            self._sound = self.resources.enter_context(soundfile.SoundFile(self.file))
        unit = "" if self._sound.subtype in ("FLOAT", "DOUBLE") else "full scale"
        self.columns = tuple(parse_heading(at, "", unit) for at in range(self._sound.channels))
        self.clock = EvenClock(1 / self._sound.samplerate)
        if re.search(r"^data : \d+ \(should be", self._sound.extra_info, re.MULTILINE):
            self.warn("cut off, or never closed; its whole samples are read")

    def chunks(self, columns: Sequence[Column]) -> Iterator[Chunk]:
        count = 0
        while True:
            with library_faults(self):
                frames = self._sound.read(CHUNK_ROWS, always_2d=True)
            if not len(frames):
                return
            first, count = count + 1, count + len(frames)
            self.fraction_read = count / self._sound.frames
            yield Chunk(frames.T[[column.index for column in columns]], range(first, count + 1))
