"""The analyze command."""

from functools import partial
from typing import TYPE_CHECKING, Annotated, Any

import typer

from fitfrac.cli import options
from fitfrac.cli.options import MODEL, OUTPUT, RUN, Convert, Group, OptionalFiles, assignments, comma_list, flag, number
from fitfrac.reporting.display import Displayed, Message
from fitfrac.reporting.tables import Table
from fitfrac.support.errors import InputError

if TYPE_CHECKING:
    from fitfrac.api.analyze import Analysis


def _state(items: list[str]) -> Any:
    return assignments("--at", "S=1,I=0.2", number).function([one for item in items for one in comma_list(item)])


def _ranges(option: str, text: str) -> dict[str, tuple[float, float] | None]:
    axes: dict[str, tuple[float, float] | None] = {}
    for item in comma_list(text):
        name, equals, ends = (part.strip() for part in item.partition("="))
        low, _, high = ends.partition(":")
        where = f"{option} {item} (write it like beta=0:1)"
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
    Convert(partial(_ranges, "--contour")),
]
_Phase = Annotated[
    str | None,
    flag("--phase", "X,Y", "Add to --out a phase portrait of two compartments.", OUTPUT),
    Convert(comma_list),
]
_Varied = Annotated[
    str | None,
    flag("--global-sensitivity", "RANGES", "Vary beta=0.2:0.6,gamma=0.1:0.3, or a fit's 'priors', all at once.", RUN),
    Convert(partial(_ranges, "--global-sensitivity")),
]
_Study = Group(
    output=Annotated[
        str | None,
        flag("--output", "NAME", "What they move (default R0).", RUN, ("R0", "peak_size", "cumulative_cases")),
    ],
    sobol=Annotated[bool, flag("--sobol", None, "Give Sobol indices in place of PRCC.", RUN)],
    runs=Annotated[int | None, flag("--runs", "N", "How many sets of values to try (default 10,000).", RUN)],
    days=Annotated[int | None, flag("--days", "N", "How long each run lasts, here and in --phase.", RUN)],
    seed=options.Seed,
)


def command(
    flags: Annotated[dict[str, Any], _Flags],
    out: OptionalFiles,
    source: _Fit = None,
    contour: _Contour = None,
    phase: _Phase = None,
    global_sensitivity: _Varied = None,
    *,
    study: Annotated[dict[str, Any], _Study],
) -> Displayed:
    """Give a model and its values, or the folder of a saved fit. --out adds the figures and tables."""
    from fitfrac.api.analyze import analyze

    if source is not None and "model" in flags:
        raise InputError(f"Give either {source} or --model, not both.")
    for name, axes in {"contour": contour, "phase": phase}.items():
        if axes is not None and out.folder is None:
            raise InputError(f"--{name} chooses the axes of a figure. Add --out FOLDER to write it.")
    if global_sensitivity is None and (unused := sorted(study.keys() & {"output", "sobol", "runs"})):
        raise InputError(f"--{unused[0]} belongs to --global-sensitivity. Add that, with the ranges to vary.")
    analysis = analyze(**flags) if source is None else analyze(_subject(source), **flags)
    if out.folder is not None:
        _add_files(analysis, out, contour)
    if phase is not None:
        out.add_figure("phase", partial(analysis.plot_phase, over=phase, days=study.get("days")))
    return analysis if global_sensitivity is None else _with_indices(analysis, out, global_sensitivity, study)


def _add_files(analysis: "Analysis", out: OptionalFiles, contour: Any) -> None:
    out.add_table("analysis", analysis.summary())
    out.add_table("branches", analysis.branches())
    out.add_figure("sensitivity", analysis.plot_sensitivity)
    out.add_figure("bifurcation", analysis.plot_bifurcation)
    if analysis.to_dict()["stability_condition"]:
        out.add_figure("eigenvalues", analysis.plot_eigenvalues)
    if contour is not None or len(analysis.sensitivity) > 1:
        for name in ("R0", "Rc") if abs(analysis.Rc - analysis.R0) > 0 else ("R0",):
            out.add_figure(f"{name.lower()}-contour", partial(analysis.plot_contour, over=contour, number=name))


def _with_indices(analysis: "Analysis", out: OptionalFiles, ranges: Any, study: dict[str, Any]) -> Displayed:
    method: Any = "sobol" if study.pop("sobol", False) else "prcc"
    table = analysis.global_sensitivity(None if ranges == {"priors": None} else ranges, method=method, **study)
    out.add_table("global-sensitivity", table)
    out.add_figure("global-sensitivity", partial(analysis.plot_global_sensitivity, table))
    kind = "Sobol indices, first-order and total, of" if method == "sobol" else "PRCC with"
    shown = Table.from_frame(table.map("{:z.3f}".format), f"{kind} {table.attrs['output']}, with 95% intervals")
    content = analysis.to_dict() | {"global_sensitivity": table.attrs | {"indices": table.to_dict("index")}}
    return Message([*analysis._blocks(), shown], content, analysis.warnings)
