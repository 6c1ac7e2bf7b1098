"""The public names and flags. Programs rely on them, so a line of public_names.txt may be added but never removed."""

import inspect
import re
from pathlib import Path

import pytest
import typer

import fitfrac
from fitfrac.cli.app import build_app
from fitfrac.cli.commands import COMMANDS
from fitfrac.support.options import FITTING_OPTIONS, READING_OPTIONS

HERE = Path(__file__).parent


def signature(name, function):
    """Yield a line for each argument, with its place if it may be given by position."""
    parameters = [one for one in inspect.signature(function).parameters.values() if one.name != "self"]
    for place, one in enumerate(parameters, 1):
        if one.kind is one.VAR_KEYWORD:
            yield f"{name}(**{one.name})"
        else:
            yield f"{name}({one.name})" if one.kind is one.KEYWORD_ONLY else f"{name}({place}: {one.name})"


def python_names():
    yield from (f"options({name})" for name in READING_OPTIONS | FITTING_OPTIONS)
    for name in fitfrac.__all__:
        thing = getattr(fitfrac, name)
        yield f"fitfrac.{name}"
        if not inspect.isclass(thing):
            yield from signature(f"fitfrac.{name}", thing)
        elif not issubclass(thing, Exception):
            for member in {*dir(thing), *inspect.get_annotations(thing)}:
                if not member.startswith("_"):
                    yield f"{name}.{member}"
                    if inspect.isroutine(method := getattr(thing, member, None)) and callable(method):
                        yield from signature(f"{name}.{member}", method)


def flags():
    program = typer.main.get_command(build_app(COMMANDS))
    for name, command in {"fitfrac": program, **program.commands}.items():
        yield from (f"{name} {flag}" for one in command.params for flag in one.opts if flag.startswith("--"))


@pytest.fixture(scope="module")
def current():
    return {*python_names(), *flags()}


@pytest.fixture(scope="module")
def pinned():
    return set((HERE / "public_names.txt").read_text().splitlines())


def test_nothing_public_has_gone_or_moved(current, pinned):
    assert sorted(pinned - current) == []


def test_nothing_has_become_public_by_accident(current, pinned):
    assert sorted(current - pinned) == [], "Make these private, or pin them: python tests/test_public_names.py"


def test_the_reference_has_every_flag_and_export():
    reference = set(re.findall(r"[\w-]+", (HERE.parent / "docs" / "reference.md").read_text(encoding="utf-8")))
    assert {*fitfrac.__all__, *(line.split()[1] for line in flags())} - reference == set()


def test_type_checkers_see_every_export():
    source = inspect.getsource(fitfrac)
    assert sorted(re.findall(r"import (\w+) as \1\b", source)) == fitfrac.__all__


if __name__ == "__main__":
    listing = HERE / "public_names.txt"
    kept = listing.read_text().splitlines() if listing.exists() else []
    listing.write_text("".join(f"{line}\n" for line in sorted({*kept, *python_names(), *flags()})))
