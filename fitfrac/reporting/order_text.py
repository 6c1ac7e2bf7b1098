"""The order and the comparison, in sentences and tables."""

from fitfrac.inference.result import FitResult
from fitfrac.reporting.fit_text import marked, stalled_sentence
from fitfrac.reporting.memory_text import TRANSMISSIONS, chance_sentence, reason, verdict_mark
from fitfrac.reporting.numbers import MISSING, percent, significant, with_interval
from fitfrac.reporting.tables import Table
from fitfrac.selection.comparison.contest import ComparisonResult
from fitfrac.selection.comparison.scores import Row
from fitfrac.selection.order.assessment import (
    AT_LOWER_BOUND,
    AT_ONE,
    AT_UPPER_BOUND,
    ESTIMATED,
    UNDETERMINED,
    OrderResult,
)

_SMALLEST_P = 0.001
# Programs written for 0.1.0 read the column by this name.
_CSV_NAMES = {"Model": "Rival"}
# Orders in a tail of the prior that holds less than this are in conflict with it.
_PRIOR_TAIL = 0.05


def order_sentences(result: OrderResult) -> list[str]:
    """Return what the data say of the order. The first sentence can stand alone."""
    problem, p_value = result.fit.problem, result.profile.p_value
    kinds = list(result.fit.chances_of_transmission)
    opening = f"With {TRANSMISSIONS[kinds[0]]}" if len(kinds) == 1 else "Allowing for changes in transmission"
    conflict = _conflict(result)
    answer = _answer(result, bool(conflict))
    answer = f"{opening}, {answer} {stalled_sentence(result.fit)}".strip()
    sentences = [answer, chance_sentence(result.fit), f"Memory is counted from {problem.data.period.day(1)}."]
    test = "The ratio of marginal likelihoods, which include the other parameters' priors,"
    if p_value is not None and p_value < 0.05:
        sentences.append(f"{test} rejects alpha = 1 (p {_p(p_value, '= ')}), but that alone is no proof of memory.")
        if not conflict and result.is_weighed and result.interval[1] == 1:
            sentences.append("The interval still holds 1, since it also weighs the prior on the order.")
    elif p_value is not None and result.status != AT_ONE:
        sentences.append(f"{test} does not reject the ordinary model, alpha = 1 (p {_p(p_value, '= ')}).")
    return list(filter(None, [*sentences, conflict]))


def _conflict(result: OrderResult) -> str:
    """Say so if the data favour orders that the prior all but excludes, and that decides the answer."""
    curve, prior = result.profile, result.fit.coordinates["alpha"].prior
    is_followed = result.status != UNDETERMINED and curve.lower <= result.posterior.estimate <= curve.upper
    below, above = 1 - prior.share_above(curve.upper), prior.share_above(curve.lower)
    if is_followed or curve.upper == 1 or min(below, above) >= _PRIOR_TAIL:
        return ""
    return (
        f"The data alone favour orders from {curve.lower:.2f} to {curve.upper:.2f}, but the prior, {prior}, gives "
        f"orders so {'low' if below < above else 'high'} a chance of {percent(min(below, above))}. "
        "If they are plausible, fit again with --prior alpha=flat. "
        "If not, the order may be standing in for something that the model lacks, so try another model."
    )


def _answer(result: OrderResult, is_in_conflict: bool) -> str:
    lower, upper = result.interval
    if is_in_conflict and result.status in (AT_ONE, UNDETERMINED):
        lower, upper = result.posterior.lower, result.posterior.upper
        return f"the data and the prior disagree on the order, and together leave it from {lower:.2f} to {upper:.2f}."
    if result.status == ESTIMATED:
        return f"the order is {with_interval(result.posterior.estimate, lower, upper)}."
    if result.status == AT_ONE:
        return (
            f"the best order is 1, the ordinary model, and the data rule out orders below {result.profile.lower:.2f}."
        )
    if result.status in (AT_LOWER_BOUND, AT_UPPER_BOUND):
        bound = f"lower bound of {lower:g}" if result.status == AT_LOWER_BOUND else f"upper bound of {upper:g}"
        return f"the order runs to its {bound}, so the data give no best value."
    return f"the data cannot tell the order: any from {lower:.2f} to {upper:.2f} fits."


def _p(value: float | None, equals: str = "") -> str:
    if value is None:
        return ""
    return f"< {_SMALLEST_P}" if value < _SMALLEST_P else equals + significant(value, 2)


def order_table(result: OrderResult) -> Table:
    """Return the order by each method. Where the data cannot tell, only the intervals are given."""
    told = result.estimate is not None
    rows = [
        (method, *([f"{estimate:.3f}"] if told else []), f"{lower:.3f}", f"{upper:.3f}")
        for method, (estimate, lower, upper) in result.intervals().items()
    ]
    return marked(Table(("Method", *(["alpha"] if told else []), "Lower 95%", "Upper 95%"), rows), result.fit)


def variant_table(result: OrderResult) -> Table:
    """Return the order after each change, below the fit as it was made."""
    own, moved = result.posterior, result.moved
    rows = [("as fitted", with_interval(own.estimate, own.lower, own.upper), "")]
    for one in result.variants:
        rows.append((one.label, with_interval(one.estimate, one.lower, one.upper), "moves" if one in moved else ""))
    return Table(("Change", "alpha (95%)", ""), rows, "How the order moves")


def comparison_sentences(result: ComparisonResult, fit: FitResult | None = None) -> list[str]:
    """Return the verdict and its reason. `fit` is the one that lent its candidates."""
    return [f"Verdict: {result.verdict}{verdict_mark(fit, result)}.", reason(result, fit)]


def comparison_table(result: ComparisonResult) -> Table:
    """Return the evidence and the criteria, each as a gap from the best."""
    rows = result.rows
    evidence = max(row.log_evidence for row in rows)
    aicc, bic = min((row.aicc for row in rows if row.aicc is not None), default=0.0), min(row.bic for row in rows)
    cells = [
        (
            _name(row),
            _order(row),
            _gap(row.log_evidence, evidence),
            _gap(row.sampled_log_evidence, evidence),
            _gap(row.log_likelihood),
            _gap(row.log_prior),
            f"{row.parameters:.3g}",
            _gap(row.aicc, aicc),
            _gap(row.bic, bic),
            _p(row.p_value),
        )
        for row in rows
    ]
    header = ("Model", "alpha (95%)", "Evidence", "Sampled", "Log lik.", "Prior", "k", "AICc", "BIC", "p")
    title = "Log evidence, AICc and BIC are measured from the best. p is from the log lik. alone"
    return Table(header, cells, title, _CSV_NAMES)


def error_table(result: ComparisonResult) -> Table:
    """Return the errors that papers quote and the predictive scores. None of them decides."""
    loo = any(row.loo is not None for row in result.rows)
    cells = [
        (
            _name(row),
            significant(row.rmse),
            significant(row.mae),
            MISSING if row.mape is None else f"{significant(row.mape)}%",
            MISSING if row.held_out is None else f"{row.held_out:.2f}",
            *([_gap(row.loo), _gap(row.loo_se), str(row.loo_unreliable)] if loo else []),
        )
        for row in result.rows
    ]
    header = ("Model", "RMSE", "MAE", "MAPE", "Held out", *(("PSIS-LOO", "se", "Unreliable") if loo else ()))
    length = result.fits[0].problem.data.period.length(result.held_out_days).removeprefix("1 ")
    held = f", and mean log score on the last {length} (higher is better)"
    return Table(header, cells, "Errors of the fit" + (held if result.held_out_days else ""), _CSV_NAMES)


def _name(row: Row) -> str:
    return row.name + ("" if row.converged else " (not converged)")


def _order(row: Row) -> str:
    fixed = row.alpha_lower == row.alpha_upper
    return f"{row.alpha:g}" if fixed else f"{row.alpha:.2f} ({row.alpha_lower:.2f} to {row.alpha_upper:.2f})"


def _gap(value: float | None, best: float = 0.0) -> str:
    return MISSING if value is None else f"{round(value - best, 1) + 0.0:.1f}"
