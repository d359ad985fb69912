"""What every table of a rig file or a plan has in common."""

from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

_Item = TypeVar("_Item")


class Section(BaseModel):
    """Refuses unknown keys, NaN, and values of the wrong type (`true` is not a radius)."""

    # Deferred, a table is built once within its file, and not also by itself.
    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, strict=True, defer_build=True
    )


def _as_tuple(value: Any) -> Any:
    return tuple(value) if isinstance(value, list) else value


Positive = Annotated[float, Field(gt=0)]
Speed = Annotated[float, Field(ge=30)]
"""In rpm. Anything slower is a slip, such as 9.000 for 9000."""
NonNegative = Annotated[float, Field(ge=0)]
Array = Annotated[tuple[_Item, ...], BeforeValidator(_as_tuple)]
"""A TOML array, held as a tuple."""
