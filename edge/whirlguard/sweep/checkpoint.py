"""How far each plan has come on a rig, for `--resume`."""

import json
import os
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field

from whirlguard.config import Rig
from whirlguard.config.section import NonNegative, Positive, Section
from whirlguard.config.toml_file import check_tables
from whirlguard.errors import InputError
from whirlguard.storage import replace_file
from whirlguard.sweep.plan import Plan
from whirlguard.sweep.script import Position

VERSION = 1

_Count = Annotated[int, Field(ge=0)]


class _Saved(Section):
    version: Literal[1]
    step: _Count
    step_cycles: _Count
    step_s: NonNegative
    cycles: _Count
    elapsed_s: NonNegative
    caps_rpm: dict[str, Positive]


class Checkpoint:
    """One file a plan, so that a short plan run in between loses nothing of a long one."""

    def __init__(self, plan: Plan, rig: Rig) -> None:
        self.path = rig.state_dir / f"sweep-{plan.digest}.json"
        self._steps = len(plan.steps)

    def exists(self) -> bool:
        return os.access(self.path, os.F_OK)

    def save(self, position: Position) -> None:
        if position.step >= self._steps:
            self.path.unlink(missing_ok=True)
        else:
            replace_file(self.path, json.dumps({"version": VERSION, **asdict(position)}).encode())

    def load(self, plan_path: Path) -> Position:
        try:
            saved = json.loads(self.path.read_bytes())
        except FileNotFoundError as error:
            cause = "nothing to resume: on this rig the plan is finished, not begun, or has changed"
            raise InputError(cause, plan_path) from error
        except OSError as error:
            raise InputError(error.strerror or str(error), self.path) from error
        except ValueError:
            saved = None
        if not isinstance(saved, dict):
            raise InputError("is damaged; start the plan afresh", self.path)
        if (version := saved.get("version")) != VERSION:
            cause = f"is of version {version}, and this whirlguard reads version {VERSION}"
            raise InputError(cause, self.path)
        checked = check_tables(saved, _Saved, self.path)
        if checked.step >= self._steps:
            raise InputError("is past the plan's last step", self.path, "step")
        return Position(**checked.model_dump(exclude={"version"}))
