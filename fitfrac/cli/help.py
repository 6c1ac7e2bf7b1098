"""A command's help, as plain text under headings. Drawing it with rich would double the time to start."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from typer.core import TyperCommand

from fitfrac.cli.commands import COMMANDS
from fitfrac.cli.options import ARGUMENTS, Flag
from fitfrac.support.options import PANELS, Option

MOST_USED = "Most used"
_SHOWN_FIRST = 10
# After its own main flags, a command lists first those of these that it has.
_BY_USE = (
    *("region", "population", "disease", "horizon", "model", "method", "out", "start", "end", "cases", "alpha"),
    *("set", "operator", "days", "date", "deaths", "cumulative", "date_format", "where", "figures", "json"),
)


def panels(command: str, flags: Mapping[str, Flag]) -> dict[str, str]:
    """Return the heading of each flag, in the order of the help."""
    ranked = [key for key in dict.fromkeys([*COMMANDS[command].main_flags, *_BY_USE]) if key in flags]
    headings = dict.fromkeys(ranked[:_SHOWN_FIRST] if len(flags) > _SHOWN_FIRST else (), MOST_USED)
    headings |= {key: flag.option.panel for key, flag in flags.items() if key not in headings}
    return dict(sorted(headings.items(), key=lambda item: (ARGUMENTS, MOST_USED, *PANELS).index(item[1])))


def flag_help(option: Option) -> str:
    """Return what a flag does, with its choices and its default."""
    words = ", ".join(word if word[0].isalpha() else repr(word) for word in option.choices)
    parts = [option.help, words and f"One of: {words}.", "Repeatable." * option.repeated]
    return (
        f"{' '.join(filter(None, parts))} [default: {option.otherwise if option.default is None else option.default}]"
    )


class SectionedCommand(TyperCommand):
    """A command whose flags are listed under the panel that each names."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections = defaultdict(list)
        for parameter in self.get_params(ctx):
            if record := parameter.get_help_record(ctx):
                ordinary = ARGUMENTS if parameter.param_type_name == "argument" else "Options"
                sections[getattr(parameter, "rich_help_panel", None) or ordinary].append(record)
        for title, records in sections.items():
            with formatter.section(title):
                formatter.write_dl(records)
