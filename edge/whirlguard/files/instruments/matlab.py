"""MATLAB files: through SciPy up to version 7, and through h5py for 7.3."""

import faulthandler
import re
import struct
import warnings
import zlib
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np

from whirlguard.errors import InputError
from whirlguard.files.instruments.signals import LazySamples, Signal, SignalSource
from whirlguard.files.limits import check_column_count, check_loaded_size
from whirlguard.files.source import EvenClock

_RATE_NAME = re.compile(r"fs|sr|(.*_)?(sampl(e|ing)_?(rate|freq(uency)?)|rate|fs)(_?hz)?", re.I)
_STEP_NAME = re.compile(r"dt|delta_?t|sampl(e|ing)_?(interval|period|time)|tinterval", re.I)
_HEADER_BYTES = 128
_COMPRESSED = 15
_NOT_NUMBERS = (b"char", b"cell")

_Variable = tuple[tuple[str, ...], Any]
"""The names from the outermost structure inward, and an array."""


class MatlabSource(SignalSource):
    """Vectors of one length in one structure make a sheet; a matrix gives a signal a column."""

    format_name = "MATLAB"

    def _find_signals(self) -> Iterator[Signal]:
        is_hdf5 = self.file.peek().startswith(b"MATLAB 7.3")
        found = self._hdf5_variables() if is_hdf5 else self._classic_variables()
        variables = [each for each in found if each[1].dtype.kind in "fiub" and each[1].ndim <= 2]
        clock = _clock(variables)
        groups: dict[tuple[str, int], str] = {}
        for names, array in variables:
            if (length := max(array.shape, default=1)) > 1:
                structure = names[0] if len(names) > 1 else ""
                label = names[0] if names[0] not in groups.values() else ".".join(names)
                group = groups.setdefault((structure, length), label)
                check_column_count(array.size // length, self.path)
                for name, samples in _columns(names[-1], array):
                    yield Signal(group, name, samples, clock=clock)
        if not groups:
            raise InputError(
                "has no numeric vector or matrix; save a table or a timeseries as plain arrays",
                self.path,
            )

    def _classic_variables(self) -> Iterator[_Variable]:
        from scipy.io import loadmat

        check_loaded_size(self._unpacked_bytes(), self.path)
        # Some damaged files make SciPy's reader crash its process.
        with ProcessPoolExecutor(1, initializer=_keep_quiet) as pool:
            loading = pool.submit(loadmat, str(self.path), appendmat=False, simplify_cells=True)
            return _flatten((), loading.result())

    def _unpacked_bytes(self) -> int:
        """Each compressed variable states its size in its first bytes."""
        order = ">" if self.file.read(_HEADER_BYTES).endswith(b"MI") else "<"
        position, total = _HEADER_BYTES, 0
        while len(tag := self.file.read(8)) == 8:
            kind, size = struct.unpack(f"{order}II", tag)
            if (position := position + 8 + size) > self.size_bytes:
                raise InputError("is cut off inside a variable, which cannot be read", self.path)
            if kind == _COMPRESSED:
                inner_tag = zlib.decompressobj().decompress(self.file.read(min(size, 1024)), 8)
                size = struct.unpack(f"{order}II", inner_tag)[1]
            total += size
            self.file.seek(position)
        return total

    def _hdf5_variables(self) -> list[_Variable]:
        import h5py

        variables: list[_Variable] = []

        def visit(name: str, item: Any) -> None:
            is_stored = isinstance(item, h5py.Dataset) and not (item.external or item.is_virtual)
            is_numbers = item.attrs.get("MATLAB_class") not in _NOT_NUMBERS
            is_plain = not {"MATLAB_empty", "MATLAB_object_decode"} & set(item.attrs)
            if is_stored and is_numbers and is_plain and not name.startswith("#"):
                variables.append((tuple(name.split("/")), item))

        self.resources.enter_context(h5py.File(self.file)).visititems(visit)
        return variables


def _keep_quiet() -> None:
    warnings.simplefilter("ignore")
    faulthandler.disable()


def _flatten(names: tuple[str, ...], value: Any) -> Iterator[_Variable]:
    if isinstance(value, dict):
        for name, inner in value.items():
            if not name.startswith("__"):
                yield from _flatten((*names, name), inner)
    elif isinstance(value, np.ndarray | np.generic | int | float):
        yield names, np.asarray(value)


def _columns(name: str, array: Any) -> Iterator[tuple[str, Any]]:
    """Time runs along the longer side."""
    if array.ndim == 1:
        yield name, array
        return
    rows, columns = array.shape

    def samples(at: int) -> LazySamples:
        if rows >= columns:
            return LazySamples(rows, lambda span: array[span, at])
        return LazySamples(columns, lambda span: array[at, span])

    count = min(rows, columns)
    for at in range(count):
        yield (name if count == 1 else f"{name} {at + 1}"), samples(at)


def _clock(variables: list[_Variable]) -> EvenClock | None:
    """From a number named like `fs` or `dt`, unless there are several that disagree."""
    steps = set()
    for names, array in variables:
        if array.size == 1 and (value := float(np.ravel(array)[0])) > 0:
            if _RATE_NAME.fullmatch(names[-1]):
                steps.add(1 / value)
            elif _STEP_NAME.fullmatch(names[-1]):
                steps.add(value)
    return EvenClock(min(steps)) if steps and np.isclose(min(steps) / max(steps), 1) else None
