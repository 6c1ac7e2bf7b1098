"""fitfrac models"""

from fitfrac.cli.options import ARGUMENTS, flags
from fitfrac.reporting.display import Displayed
from fitfrac.support.errors import InputError
from fitfrac.support.options import OUTPUT, Option

FLAGS = flags(
    name=Option(ARGUMENTS, "[NAME|FILE]", "A model to describe."),
    toml=Option(OUTPUT, "", "Print the model's file, to start your own from.", "off"),
    latex=Option(OUTPUT, "", "Print the model's equations as LaTeX.", "off"),
)


def command(name: str | None = None, toml: bool = False, latex: bool = False) -> Displayed:
    """Given a TOML file, it checks the file and prints what was understood."""
    from fitfrac.api.models import describe_models

    if toml and latex:
        raise InputError("--toml and --latex each print the model alone. Give one of them.")
    if (toml or latex) and name is None:
        form = "--toml" if toml else "--latex"
        raise InputError(f"{form} needs a model, as in: fitfrac models seir {form}")
    return describe_models(name, toml=toml, latex=latex)
