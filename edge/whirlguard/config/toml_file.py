"""Reads a TOML file into a model, and words every fault as one line."""

import difflib
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from whirlguard.config.toml_text import parse_toml
from whirlguard.errors import InputError

_Model = TypeVar("_Model", bound=BaseModel)

_MAX_BYTES = 1 << 20
_BARE_VALUE = r"[-+]?\d+(\.\d+)?([eE][-+]?\d+)?|true|false"


def load_toml(path: Path | str, model: type[_Model]) -> _Model:
    """Read and check a rig file, a plan or a scenario."""
    try:
        with Path(path).open("rb") as file:
            content = file.read(_MAX_BYTES + 1)
    except OSError as error:
        raise InputError(error.strerror or str(error), path) from error
    if len(content) > _MAX_BYTES:
        raise InputError(f"is over {_MAX_BYTES >> 20} MiB, the limit for a TOML file", path)
    return check_tables(parse_toml(content, path), model, path)


def check_tables(tables: dict[str, Any], model: type[_Model], path: Path | str) -> _Model:
    """Check tables that came from `path` against a model."""
    try:
        return model.model_validate(tables)
    except ValidationError as error:
        # A misspelt key is also a missing key; the misspelling is the cause.
        fault = min(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
        raise InputError(_cause(fault, model), path, _place(fault)) from error


def _place(fault: ErrorDetails) -> str:
    parts = (f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in fault["loc"])
    return "".join(parts).lstrip(".")


def _cause(fault: ErrorDetails, model: type[BaseModel]) -> str:
    if fault["type"] == "extra_forbidden":
        return _unknown_key(fault["loc"], model)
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
    if fault["type"] == "string_type":
        return f'{cause}; put it in "quotes"'
    if not isinstance(value, str | int | float) or "password" in _place(fault):
        return cause
    is_quoted = fault["type"].endswith("_type") and re.fullmatch(_BARE_VALUE, str(value))
    advice = "; remove the quotes" if is_quoted and isinstance(value, str) else ""
    return f"{cause}, not {value!r:.60}{advice}"


def _unknown_key(location: tuple[int | str, ...], model: type[BaseModel]) -> str:
    key = str(location[-1]).lower()
    here = _keys_at(model, location[:-1])
    homes = [
        table
        for table, field in model.model_fields.items()
        if any(key in inner.model_fields for inner in _models_in(field.annotation))
    ]
    if len(homes) == 1 and key not in here:
        return f"unknown key here; it belongs in the {homes[0]} table"
    close = difflib.get_close_matches(key, here, n=1)
    return f"unknown key; did you mean {close[0]}?" if close else "unknown key"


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
