"""The analyze command."""

from functools import partial
from typing import Annotated, Any

import typer

from fitfrac.cli import options
from fitfrac.cli.options import MODEL, OUTPUT, Convert, Group, OptionalFiles, assignments, comma_list, flag, number
from fitfrac.reporting.display import Displayed
from fitfrac.support.errors import InputError


def _state(items: list[str]) -> Any:
    return assignments("--at", "S=1,I=0.2", number).function([one for item in items for one in comma_list(item)])


def _axes(text: str) -> dict[str, tuple[float, float] | None]:
    axes: dict[str, tuple[float, float] | None] = {}
    for item in comma_list(text):
        name, equals, ends = (part.strip() for part in item.partition("="))
        low, _, high = ends.partition(":")
        where = f"--contour {item} (write it like beta=0:1)"
        axes[name] = (number(low, where), number(high, where)) if equals else None
    return axes


def _subject(source: str) -> Any:
    """Return the saved fit in `source`. A model is taken there too, since --model is easily left out."""
    from fitfrac.models.catalog import BUILT_IN

    if source.lower() in BUILT_IN or source.lower().endswith(".toml"):
        return source
    from fitfrac.api.fit import load_fit

    return load_fit(source)


_Fit = Annotated[
    str | None,
    typer.Argument(metavar="[FIT]", help="The folder of a saved fit, for intervals.", show_default=False),
]
_Flags = Group(
    model=options.Model,
    set=options.Set,
    alpha=options.Alpha,
    population=options.Population,
    operator=options.Operator,
    normalisation=options.Normalisation,
    units=options.Units,
    at=Annotated[
        list[str] | None,
        flag("--at", "NAME=SIZE,...", "Also give the eigenvalues at this state, such as S=1,I=0.2.", MODEL),
        Convert(_state),
    ],
)
_Contour = Annotated[
    str | None,
    flag("--contour", "X,Y", "The parameters of the R0 contour in --out: beta,nu or beta=0:1,nu=0:0.2.", OUTPUT),
    Convert(_axes),
]


def command(
    flags: Annotated[dict[str, Any], _Flags], out: OptionalFiles, source: _Fit = None, contour: _Contour = None
) -> Displayed:
    """Give a model and its values, or the folder of a saved fit. --out adds the figures and tables."""
    from fitfrac.api.analyze import analyze

    if source is not None and "model" in flags:
        raise InputError(f"Give either {source} or --model, not both.")
    if contour is not None and out.folder is None:
        raise InputError("--contour chooses the axes of a figure. Add --out FOLDER to write it.")
    analysis = analyze(**flags) if source is None else analyze(_subject(source), **flags)
    if out.folder is not None:
        out.add_table("analysis", analysis.summary())
        out.add_table("branches", analysis.branches())
        out.add_figure("sensitivity", analysis.plot_sensitivity)
        out.add_figure("bifurcation", analysis.plot_bifurcation)
        out.add_figure("eigenvalues", analysis.plot_eigenvalues)
        if contour is not None or len(analysis.sensitivity) > 1:
            for name in ("R0", "Rc") if abs(analysis.Rc - analysis.R0) > 0 else ("R0",):
                out.add_figure(f"{name.lower()}-contour", partial(analysis.plot_contour, over=contour, number=name))
    return analysis
