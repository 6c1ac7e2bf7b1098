"""Makes a typer command of a module's `FLAGS` and its `command`, which receives only the flags that were given."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import Annotated, Any

import typer

from fitfrac.cli.help import flag_help, panels
from fitfrac.cli.options import ARGUMENTS, FILES, Flag, flags
from fitfrac.cli.output import Output, default_folder, logged_warnings, show, tell
from fitfrac.cli.settings import apply_settings
from fitfrac.support.options import OUTPUT, Option
from fitfrac.support.resuming import resumable

_COMMON = flags(
    json=Option(OUTPUT, "", "Print one JSON object.", "off"),
    config=Option(OUTPUT, "FILE.toml", "Take settings from a file. Flags given here win."),
    debug=Option(OUTPUT, "", "Show the traceback of an error.", "off"),
)
_NUMBERS: dict[Any, Any] = {int: int | None, int | None: int | None, float | None: float | None}


def bind(name: str, command: Callable[..., Any], own: Mapping[str, Flag], words: Sequence[str]) -> Callable[..., None]:
    """Return `command` with one argument a flag, as typer needs. It writes the files and prints the result.

    A command that has --out receives an `Output` as `out`, in place of that flag and the formats.
    """
    every = {**own, **_COMMON}

    def run(**typed: Any) -> None:
        values = {key: _converted(flag, typed[key]) for key, flag in own.items()}
        given = {key: value for key, value in values.items() if value not in (None, []) and value is not False}
        output = Output(None)
        if "out" in own:
            files = {key: given.pop(key) for key in FILES if key in given}
            # Asking for figures or tables is asking for a folder.
            wanted = own["out"] is FILES["out"] or bool(files)
            folder = files.pop("out", default_folder(name, given) if wanted else None)
            given["out"] = output = Output(folder, words, **files)
        try:
            with logged_warnings(plain="--debug" not in words), resumable(output.folder, name):
                result = command(**given)
                written = output.write(name, [*values.values(), typed["config"]])
        except KeyboardInterrupt:
            tell(output.if_stopped)
            raise
        show(result, written, as_json=typed["json"])
        if output.failure:
            raise output.failure

    parameters = [_parameter(key, every[key], panel) for key, panel in panels(name, every).items()]
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {one.name: one.annotation for one in parameters}
    run.__doc__ = command.__doc__
    return run


def _converted(flag: Flag, value: Any) -> Any:
    return flag.convert(value) if flag.convert and value is not None else value


def _parameter(key: str, flag: Flag, panel: str) -> inspect.Parameter:
    option = flag.option

    def complete(incomplete: str) -> list[str]:
        return [choice for choice in option.choices if choice.startswith(incomplete)]

    kind: Any = str | None
    default: Any = None
    if panel == ARGUMENTS:
        completion = _complete_data if option.form == "DATA" else None
        declared = typer.Argument(metavar=option.form, help=option.help, show_default=False, autocompletion=completion)
        default = None if option.form.startswith("[") else inspect.Parameter.empty
    else:
        declared = typer.Option(
            f"--{key.replace('_', '-')}",
            metavar=option.form or None,
            help=flag_help(option),
            rich_help_panel=panel,
            show_default=False,
            autocompletion=complete if option.choices else None,
            callback=apply_settings if key == "config" else None,
            is_eager=key == "config",
        )
    if not option.form:
        kind, default = bool, False
    elif option.repeated:
        kind = list[str] | None
    elif flag.convert is None:
        kind = _NUMBERS.get(option.kind, kind)
    return inspect.Parameter(key, inspect.Parameter.KEYWORD_ONLY, annotation=Annotated[kind, declared], default=default)


def _complete_data(incomplete: str) -> list[str]:
    from fitfrac.data.builtin import DATASETS

    # With nothing offered, the shell completes file names.
    return [name for name in DATASETS if incomplete and name.startswith(incomplete)]
