"""whirlguard's own recording, which replays exactly.

The file is `MAGIC`, a version number (two bytes) and frames. A frame is its length, its CRC-32
and that many bytes of zlib data. The first frame is JSON; each later one is a block. Numbers are
little-endian. Nothing is ever rewritten, so a file that is cut off loses only its last frame.
"""

import json
import os
import struct
import zlib
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Self

import numpy as np

from whirlguard.config import Rig
from whirlguard.errors import InputError
from whirlguard.files.columns import Column, parse_heading
from whirlguard.files.limits import CHUNK_ROWS
from whirlguard.files.source import Chunk, Source
from whirlguard.samples import Block, Floats

MAGIC = b"\x89whirlguard\r\n\x1a"
VERSION = 1
SUFFIX = ".wgr"

_VERSION = struct.Struct("<H")
_FRAME = struct.Struct("<II")
_BLOCK = struct.Struct("<BII")
"""Which tach field the block has, its samples, and the length of that field."""
_TACH_FIELDS = ("tach_level", "tach_edges_s", "speed_rpm")
_TACH_HEADINGS = ("tach_v", "tach_edge_s", "speed_rpm")
_EDGES = _TACH_FIELDS.index("tach_edges_s")
_MAX_FRAME_BYTES = 16 << 20
_FRAME_SAMPLES = 2500


class RawWriter:
    """Refuses to replace a file. Small blocks are gathered into frames; `flush` writes them now."""

    def __init__(self, path: Path | str, rig: Rig, metadata: Mapping[str, Any] | None = None):
        header = {
            "rig": rig.name,
            "probes": [probe.model_dump(exclude_none=True) for probe in rig.probes],
            "metadata": dict(metadata or {}),
        }
        opening = MAGIC + _VERSION.pack(VERSION) + _frame(json.dumps(header).encode())
        self._file = Path(path).open("xb")  # noqa: SIM115 (closed by close)
        self._file.write(opening)
        self._pending: list[Block] = []
        self._pending_samples = 0

    def write(self, block: Block) -> None:
        if self._pending and _tach_field(block) != _tach_field(self._pending[0]):
            self.flush()
        self._pending.append(block)
        self._pending_samples += len(block)
        if self._pending_samples >= _FRAME_SAMPLES:
            self.flush()

    def flush(self) -> None:
        pending, self._pending, self._pending_samples = self._pending, [], 0
        if pending:
            for part in _split(_join(pending)):
                self._file.write(_frame(_pack(part)))
        self._file.flush()

    def close(self) -> None:
        if not self._file.closed:
            with self._file:
                self.flush()
                os.fsync(self._file.fileno())

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_error: object) -> None:
        self.close()


class RawSource(Source):
    format_name = "whirlguard recording"

    def _open(self) -> None:
        self._check_version()
        self._frames = self._read_frames()
        try:
            header = json.loads(next(self._frames))
            self.probes: list[dict[str, Any]] = header["probes"]
            self.metadata: dict[str, Any] = header["metadata"]
            headings = [probe["column"] for probe in self.probes]
        except (StopIteration, ValueError, KeyError, TypeError) as error:
            raise InputError("its header is cut off or damaged", self.path) from error
        self._first = next(self._read_blocks(), None)
        if self._first is None:
            raise InputError("has no samples", self.path)
        headings = ["time_s", *headings, _TACH_HEADINGS[_tach_field(self._first)]]
        self.columns = tuple(parse_heading(*each) for each in enumerate(headings))

    def blocks(self) -> Iterator[Block]:
        """Several frames at a time, which the guard takes faster."""
        gathered = [self._first] if self._first is not None else []
        for block in self._read_blocks():
            is_full = sum(map(len, gathered)) >= CHUNK_ROWS
            if is_full or _tach_field(block) != _tach_field(gathered[0]):
                yield _join(gathered)
                gathered = []
            gathered.append(block)
        yield _join(gathered)

    def chunks(self, columns: Sequence[Column]) -> Iterator[Chunk]:
        first = 1
        for block in filter(len, self.blocks()):
            table = np.vstack([block.time_s, block.probes, _tach_column(block)])
            yield Chunk(table[[each.index for each in columns]], range(first, first + len(block)))
            first += len(block)

    def _check_version(self) -> None:
        stated = self.file.read(len(MAGIC) + _VERSION.size)[len(MAGIC) :]
        if len(stated) == _VERSION.size and (version := _VERSION.unpack(stated)[0]) != VERSION:
            raise InputError(
                f"is a recording of version {version}, and this whirlguard reads version {VERSION}",
                self.path,
            )

    def _read_frames(self) -> Iterator[bytes]:
        offset = len(MAGIC) + _VERSION.size
        while opening := self.file.read(_FRAME.size):
            size, checksum = _FRAME.unpack(opening.ljust(_FRAME.size, b"\0"))
            packed = self.file.read(min(size, _MAX_FRAME_BYTES))
            if not size or len(packed) != size or zlib.crc32(packed) != checksum:
                self.warn(f"cut off or damaged at byte {offset}; only what comes before is read")
                return
            offset += _FRAME.size + size
            self.fraction_read = offset / max(self.size_bytes, offset)
            try:
                yield zlib.decompressobj().decompress(packed, _MAX_FRAME_BYTES)
            except zlib.error as error:
                raise InputError("is damaged", self.path, f"byte {offset}") from error

    def _read_blocks(self) -> Iterator[Block]:
        for content in self._frames:
            try:
                yield _unpack(content, len(self.probes))
            except (ValueError, IndexError, struct.error) as error:
                raise InputError("holds a block that makes no sense", self.path) from error


def _frame(content: bytes) -> bytes:
    packed = zlib.compress(content, 1)
    return _FRAME.pack(len(packed), zlib.crc32(packed)) + packed


def _tach_field(block: Block) -> int:
    present = (at for at, name in enumerate(_TACH_FIELDS) if getattr(block, name) is not None)
    return next(present, _EDGES)


def _tach(block: Block) -> Floats:
    values: Floats | None = getattr(block, _TACH_FIELDS[_tach_field(block)])
    return np.empty(0) if values is None else values


def _tach_column(block: Block) -> Floats:
    if _tach_field(block) != _EDGES:
        return _tach(block)
    column = np.full(len(block), np.nan)
    column[np.searchsorted(block.time_s[:-1], _tach(block))] = _tach(block)
    return column


def _join(blocks: Sequence[Block]) -> Block:
    return Block(
        np.concatenate([block.time_s for block in blocks]),
        np.concatenate([block.probes for block in blocks], axis=1),
        **{_TACH_FIELDS[_tach_field(blocks[0])]: np.concatenate(list(map(_tach, blocks)))},
    )


def _split(block: Block) -> Iterator[Block]:
    field = _tach_field(block)
    cuts = np.arange(CHUNK_ROWS, len(block), CHUNK_ROWS)
    tach_cuts = cuts
    if field == _EDGES:
        tach_cuts = np.searchsorted(_tach(block), block.time_s[cuts - 1], side="right")
    for time_s, probes, tach in zip(
        np.split(block.time_s, cuts),
        np.split(block.probes, cuts, axis=1),
        np.split(_tach(block), tach_cuts),
        strict=True,
    ):
        yield Block(time_s, probes, **{_TACH_FIELDS[field]: tach})


def _pack(block: Block) -> bytes:
    """Times go as differences of their bits, byte by byte, which is exact and packs well."""
    tach = _tach(block)
    steps = np.diff(np.ascontiguousarray(block.time_s, "<f8").view("<i8"), prepend=0)
    time_bytes = steps.astype("<i8").view(np.uint8).reshape(-1, 8).T.tobytes()
    signals = np.concatenate([block.probes.ravel(), tach]).astype("<f8")
    return _BLOCK.pack(_tach_field(block), len(block), len(tach)) + time_bytes + signals.tobytes()


def _unpack(content: bytes, probe_count: int) -> Block:
    field, samples, tach_count = _BLOCK.unpack_from(content)
    planes = np.frombuffer(content, np.uint8, 8 * samples, _BLOCK.size).reshape(8, samples)
    time_s = np.cumsum(planes.T.copy().view("<i8").ravel()).view(np.float64)
    signals = np.frombuffer(content, "<f8", offset=_BLOCK.size + 8 * samples)
    probes, tach = np.split(signals, [probe_count * samples])
    if len(tach) != tach_count or (field != _EDGES and tach_count != samples):
        raise ValueError("the lengths disagree")
    return Block(time_s, probes.reshape(probe_count, samples), **{_TACH_FIELDS[field]: tach})
