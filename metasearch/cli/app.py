"""The `metasearch` command."""

import importlib
from typing import Annotated

import typer

from metasearch.cli.console import run_and_exit
from metasearch.cli.help import GroupedHelp
from metasearch.version import __version__

COMMANDS = (
    "run", "combine", "show", "convert", "audit", "evaluate", "pmf", "export", "plugins", "profiles", "doctor", "cache",
)  # fmt: skip

app = typer.Typer(
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"metasearch {__version__}")
        raise typer.Exit


@app.callback()
def _overview(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version and exit.")
    ] = False,
) -> None:
    """Search tandem mass spectra with several engines and combine their answers."""


for _name in COMMANDS:
    _command = importlib.import_module(f"metasearch.cli.{_name}").command
    app.command(_name, cls=GroupedHelp, short_help=_command.__doc__.partition("\n")[0])(_command)


def main() -> None:
    run_and_exit(lambda: app(prog_name="metasearch"))
