"""Commands from the broker. All are refused, but for fresh ones that the rig file allows."""

import logging
import queue
import threading
import time
from collections.abc import Callable
from typing import Annotated, Any, Literal

from pydantic import Field, ValidationError

from whirlguard.config.section import Section
from whirlguard.records import Record, make_record
from whirlguard.telemetry.connection import Message
from whirlguard.telemetry.outbox import Outbox

CommandHandler = Callable[[str, dict[str, Any]], str | None]
"""Takes a command's name and arguments. Returns why it was refused, or None."""

MAX_COMMAND_BYTES = 2048
MAX_AGE_S = 10.0
_REMEMBERED_IDS = 500
_REFUSALS_PER_S = 20

_log = logging.getLogger("whirlguard.mqtt")


class _Command(Section):
    """No field names a speed, a limit or a file, and any other field makes it malformed."""

    command: Literal["stop", "reset", "start_sweep"]
    id: Annotated[str, Field(min_length=1, max_length=64)]
    time_unix_s: float
    reason: Annotated[str, Field(max_length=200)] | None = None


class CommandDesk:
    """Checks in the link's thread and acts in its own, so a slow command delays no record."""

    def __init__(
        self,
        allowed: tuple[str, ...],
        handler: CommandHandler,
        notes: Outbox,
        report: Callable[[Record], None],
    ) -> None:
        self._allowed = allowed
        self._handler = handler
        self._notes = notes
        self._report = report
        self._seen: list[str] = notes.note("command_ids") or []
        self._second, self._refusals = 0, 0
        self._accepted: queue.SimpleQueue[_Command | None] = queue.SimpleQueue()
        threading.Thread(target=self._work, name="MQTT commands", daemon=True).start()

    def receive(self, message: Message) -> None:
        if message.retain and not message.payload:
            return None  # someone is clearing a retained command
        if len(message.payload) > MAX_COMMAND_BYTES:
            return self._refuse(None, f"oversized: more than {MAX_COMMAND_BYTES} bytes")
        try:
            command = _Command.model_validate_json(message.payload)
        except ValidationError as error:
            fault = error.errors()[0]
            place = "".join(f"{_printable(str(part))[:40]}: " for part in fault["loc"])
            return self._refuse(None, f"malformed: {place}{fault['msg']}")
        refusal = self._objection(command, message.retain)
        if command.id not in self._seen and command.command in self._allowed:
            # Refused ones too: one dated ahead must not come good when it is sent again.
            self._seen = [*self._seen, command.id][-_REMEMBERED_IDS:]
            self._notes.set_note("command_ids", self._seen)
        if refusal:
            return self._refuse(command, refusal)
        return self._accepted.put(command)

    def close(self) -> None:
        self._accepted.put(None)

    def _objection(self, command: _Command, retained: bool) -> str | None:
        if retained:
            return "retained: a command must be sent without the retain flag"
        if command.command not in self._allowed:
            return "not allowed: the rig file does not list it in mqtt.commands"
        if command.id in self._seen:
            return "repeated: this id has been used"
        if abs(time.time() - command.time_unix_s) > MAX_AGE_S:
            return f"stale: its time is more than {MAX_AGE_S:g} s from the rig's clock"
        if self._accepted.qsize() >= (16 if command.command == "stop" else 4):
            return "busy: earlier commands are still being carried out"
        return None

    def _work(self) -> None:
        while command := self._accepted.get():
            arguments = {"reason": _printable(command.reason)} if command.reason else {}
            try:
                refusal = self._handler(command.command, arguments)
            except Exception as error:  # the next command may be a stop
                refusal = f"failed: {error}"
            self._answer(command, refusal)

    def _refuse(self, command: _Command | None, refusal: str) -> None:
        """A flood of bad commands must not fill the log, or crowd records out of the store."""
        second = int(time.monotonic())
        self._refusals = self._refusals + 1 if second == self._second else 1
        self._second = second
        if self._refusals <= _REFUSALS_PER_S:
            self._answer(command, refusal)
        elif self._refusals == _REFUSALS_PER_S + 1:
            _log.warning("MQTT commands: refusing more in this second than are logged")

    def _answer(self, command: _Command | None, refusal: str | None) -> None:
        name, identity = (command.command, command.id) if command else (None, None)
        outcome = f"refused, {_printable(refusal)}" if refusal else "accepted"
        message = f"Command {name} {outcome}" if name else f"Command {outcome}"
        _log.warning("MQTT: %s (id %r)", message, identity)
        self._report(
            make_record("command", command=name, id=identity, accepted=not refusal, message=message)
        )


def _printable(text: str) -> str:
    return "".join(char if char.isprintable() else " " for char in text)
