import configparser
import os
import re
import subprocess
from pathlib import Path

import pytest

from tests.support.hardware import Shaft, emulated
from whirlguard.commissioning.doctor import examine
from whirlguard.config import load_rig

PROJECT = Path(__file__).resolve().parents[2]
FIRMWARE = PROJECT / "firmware_config"
CONFIG_TXT = "dtparam=audio=on\n[cm4]\notg_mode=1"


def install(root):
    return subprocess.run(
        ["bash", FIRMWARE / "install.sh", "--root", root, "--no-package"],
        capture_output=True,
        text=True,
        env=os.environ | {"SUDO_USER": "engineer"},
    )


def snapshot(root):
    return {path: path.read_bytes() for path in root.rglob("*") if path.is_file()}


@pytest.fixture
def root(tmp_path):
    boot = tmp_path / "a root" / "boot/firmware"
    boot.mkdir(parents=True)
    (boot / "config.txt").write_text(CONFIG_TXT)
    (boot / "cmdline.txt").write_text("console=tty1 spidev.bufsiz=8192 rootwait\r\n")
    return tmp_path / "a root"


def test_installing_twice_changes_nothing_more_and_keeps_the_rig_file(root):
    first = install(root)
    assert (first.returncode, first.stderr) == (0, "")
    assert "would run: usermod --append --groups whirlguard,spi,i2c,gpio engineer" in first.stdout
    boot, rig_file = root / "boot/firmware", root / "etc/whirlguard/rig.toml"
    assert (boot / "config.txt").read_text() == f"{CONFIG_TXT}\n\n[all]\ninclude whirlguard.txt\n"
    assert (boot / "config.txt.before-whirlguard").read_text() == CONFIG_TXT
    assert (boot / "cmdline.txt").read_bytes() == b"console=tty1 rootwait spidev.bufsiz=65536\n"
    assert (root / "etc/systemd/system/whirlguard.service").is_file()
    assert load_rig(rig_file).converter.chip == "mcp3208"

    rig_file.write_text("mine")
    before = snapshot(root)
    assert install(root).returncode == 0
    assert snapshot(root) == before


def test_a_machine_that_is_no_pi_is_left_untouched(tmp_path):
    outcome = install(tmp_path)
    assert (outcome.returncode, outcome.stderr.count("\n")) == (2, 1)
    assert list(tmp_path.iterdir()) == []


def test_the_boards_watchdog_is_within_what_its_timer_can_count():
    settings = configparser.ConfigParser()
    settings.read(FIRMWARE / "system/watchdog.conf")
    assert 0 < settings.getint("Manager", "RuntimeWatchdogSec") <= 15


def test_the_unit_runs_below_the_interrupt_threads_with_groups_that_exist():
    unit = (PROJECT / "systemd/whirlguard.service").read_text()
    keys = dict(re.findall(r"(?m)^(\w+)=(.*)$", unit))
    made = re.findall(r"(?m)^[ug] (\w+)", (FIRMWARE / "system/users.conf").read_text())
    assert (keys["Type"], keys["CPUSchedulingPolicy"]) == ("notify", "fifo")
    assert int(keys["CPUSchedulingPriority"]) < 50
    assert {keys["User"], *keys["SupplementaryGroups"].split()} == set(made)


def test_the_check_of_the_units_fails_on_what_systemd_only_warns_about(tmp_path):
    unit = (PROJECT / "systemd/whirlguard.service").read_text()
    (tmp_path / "misspelt.service").write_text(unit.replace("WatchdogSec", "WatchdogSecs"))
    outcome = subprocess.run(
        ["bash", PROJECT / ".ci/verify-units", tmp_path], capture_output=True, text=True
    )
    assert (outcome.returncode, "WatchdogSecs" in outcome.stderr) == (1, True)


@pytest.mark.parametrize(
    ("name", "gap_v", "failed_v"),
    [("eddy-current", -9.75 / 2.5, [0.0, -24 / 2.5]), ("laser", 1.8, [0.0, 3.75e-3 * 150])],
)
def test_the_example_rigs_pass_when_gapped_and_fail_on_a_failed_probe(name, gap_v, failed_v):
    rig = load_rig(FIRMWARE / f"rigs/{name}.toml")

    def failures(centre_v):
        shaft = Shaft(speed_rpm=0, radius_v=0, centre_v=centre_v)
        shaft.levels[22] = False
        with emulated(rig, shaft) as pi:
            checks = list(examine(rig, listen_s=0.4, clock=pi.clock))
        return {check.name for check in checks if check.result == "fail"}

    assert failures(gap_v) == set()
    for volts in failed_v:
        assert failures(volts) >= {"probe 1 gap", "probe 2 gap", "probes"}
