"""The commented rig file that a new rig starts from."""

from importlib.resources import files
from pathlib import Path

from whirlguard.errors import InputError


def write_rig_template(path: Path) -> None:
    """Never replaces a file."""
    content = files(__package__).joinpath("rig_template.toml").read_bytes()
    try:
        with path.open("xb") as file:
            file.write(content)
    except FileExistsError as error:
        raise InputError("exists already and was left alone; give another name", path) from error
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror}", path) from error
