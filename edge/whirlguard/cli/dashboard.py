"""`whirlguard dashboard`."""

import signal
import threading
from pathlib import Path

import click

from whirlguard.cli.options import FILE
from whirlguard.config import load_rig
from whirlguard.config.mqtt import Mqtt
from whirlguard.config.toml_file import check_tables
from whirlguard.dashboard import serve_in_background
from whirlguard.errors import InputError
from whirlguard.telemetry.access import read_secret

_MIN_TOKEN_LENGTH = 12


@click.command()
@click.option("--config", "config_path", type=FILE, metavar="RIG", help="Use this rig's broker.")
@click.option("--broker", "host", metavar="HOST", help="The broker.  [default: 127.0.0.1]")
@click.option(
    "--broker-port", type=click.IntRange(1, 65535), metavar="N", help="[default: 1883; TLS 8883]"
)
@click.option("--username", metavar="NAME", help="The account on the broker.")
@click.option("--password-file", metavar="FILE", help="Holds the account's password.")
@click.option("--tls", is_flag=True, help="Reach the broker over TLS.")
@click.option("--ca-file", metavar="FILE", help="Trust this authority, not the system's.")
@click.option(
    "--bind",
    default="127.0.0.1",
    show_default=True,
    metavar="ADDRESS",
    help="Serve on this address. Any but loopback needs --token-file.",
)
@click.option(
    "--port",
    type=click.IntRange(0, 65535),
    default=8080,
    metavar="N",
    help="Serve on this port; 0 takes a free one.  [default: 8080]",
)
@click.option("--token-file", type=FILE, metavar="FILE", help="Holds the token that the page asks.")
def command(
    config_path: Path | None,
    bind: str,
    port: int,
    token_file: Path | None,
    broker_port: int | None,
    **broker_options: object,
) -> None:
    """Serve the live page for every rig on a broker. It only reads."""
    mqtt = _choose_broker(config_path, broker_options | {"port": broker_port})
    token = _read_token(token_file) if token_file else None
    with serve_in_background(mqtt, bind=bind, port=port, token=token) as address:
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        try:
            click.echo(f"Dashboard: {address}  (Ctrl-C ends it)")
            threading.Event().wait()
        except KeyboardInterrupt:
            pass


def _choose_broker(config_path: Path | None, options: dict[str, object]) -> Mqtt:
    keys = {}
    if config_path:
        if (mqtt := load_rig(config_path).mqtt) is None:
            raise InputError("is required: the page is fed by a broker", config_path, "mqtt")
        keys = mqtt.model_dump(exclude_none=True)
    given = {key: value for key, value in options.items() if value}
    if "password_file" in given:
        keys.pop("password_credential", None)
    return check_tables(keys | given, Mqtt, "the broker's options")


def _read_token(path: Path) -> str:
    token = read_secret(path).strip()
    if len(token) < _MIN_TOKEN_LENGTH:
        raise InputError(f"a token needs at least {_MIN_TOKEN_LENGTH} characters", path)
    return token
