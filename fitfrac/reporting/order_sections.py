"""The sections of a page on the order, and on whether to believe it."""

from functools import partial

from fitfrac.objective.transmission.process import CONSTANT
from fitfrac.reporting import fit_text, order_text
from fitfrac.reporting.cautions import first_sentence, warnings_of
from fitfrac.reporting.figures import fit as fit_figures
from fitfrac.reporting.figures.order import plot_evidence, plot_finalists, plot_order, plot_variants, shows_posterior
from fitfrac.reporting.findings import Findings
from fitfrac.reporting.layout import Picture, Section, absent


def order_section(findings: Findings) -> Section | None:
    """Return the order with its profile, and how it moves."""
    order = findings.order
    if order is None:
        return absent(findings, "order", "The order")
    meaning = (
        "The order, alpha, says how much the epidemic's past acts on its present. At 1 the model is the ordinary one, "
        "with no memory; lower orders give slower rises and longer tails."
    )
    interval = "{:.2f} to {:.2f}".format(*order.interval)
    pictures = [
        Picture(
            "order",
            partial(plot_order, order),
            f"Evidence for each order, and the posterior of the order. Its 95% interval is {interval}.",
            "The evidence for each order, beside the posterior of the orders below 1."
            if shows_posterior(order)
            else "The evidence for each order. Too little of the posterior lies below 1 to be drawn.",
        ),
        Picture(
            "order-sensitivity",
            partial(plot_variants, order),
            f"The order and its interval under {len(order.variants)} other choices of start, transmission and prior.",
            "An order that moves with these choices is not a property of the epidemic.",
        ),
    ]
    tables = {"order": order_text.order_table(order)}
    text = [meaning, " ".join(order_text.order_sentences(order))]
    return Section("order", "The order", text, warnings=warnings_of(order.cautions), pictures=pictures, tables=tables)


def comparison_section(findings: Findings) -> Section | None:
    """Return the verdict with its evidence."""
    title, comparison = "Fractional or ordinary?", findings.comparison
    if comparison is None:
        return absent(findings, "comparison", title)
    verdict, reason = order_text.comparison_sentences(comparison, findings.main_fit)
    pictures = [
        Picture(
            "evidence",
            partial(plot_evidence, comparison),
            f"The evidence for each of {len(comparison.rows)} candidate models. {verdict}",
            "Evidence rewards a close fit and charges for flexibility.",
        ),
        Picture(
            "rivals",
            partial(plot_finalists, comparison),
            "The data with the best ordinary and the best fractional curve.",
            "Changing transmission can imitate memory, so ordinary models are allowed it too.",
        ),
    ]
    ordinary = comparison.finalists[0][1]
    if ordinary.problem.transmission.kind not in (CONSTANT, findings.main_fit.problem.transmission.kind):
        alt = "The reproduction numbers R0 and Rt over time in the best ordinary model."
        caption = "How transmission would have had to change for the best ordinary model to be right."
        pictures.append(
            Picture("transmission-ordinary", partial(fit_figures.plot_transmission, ordinary), alt, caption)
        )
    tables = {"comparison": order_text.comparison_table(comparison), "errors": order_text.error_table(comparison)}
    text = [f"{verdict} {reason}"]
    return Section(
        "comparison", title, text, warnings=warnings_of(comparison.cautions), pictures=pictures, tables=tables
    )


def constant_section(findings: Findings) -> Section | None:
    """Return the fit that papers usually report, for comparison, unless the page's own fit is constant too."""
    comparison, fit = findings.comparison, findings.main_fit
    if comparison is None or fit.settings.transmission == CONSTANT:
        return None
    row, constant = next(
        pair
        for pair in zip(comparison.rows, comparison.fits, strict=True)
        if (pair[0].order, pair[0].transmission) == ("fractional", CONSTANT)
    )
    behind = comparison.rows[0].log_evidence - row.log_evidence
    standing = f"{behind:.1f} below the best model's" if behind >= 0.05 else "as high as any model's"
    text = (
        "Papers usually hold transmission constant and estimate the order. That fit is shown here only for comparison, "
        f"and no result above rests on it alone. Its log evidence is {standing}. "
        "Make it with --transmission constant."
    )
    alt = "The data with the fractional model's curve under constant transmission."
    picture = Picture(
        "fit-constant", partial(fit_figures.plot_fit, constant), alt, "The fit with constant transmission."
    )
    return Section(
        "constant",
        "For comparison: constant transmission",
        [text],
        # Their next steps are for someone who chose this fit.
        remarks=[*map(first_sentence, warnings_of(one for one in constant.cautions if one not in fit.cautions))],
        pictures=[picture],
        tables={
            "parameters-constant": fit_text.parameter_table(constant, [*fit_text.main_names(constant), "reporting"])
        },
    )
