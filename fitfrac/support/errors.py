"""The errors that fitfrac raises on purpose. Each message names the cause and the next step."""

import difflib
from collections.abc import Iterable


class FitfracError(Exception):
    """Base of every error that fitfrac raises on purpose."""


class InputError(FitfracError, ValueError):
    """A file, name or setting cannot be used. The command line exits with status 2."""


class ComputationError(FitfracError, RuntimeError):
    """The input was usable, but the computation failed. The command line exits with status 1."""


def unknown_name(kind: str, name: object, known: Iterable[str]) -> InputError:
    """Return the error for a name that is not among `known`, with near matches suggested."""
    choices = list(known)
    by_folded = {choice.casefold(): choice for choice in choices}
    near = difflib.get_close_matches(str(name).casefold(), by_folded, n=3)
    hint = f" Did you mean {' or '.join(repr(by_folded[match]) for match in near)}?" if near else ""
    listed = ", ".join(choices[:15]) + (f" and {len(choices) - 15} more" if len(choices) > 15 else "")
    return InputError(f"Unknown {kind} {name!r}.{hint} Choose from: {listed}.")
