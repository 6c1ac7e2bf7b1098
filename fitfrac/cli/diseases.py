"""fitfrac diseases"""

from fitfrac.cli.options import ARGUMENTS, flags
from fitfrac.reporting.display import Displayed
from fitfrac.support.errors import InputError
from fitfrac.support.options import OUTPUT, Option

FLAGS = flags(
    name=Option(ARGUMENTS, "[NAME|FILE]", "A profile to describe."),
    toml=Option(OUTPUT, "", "Print a built-in profile's file, to start your own from.", "off"),
)


def command(name: str | None = None, toml: bool = False) -> Displayed:
    """A profile gives a fit its default priors. Given a TOML file, it checks it and prints what was understood."""
    from fitfrac.api.diseases import describe_diseases

    if toml and name is None:
        raise InputError("--toml needs a disease, as in: fitfrac diseases influenza --toml")
    return describe_diseases(name, toml=toml)
