"""Where the broker is and how to be let in: the address, the account and TLS."""

import os
import ssl
from dataclasses import dataclass, field
from pathlib import Path
from typing import NoReturn, Self

from whirlguard.config.mqtt import Mqtt
from whirlguard.errors import InputError

_MAX_SECRET_BYTES = 4096


@dataclass(frozen=True)
class Access:
    host: str
    port: int
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    tls: ssl.SSLContext | None = None

    @classmethod
    def load(cls, mqtt: Mqtt) -> Self:
        """Read the files that the table names. One that is unusable is bad input."""
        tls = _tls_context(mqtt) if mqtt.tls else None
        return cls(*mqtt.address, mqtt.username, _password(mqtt), tls)

    def __str__(self) -> str:
        return f"{self.host}:{self.port}"


def read_secret(path: Path | str) -> str:
    """A password or a token: a file of one line. No error quotes the content."""
    try:
        with Path(path).open("rb") as file:
            content = file.read(_MAX_SECRET_BYTES + 1)
        lines = content.decode("utf-8-sig").strip("\r\n").splitlines()
    except OSError as error:
        raise InputError(error.strerror or "cannot be read", path) from error
    except UnicodeDecodeError:
        raise InputError("not UTF-8 text", path) from None
    if len(lines) != 1 or len(content) > _MAX_SECRET_BYTES:
        raise InputError("should hold one line, with the secret alone", path)
    return lines[0]


def _password(mqtt: Mqtt) -> str | None:
    if mqtt.password_credential:
        folder = os.environ.get("CREDENTIALS_DIRECTORY")
        if not folder:
            cause = "systemd gave no credentials; add LoadCredential=, or use password_file"
            raise InputError(cause, place="mqtt.password_credential")
        return read_secret(Path(folder) / mqtt.password_credential)
    return read_secret(mqtt.password_file) if mqtt.password_file else None


def _tls_context(mqtt: Mqtt) -> ssl.SSLContext:
    def refuse_to_prompt() -> NoReturn:
        raise InputError("the key has a passphrase", mqtt.key_file or mqtt.cert_file)

    for path in filter(None, (mqtt.ca_file, mqtt.cert_file, mqtt.key_file)):
        try:
            Path(path).open("rb").close()
        except OSError as error:
            raise InputError(error.strerror or "cannot be read", path) from error
    try:
        context = ssl.create_default_context(cafile=mqtt.ca_file)
    except ssl.SSLError as error:
        raise InputError("holds no PEM certificate", mqtt.ca_file) from error
    if mqtt.cert_file:
        try:
            context.load_cert_chain(mqtt.cert_file, mqtt.key_file, refuse_to_prompt)
        except ssl.SSLError as error:
            raise InputError("not a PEM certificate with its key", mqtt.cert_file) from error
    return context
