"""The `[mqtt]` table."""

from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, field_validator, model_validator

from whirlguard.config.section import Array, Section

_PLAIN_PORT = 1883
_TLS_PORT = 8883
_FILE_KEYS = ("password_file", "ca_file", "cert_file", "key_file", "sweep_plan")


def _one_line(text: str) -> str:
    if not text.strip() or not text.isprintable():
        raise ValueError("must be printable text on one line")
    return text


def _one_level(text: str) -> str:
    if set(text) & set("/+#"):
        raise ValueError("may not contain /, + or #")
    return text


_Text = Annotated[str, Field(max_length=4096), AfterValidator(_one_line)]
_Level = Annotated[
    str, Field(max_length=255), AfterValidator(_one_line), AfterValidator(_one_level)
]


class Mqtt(Section):
    """The `[mqtt]` table."""

    host: _Text = "127.0.0.1"
    port: Annotated[int, Field(ge=1, le=65535)] | None = None
    username: _Text | None = None
    password_file: _Text | None = None
    password_credential: _Level | None = None
    """The name of a systemd credential."""
    tls: bool = False
    ca_file: _Text | None = None
    cert_file: _Text | None = None
    key_file: _Text | None = None
    sparkplug_group: _Level | None = None
    sparkplug_primary_host: _Level | None = None
    pictures: bool = True
    store_mb: Annotated[float, Field(ge=0.1, le=100_000)] = 200
    commands: Array[Literal["stop", "reset", "start_sweep"]] = ()
    sweep_plan: _Text | None = None

    @property
    def address(self) -> tuple[str, int]:
        return self.host, self.port or (_TLS_PORT if self.tls else _PLAIN_PORT)

    def beside(self, folder: Path) -> Self:
        """The same, with relative paths taken from `folder`."""
        given = {key: path for key in _FILE_KEYS if (path := getattr(self, key))}
        return self.model_copy(update={key: str(folder / path) for key, path in given.items()})

    @field_validator("host")
    @classmethod
    def _is_a_bare_host(cls, host: str) -> str:
        if set(host) & set("/@ ") or host.count(":") == 1:
            raise ValueError("give only a name or an address; the port and tls have their own keys")
        return host

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if self.password_file and self.password_credential:
            raise ValueError("give password_file or password_credential, not both")
        for key, needed in (
            ("password_file", "username"),
            ("password_credential", "username"),
            ("ca_file", "tls"),
            ("cert_file", "tls"),
            ("key_file", "cert_file"),
            ("sparkplug_primary_host", "sparkplug_group"),
        ):
            if getattr(self, key) and not getattr(self, needed):
                raise ValueError(f"{key} needs {'tls = true' if needed == 'tls' else needed}")
        if "start_sweep" in self.commands and not self.sweep_plan:
            raise ValueError("the command start_sweep needs sweep_plan")
        return self
