"""The `[mqtt]` table, passwords and TLS."""

import ssl
from contextlib import ExitStack

import pytest
import trustme

from tests.support.mqtt import Plant, password_file, wait_for, window
from tests.support.rigs import make_rig, write_rig
from whirlguard.config import load_rig
from whirlguard.errors import InputError
from whirlguard.telemetry.access import Access
from whirlguard_hil.broker import mosquitto_broker


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ({"port": 0}, "mqtt.port"),
        ({"host": "mqtt://broker"}, "only a name"),
        ({"host": "broker:1883"}, "only a name"),
        ({"host": ""}, "mqtt.host"),
        ({"sparkplug_group": "a/#"}, "may not contain"),
        ({"sparkplug_primary_host": "scada"}, "needs sparkplug_group"),
        ({"password_file": "secret"}, "needs username"),
        ({"ca_file": "ca.pem"}, "needs tls = true"),
        ({"commands": ["start"]}, "mqtt.commands"),
        ({"commands": ["start_sweep"]}, "needs sweep_plan"),
        ({"password": "hunter2"}, "did you mean password_file"),
    ],
)
def test_a_wrong_table_is_refused(tmp_path, table, words):
    with pytest.raises(InputError, match=words) as refusal:
        load_rig(write_rig(tmp_path, mqtt=table))
    assert "hunter2" not in str(refusal.value)


def test_a_password_comes_from_beside_the_rig_file_or_from_systemd(tmp_path, monkeypatch):
    (tmp_path / "secret").write_bytes(b"\xef\xbb\xbfhunter 2\r\n")
    rig = load_rig(write_rig(tmp_path, mqtt={"username": "a", "password_file": "secret"}))
    access = Access.load(rig.mqtt)
    assert (access.password, access.port) == ("hunter 2", 1883)
    assert "hunter" not in repr(access) + str(access) + repr(rig)

    by_credential = make_rig(mqtt={"username": "a", "password_credential": "secret"}).mqtt
    monkeypatch.delenv("CREDENTIALS_DIRECTORY", raising=False)
    with pytest.raises(InputError, match="LoadCredential"):
        Access.load(by_credential)
    monkeypatch.setenv("CREDENTIALS_DIRECTORY", str(tmp_path))
    assert Access.load(by_credential).password == "hunter 2"


@pytest.mark.parametrize("key", ["password_file", "ca_file", "cert_file"])
@pytest.mark.parametrize("content", [None, b"", b"hunter2\nmore\n", b"hunter2\xff"])
def test_an_unusable_file_is_named_and_not_quoted(tmp_path, key, content):
    path = tmp_path / "file"
    if content is not None:
        path.write_bytes(content)
    table = {"username": "a", "tls": key != "password_file", key: str(path)}
    with pytest.raises(InputError) as refusal:
        Access.load(make_rig(mqtt=table).mqtt)
    assert str(path) in str(refusal.value)
    assert "hunter2" not in str(refusal.value)


@pytest.mark.mosquitto
@pytest.mark.usefixtures("brisk")
def test_tls_and_a_password_are_both_checked(tmp_path, caplog):
    authority = trustme.CA()
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    trustme.CA().cert_pem.write_to_path(tmp_path / "stranger.pem")
    for name, identity in (("broker", "127.0.0.1"), ("rig", "bench-1.example")):
        pem = authority.issue_cert(identity).private_key_and_cert_chain_pem
        pem.write_to_path(tmp_path / f"{name}.pem")
    (tmp_path / "right").write_text("hunter2")
    (tmp_path / "wrong").write_text("hunter3")
    settings = (
        f"certfile {tmp_path}/broker.pem\nkeyfile {tmp_path}/broker.pem\n"
        f"cafile {tmp_path}/ca.pem\nrequire_certificate true\n"
        f"password_file {password_file(tmp_path / 'passwords', {'bench-1': 'hunter2'})}"
    )
    table = {"tls": True, "ca_file": f"{tmp_path}/ca.pem", "cert_file": f"{tmp_path}/rig.pem"}
    table |= {"username": "bench-1", "password_file": f"{tmp_path}/right"}
    context = ssl.create_default_context(cafile=table["ca_file"])
    context.load_cert_chain(table["cert_file"])

    with mosquitto_broker(settings) as broker, ExitStack() as stack:
        plant = Plant(broker, stack)
        for change, words in (
            ({"password_file": f"{tmp_path}/wrong"}, "Not authorized"),
            ({"ca_file": f"{tmp_path}/stranger.pem"}, "certificate verify failed"),
            ({"host": "localhost"}, "Hostname mismatch"),
        ):
            refused = plant.publisher(mqtt=table | change, wait=False)
            wait_for(lambda words=words: words in caplog.text)
            refused.close()
        listener = plant.listen(account=("bench-1", "hunter2"), tls=context)
        publisher = plant.publisher(mqtt=table)
        for index in range(100):
            publisher.send(window(index))
        wait_for(lambda: len(listener.on("window")) == 100)
    assert "hunter" not in caplog.text
