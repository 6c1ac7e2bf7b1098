"""fitfrac models"""

from typing import Annotated

import typer

from fitfrac.cli.options import flag
from fitfrac.reporting.display import Displayed
from fitfrac.support.errors import InputError

Name = Annotated[str | None, typer.Argument(metavar="[NAME|FILE]", help="A model to describe.", show_default=False)]
Toml = Annotated[bool, flag("--toml", None, "Print the model's file, to start your own from.")]


def command(name: Name = None, toml: Toml = False) -> Displayed:
    """Given a TOML file, it checks the file and prints what was understood."""
    from fitfrac.api.models import describe_models

    if toml and name is None:
        raise InputError("--toml needs a model, as in: fitfrac models seir --toml")
    return describe_models(name, toml=toml)
