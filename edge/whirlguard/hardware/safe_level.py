"""Drives the permit's pins to their safe level. systemd runs this after the service has gone.

A killed process leaves its pins as they were, so the enable line could still be up.
"""

import sys

from whirlguard.config import load_rig
from whirlguard.errors import WhirlguardError
from whirlguard.hardware.ports import open_permit


def main(arguments: list[str]) -> int:
    if len(arguments) != 1:
        print("usage: python -m whirlguard.hardware.safe_level RIG", file=sys.stderr)
        return 2
    try:
        open_permit(load_rig(arguments[0])).close()
    except WhirlguardError as error:
        print(f"whirlguard: the permit's pins were not lowered: {error}", file=sys.stderr)
        return error.exit_status
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
