"""The sections of a page on the order, and on whether to believe it."""

from functools import partial

from fitfrac.reporting import order_text
from fitfrac.reporting.figures import fit as fit_figures
from fitfrac.reporting.figures.order import plot_evidence, plot_order, plot_rivals, plot_variants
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
            f"Profile likelihood and posterior of the order. Its 95% interval is {interval}.",
            "How well each order fits when everything else is refitted, beside the posterior.",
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
    warnings = order.warnings
    if findings.comparison:
        warnings = tuple(one.replace("Run `fitfrac compare`", "Read the next section") for one in warnings)
    return Section("order", "The order", text, warnings=warnings, pictures=pictures, tables=tables)


def comparison_section(findings: Findings) -> Section | None:
    """Return the verdict with its evidence."""
    title, comparison = "Fractional or ordinary?", findings.comparison
    if comparison is None:
        return absent(findings, "comparison", title)
    pictures = [
        Picture(
            "evidence",
            partial(plot_evidence, comparison),
            f"The evidence for each of {len(comparison.rows)} rival models. The verdict is {comparison.verdict}.",
            "Evidence rewards a close fit and charges for flexibility.",
        ),
        Picture(
            "rivals",
            partial(plot_rivals, comparison),
            "The data with the best ordinary and the best fractional curve.",
            "Changing transmission can imitate memory, so ordinary models are allowed it too.",
        ),
    ]
    ordinary = comparison.finalists[0][1]
    if ordinary.problem.transmission.size:
        alt = "The reproduction numbers R0 and Rt over time in the best ordinary model."
        caption = "How transmission would have had to change for the best ordinary model to be right."
        pictures.append(
            Picture("transmission-ordinary", partial(fit_figures.plot_transmission, ordinary), alt, caption)
        )
    tables = {"comparison": order_text.comparison_table(comparison), "errors": order_text.error_table(comparison)}
    text = [" ".join(order_text.comparison_sentences(comparison))]
    return Section("comparison", title, text, warnings=comparison.warnings, pictures=pictures, tables=tables)
