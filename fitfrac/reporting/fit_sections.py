"""The sections of a page that show a fit and check it."""

from collections.abc import Iterator
from functools import partial

from fitfrac.inference.result import FitResult
from fitfrac.reporting import fit_text
from fitfrac.reporting.cautions import notes_of, warnings_of
from fitfrac.reporting.figures import fit as fit_figures
from fitfrac.reporting.figures import posterior
from fitfrac.reporting.findings import Findings
from fitfrac.reporting.layout import Picture, Section
from fitfrac.reporting.memory_text import chance_sentence
from fitfrac.reporting.nouns import noun


def fit_picture(fit: FitResult, series: str, *, log: bool) -> Picture:
    """Return the figure of one series with its fit."""
    return Picture(
        f"fit-{series}{'-log' * log}",
        partial(fit_figures.plot_fit, fit, series=series, log=log),
        f"Reported {noun(series)}, {fit_text.span(fit.problem.data)}, with the fitted curve{' on a log scale' * log}.",
        "The fit on a log scale, which shows small counts."
        if log
        else f"Reported {noun(series)} and the fit. The bands should hold 50% and 95% of the points.",
    )


def fit_section(findings: Findings, brief: bool) -> Section:
    """Return the fit's figures, warnings and parameters."""
    fit = findings.main_fit
    pictures = [fit_picture(fit, name, log=log) for name in fit.problem.data.series for log in (False, True)]
    pictures.append(
        Picture(
            "transmission",
            partial(fit_figures.plot_transmission, fit),
            f"The reproduction numbers R0 and Rt over time, with {fit.problem.transmission.kind} transmission.",
            "Transmission over time. Where Rt parts from R0, the model is running out of people to infect.",
        )
    )
    if fit.coordinates:
        alt = f"Prior and posterior of {', '.join(fit.coordinates)}."
        caption = "What was assumed, and what was found. Where the two match, the data added nothing."
        pictures.append(Picture("priors", partial(posterior.plot_priors, fit), alt, caption, posterior.grid_size(fit)))
    text = [
        f"{fit_text.fit_sentence(fit)} {fit_text.diagnostics_sentence(fit)}",
        f"{fit_text.disease_sentence(fit)} {chance_sentence(fit)}".strip(),
    ]
    # Without a forecast, the first of these figures opens the page.
    shown = [] if brief else pictures if findings.forecast else pictures[1:]
    tables = {"parameters": fit_text.parameter_table(fit)}
    return Section(
        "fit",
        "Fit and parameters",
        text,
        warnings=warnings_of(fit.cautions) if findings.fit else [],
        remarks=notes_of(fit.cautions),
        pictures=shown,
        tables=tables,
        footnote=fit_text.convention_sentence(fit),
    )


def checks_section(fit: FitResult) -> Section:
    """Return the residuals, traces and corner plot."""
    return Section("checks", "Checks on the fit", pictures=list(_check_pictures(fit)))


def _check_pictures(fit: FitResult) -> Iterator[Picture]:
    for name in fit.problem.data.series:
        yield Picture(
            f"residuals-{name}",
            partial(fit_figures.plot_residuals, fit, series=name),
            f"Deviance residuals of the {noun(name)} over time.",
            "Residuals should scatter about 0. Long runs on one side mean that the model misses the shape.",
        )
    if not fit.coordinates:
        return
    if fit.diagnostics.ensembles:
        yield Picture(
            "traces",
            partial(posterior.plot_traces, fit),
            f"Traces of the sampler, which {'converged' if fit.diagnostics.converged else 'did not converge'}.",
            f"For each ensemble, one of its {fit.diagnostics.walkers} walkers, and the band from their 5% to their 95% "
            "quantile. All should overlap, with no drift."
            + " Each step is from one of the candidate models, in proportion to its probability."
            * (len(fit.parts()) > 1),
            posterior.grid_size(fit),
        )
    yield Picture(
        "corner",
        partial(posterior.plot_corner, fit),
        "The joint posterior of each pair of the main parameters.",
        "The regions that hold 50% and 95% of the posterior. A thin, slanted one means that two parameters trade off.",
        posterior.CORNER_SIZE,
    )
