"""Reads a TOML file into a model, and words every fault as one line."""

import codecs
import difflib
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from whirlguard.errors import InputError

_Model = TypeVar("_Model", bound=BaseModel)


def load_toml(path: Path | str, model: type[_Model]) -> _Model:
    """Read and check a rig file, a plan or a scenario."""
    try:
        content = Path(path).read_bytes()
    except OSError as error:
        raise InputError(error.strerror or str(error), path) from error
    try:
        tables = tomllib.loads(_decode(content, path))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"not valid TOML: {error}", path) from error
    return check_tables(tables, model, path)


def check_tables(tables: dict[str, Any], model: type[_Model], path: Path | str) -> _Model:
    """Check tables that came from `path` against a model."""
    try:
        return model.model_validate(tables)
    except ValidationError as error:
        # A misspelt key is also a missing key; the misspelling is the cause.
        fault = min(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
        raise InputError(_cause(fault, model), path, _place(fault)) from error


def _decode(content: bytes, path: Path | str) -> str:
    is_utf16 = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return content.decode("utf-16" if is_utf16 else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError("not UTF-8 text; save the file as UTF-8", path, f"line {line}") from error


def _place(fault: ErrorDetails) -> str:
    parts = (f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in fault["loc"])
    return "".join(parts).lstrip(".")


def _cause(fault: ErrorDetails, model: type[BaseModel]) -> str:
    if fault["type"] == "extra_forbidden":
        key = str(fault["loc"][-1])
        close = difflib.get_close_matches(key.lower(), _keys_at(model, fault["loc"][:-1]), n=1)
        return f"unknown key; did you mean {close[0]}?" if close else "unknown key"
    if fault["type"] == "missing":
        return "is required"
    if fault["type"] == "value_error":
        return fault["msg"].removeprefix("Value error, ")
    if fault["type"] == "model_type":
        return "should be a table, written [name]"
    if fault["type"] == "tuple_type":
        return "should be a list, or tables written [[name]]"
    cause = fault["msg"].removeprefix("Input ")
    value = fault["input"]
    return f"{cause}, not {value!r}" if isinstance(value, str | int | float) else cause


def _keys_at(model: type[BaseModel], location: tuple[int | str, ...]) -> list[str]:
    models = [model]
    for part in location:
        fields = [each.model_fields[str(part)] for each in models if part in each.model_fields]
        if fields:
            models = [inner for field in fields for inner in _models_in(field.annotation)]
    return [key for each in models for key in each.model_fields]


def _models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _models_in(argument)
