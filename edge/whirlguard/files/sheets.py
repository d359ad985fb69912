"""Chooses among a file's sheets, groups or variables."""

from collections.abc import Mapping

from whirlguard.errors import InputError
from whirlguard.files.source import Source
from whirlguard.files.units import fold


def choose_sheet(source: Source, merits: Mapping[str, float]) -> str:
    """The one that `--sheet` names; else the first with most merit, with a warning on a tie."""
    source.sheets = names = tuple(merits)
    listed = ", ".join(names[:12])
    if not names:
        raise InputError("has no rows of numbers", source.path)
    if (asked := source.options.sheet) is None:
        most = max(merits.values())
        best = [name for name in names if merits[name] == most]
        if len(best) > 1:
            source.warn(f"holds {listed}; {best[0]} is read, and --sheet chooses another")
    else:
        best = [name for name in names if fold(name) == fold(asked)]
        best += [name for number, name in enumerate(names, 1) if str(number) == asked]
        if not best:
            raise InputError(f"--sheet {asked}: not among {listed}", source.path)
    source.sheet = best[0]
    return best[0]
