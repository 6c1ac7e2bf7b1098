"""The analyze command."""

from functools import partial
from typing import TYPE_CHECKING, Any

from fitfrac.cli.options import ARGUMENTS, EQUATIONS, OPTIONAL_FILES, Flag, assignments, comma_list, flag, flags, number
from fitfrac.cli.output import Output
from fitfrac.reporting.display import Displayed, Message
from fitfrac.reporting.tables import Table
from fitfrac.support.errors import InputError
from fitfrac.support.options import OUTPUT, RUN, Option

if TYPE_CHECKING:
    from fitfrac.api.analyze import Analysis


def _state(items: list[str]) -> Any:
    return assignments("--at", "S=1,I=0.2", number)([one for item in items for one in comma_list(item)])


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


_STUDY = ("output", "sobol", "runs", "days", "seed")
_OWN = flags(
    source=Option(ARGUMENTS, "[FIT]", "The folder of a saved fit, for intervals."),
    alpha=flag("alpha", form="X", help="The order, in (0, 1].", default=1),
    set=flag("set", otherwise="the model's values"),
    at=flag("at", _state, repeated=True),
    contour=Flag(
        Option(
            OUTPUT,
            "X,Y",
            "The parameters of the R0 contour in --out: beta,nu or beta=0:1,nu=0:0.2.",
            "chosen by sensitivity",
        ),
        partial(_ranges, "--contour"),
    ),
    phase=Flag(Option(OUTPUT, "X,Y", "Add to --out a phase portrait of two compartments."), comma_list),
    global_sensitivity=Flag(
        Option(RUN, "RANGES", "Vary beta=0.2:0.6,gamma=0.1:0.3, or a fit's 'priors', all at once."),
        partial(_ranges, "--global-sensitivity"),
    ),
    output=flag("output"),
    sobol=Option(RUN, "", "Give Sobol indices in place of PRCC.", "off"),
    runs=flag("runs"),
    seed=flag("seed", default=0),
)
FLAGS = EQUATIONS | _OWN | OPTIONAL_FILES


def command(
    out: Output,
    source: str | None = None,
    contour: Any = None,
    phase: list[str] | None = None,
    global_sensitivity: Any = None,
    **given: Any,
) -> Displayed:
    """Give a model and its values, or the folder of a saved fit. --out adds the figures and tables."""
    from fitfrac.api.analyze import analyze

    study = {key: given.pop(key) for key in _STUDY if key in given}
    if source is not None and "model" in given:
        raise InputError(f"Give either {source} or --model, not both.")
    for name, axes in {"contour": contour, "phase": phase}.items():
        if axes is not None and out.folder is None:
            raise InputError(f"--{name} chooses the axes of a figure. Add --out FOLDER to write it.")
    if global_sensitivity is None and (unused := sorted(study.keys() & {"output", "sobol", "runs"})):
        raise InputError(f"--{unused[0]} belongs to --global-sensitivity. Add that, with the ranges to vary.")
    analysis = analyze(**given) if source is None else analyze(_subject(source), **given)
    if out.folder is not None:
        _add_files(analysis, out, contour)
    if phase is not None:
        out.add_figure("phase", partial(analysis.plot_phase, over=phase, days=study.get("days")))
    return analysis if global_sensitivity is None else _with_indices(analysis, out, global_sensitivity, study)


def _add_files(analysis: "Analysis", out: Output, contour: Any) -> None:
    out.add_table("analysis", analysis.summary())
    out.add_table("branches", analysis.branches())
    out.add_figure("sensitivity", analysis.plot_sensitivity)
    out.add_figure("bifurcation", analysis.plot_bifurcation)
    if analysis.to_dict()["stability_condition"]:
        out.add_figure("eigenvalues", analysis.plot_eigenvalues)
    if contour is not None or len(analysis.sensitivity) > 1:
        for name in ("R0", "Rc") if abs(analysis.Rc - analysis.R0) > 0 else ("R0",):
            out.add_figure(f"{name.lower()}-contour", partial(analysis.plot_contour, over=contour, number=name))


def _with_indices(analysis: "Analysis", out: Output, ranges: Any, study: dict[str, Any]) -> Displayed:
    method: Any = "sobol" if study.pop("sobol", False) else "prcc"
    table = analysis.global_sensitivity(None if ranges == {"priors": None} else ranges, method=method, **study)
    out.add_table("global-sensitivity", table)
    out.add_figure("global-sensitivity", partial(analysis.plot_global_sensitivity, table))
    kind = "Sobol indices, first-order and total, of" if method == "sobol" else "PRCC with"
    shown = Table.from_frame(table.map("{:z.3f}".format), f"{kind} {table.attrs['output']}, with 95% intervals")
    content = analysis.to_dict() | {"global_sensitivity": table.attrs | {"indices": table.to_dict("index")}}
    return Message([*analysis._blocks(), shown], content, analysis.warnings)
