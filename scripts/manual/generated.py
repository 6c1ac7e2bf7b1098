"""The pages of the site that are made from the code and from the notebook, as MyST Markdown."""

import base64
import inspect
import json
import re
from collections import Counter
from collections.abc import Collection
from pathlib import Path

import typer

import fitfrac
from fitfrac.cli.app import build_app
from fitfrac.cli.commands import COMMANDS

# A flag that this many commands describe alike is described once.
SHARED_BY = 3


def api_page() -> str:
    """Return every public name, with its signature and docstring."""
    public = {name: getattr(fitfrac, name) for name in fitfrac.__all__}
    classes = [name for name, one in public.items() if inspect.isclass(one)]
    errors = [name for name in classes if issubclass(public[name], Exception)]
    groups = {
        "Functions": ("autofunction", [name for name in public if name not in classes]),
        "Classes": ("autoclass", [name for name in classes if name not in errors]),
        "Errors": ("autoexception", errors),
    }
    parts = ["# Python API", "The [reference](reference.md#python) has the rules that all of these share."]
    for title, (directive, names) in groups.items():
        members = "\n   :members:\n   :inherited-members:" * (directive == "autoclass")
        parts += [f"## {title}", *(f"```{{eval-rst}}\n.. {directive}:: fitfrac.{name}{members}\n```" for name in names)]
    return "\n\n".join(parts) + "\n"


def commands_page() -> str:
    """Return what `fitfrac COMMAND --help` prints, for every command."""
    commands = typer.main.get_command(build_app(COMMANDS)).commands
    flags = {name: _flags(commands[name]) for name in COMMANDS}
    uses = Counter(record for records in flags.values() for record in records)
    shared = {}
    for records in flags.values():
        for record, panel in records.items():
            if uses[record] >= SHARED_BY and record[0].startswith("-"):
                shared.setdefault(record, panel)
    panels = {title: [record for record in shared if shared[record] == title] for title in shared.values()}
    parts = ["# Commands", "The [reference](reference.md) describes settings files, output and exit statuses."]
    for name, records in flags.items():
        parts += [f"## fitfrac {name}", _escaped(commands[name].help), f"```sh\nfitfrac {COMMANDS[name].example}\n```"]
        parts.append(_definitions([record for record in records if record not in shared]))
        taken = [_taken(title, panel, records) for title, panel in panels.items() if records.keys() & panel]
        parts += ["It takes these shared flags:", "\n".join(taken)] if taken else []
    parts += ["## Shared flags", *(f"### {title}\n\n{_definitions(panel)}" for title, panel in panels.items())]
    return "\n\n".join(parts) + "\n"


def _taken(title: str, panel: list[tuple[str, str]], records: Collection[tuple[str, str]]) -> str:
    """Return a line that says which of a heading's shared flags a command has."""
    names = [f"`{record[0].split()[0].rstrip(',')}`" for record in panel if record in records]
    anchor = re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-")
    return f"- [{title}](#{anchor}): {'all' if len(names) == len(panel) else ', '.join(names)}"


def _flags(command) -> dict[tuple[str, str], str]:
    """Return the heading of the help that each flag and its description stand under."""
    context = command.make_context(command.name, [], resilient_parsing=True)
    records = {one.get_help_record(context): getattr(one, "rich_help_panel", None) for one in command.params}
    return {record: panel or "Options" for record, panel in records.items() if record}


def _definitions(records: list[tuple[str, str]]) -> str:
    return "\n\n".join(f"`{flag}`\n: {_escaped(meaning)}" for flag, meaning in records)


def _escaped(text: str) -> str:
    """Keep the help's backticks, and take its other marks literally."""
    return re.sub(r"(`[^`]*`)|([*<\[$_])", lambda found: found[1] or f"\\{found[2]}", text)


def notebook_page(path: Path) -> str:
    """Return a notebook with the outputs that it was saved with. Its pictures are written beside it."""
    parts = []
    for number, cell in enumerate(json.loads(path.read_text(encoding="utf-8"))["cells"]):
        source = "".join(cell["source"])
        parts.append(f"```python\n{source}\n```" if cell["cell_type"] == "code" else source)
        for output in cell.get("outputs", ()):
            shown = output.get("data") or {"text/plain": output["text"]}
            if "image/png" in shown:
                picture = path.with_name(f"{path.stem}-{number}.png")
                picture.write_bytes(base64.b64decode("".join(shown["image/png"])))
                parts.append(f"![The figure that the code above draws]({picture.name})")
            else:
                parts.append(f"```text\n{''.join(shown['text/plain']).rstrip()}\n```")
    parts.insert(1, f"[Download the notebook]({path.name}) to run it.")
    return "\n\n".join(parts) + "\n"
