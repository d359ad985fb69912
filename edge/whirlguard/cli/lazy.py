"""A command group that imports a subcommand only when it runs."""

from collections.abc import Iterable, Mapping
from importlib import import_module
from importlib.metadata import EntryPoint
from typing import Any

import click


class LazyGroup(click.Group):
    """Keeps the desk tools' libraries out of the guard's process, and `--help` quick."""

    def __init__(
        self,
        name: str,
        *,
        package: str,
        summaries: Mapping[str, str],
        plugins: Iterable[EntryPoint] = (),
        **settings: Any,
    ) -> None:
        super().__init__(name, **settings)
        self._package = package
        self._summaries = summaries
        self._plugins = {plugin.name: plugin for plugin in plugins}

    def list_commands(self, ctx: click.Context) -> list[str]:
        return [*self._summaries, *self._plugins]

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        command: click.Command | None = None
        if cmd_name in self._summaries:
            command = import_module(f"{self._package}.{cmd_name.replace('-', '_')}").command
        elif cmd_name in self._plugins:
            command = self._plugins[cmd_name].load()
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        rows = list(self._summaries.items())
        rows += [(name, each.load().get_short_help_str(80)) for name, each in self._plugins.items()]
        with formatter.section("Commands"):
            formatter.write_dl(rows)
