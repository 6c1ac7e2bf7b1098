"""The application: turns the table of commands into a typer program, and errors into exit statuses."""

import gc
import importlib
import inspect
import os
import sys
from collections.abc import Callable, Collection, Sequence
from typing import Annotated, Any, NoReturn

import typer

from fitfrac.cli.commands import COMMANDS
from fitfrac.cli.help import SectionedCommand
from fitfrac.support.errors import ComputationError, InputError
from fitfrac.support.version import VERSION

_OVERVIEW = "Fit fractional-order epidemic models to case counts, and forecast from them."
_THREAD_SETTINGS = ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
_OBJECTS_BETWEEN_COLLECTIONS = 50_000


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    """Run the command line, and exit with 0 when done, 2 for bad input or 1 when the computation failed."""
    words = list(sys.argv[1:] if arguments is None else arguments)
    # Our matrices are small, so threads in the linear algebra library only cost time.
    for setting in _THREAD_SETTINGS:
        os.environ.setdefault(setting, "1")
    # Imports and figures make objects by the million, and looking for cycles every 700 costs a tenth of a run.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    # A region's name must not stop a run on a terminal that cannot show it.
    if reconfigure := getattr(sys.stdout, "reconfigure", None):
        reconfigure(errors="backslashreplace")
    named = words + os.environ.get("COMP_WORDS", "").split() + os.environ.get("_TYPER_COMPLETE_ARGS", "").split()
    try:
        app = build_app([word for word in named if word in COMMANDS][:1], words)
        app(words or ["--help"], prog_name="fitfrac")
    except Exception as error:
        _exit_for(error, debug="--debug" in words)
    sys.exit(0)


def build_app(loaded: Collection[str], words: Sequence[str] = ()) -> typer.Typer:
    """Return the program. Commands that are not in `loaded` only have their line in the help.

    `words` is the command line, which a report records so that it can be made again.
    """
    app = typer.Typer(
        help=_OVERVIEW,
        epilog=f"Example: fitfrac {COMMANDS['report'].example}\n\nFor a command's flags: fitfrac COMMAND --help",
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={
            "help_option_names": ["--help", "-h"],
            "max_content_width": 110,
        },
    )
    app.callback()(_program_flags)
    for name, entry in COMMANDS.items():
        function = _load(name, words) if name in loaded else lambda: None
        details = inspect.getdoc(function) or ""
        app.command(
            name,
            help=entry.summary + "".join(f"\n\n{' '.join(part.split())}" for part in details.split("\n\n") if part),
            cls=SectionedCommand,
            short_help=entry.summary,
            epilog=f"Example: fitfrac {entry.example}",
        )(function)
    return app


def _load(name: str, words: Sequence[str]) -> Callable[..., None]:
    from fitfrac.cli.binding import bind

    module = importlib.import_module(f"fitfrac.cli.{name}")
    return bind(name, module.command, module.FLAGS, words)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"fitfrac {VERSION}")
        raise typer.Exit


def _program_flags(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version and exit.")
    ] = False,
    debug: Annotated[bool, typer.Option("--debug", hidden=True)] = False,
) -> None:
    """Declare the flags that may come before the command."""


def _exit_for(error: Exception, *, debug: bool) -> NoReturn:
    from fitfrac.reporting.text import printable

    if debug:
        import traceback

        traceback.print_exception(error)
    message: Any = error
    if isinstance(error, MemoryError):
        message = "There is not enough memory. Try fewer --draws, a shorter --horizon or a shorter period."
    elif isinstance(error, OSError):
        message = f"{error}. Earlier results are untouched; mend this and run the command again."
    elif not isinstance(error, InputError | ComputationError):
        message = f"{type(error).__name__}: {error}\nThis is a fault in fitfrac. Add --debug to see where it arose."
    print(f"Error: {printable(str(message))}", file=sys.stderr)
    sys.exit(2 if isinstance(error, InputError) else 1)
