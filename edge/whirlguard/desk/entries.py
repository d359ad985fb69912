"""The objects inside the desk commands' JSON."""

from whirlguard.records import Record, make_record


def make_entry(**fields: object) -> Record:
    """Rounded and pruned as a record is, but with no `type`."""
    return {name: value for name, value in make_record("", **fields).items() if name != "type"}
