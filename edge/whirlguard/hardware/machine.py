"""What every driver needs from the machine: a clock, its library, and words for a failure."""

import errno
from importlib import import_module
from typing import Any, Protocol

from whirlguard.errors import WhirlguardError


class Clock(Protocol):
    """The `time` module is one."""

    def monotonic(self) -> float: ...

    def sleep(self, seconds: float, /) -> None: ...


class HardwareError(WhirlguardError):
    """A part cannot be used. Reads as `cause; remedy`."""

    def __init__(self, cause: str, remedy: str) -> None:
        super().__init__(f"{cause}; {remedy}")
        self.cause = cause
        self.remedy = remedy


def load_library(name: str, remedy: str = "install whirlguard with its `pi` extra") -> Any:
    """Import a hardware library, which only a rig needs to have."""
    try:
        return import_module(name)
    except (ImportError, OSError) as error:
        raise HardwareError(f"the {name} library cannot be loaded ({error})", remedy) from error


def explain_open_failure(error: OSError, path: str, group: str, if_absent: str) -> HardwareError:
    """Say why a device file would not open, and how to mend that."""
    if error.errno in (errno.EACCES, errno.EPERM):
        return HardwareError(
            f"no permission to use {path}",
            f"add this user to the {group} group (sudo usermod -aG {group} USER) and log in again",
        )
    if error.errno == errno.ENOENT:
        return HardwareError(f"{path} does not exist", if_absent)
    return HardwareError(f"{path}: {error.strerror or error}", "see `dmesg` for the kernel's view")
