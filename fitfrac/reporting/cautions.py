"""The words of every warning and note: what is wrong, and then the next step."""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from fitfrac.inference.sampling.convergence import AUTOCORRELATION_TIMES, FEWEST_EFFECTIVE, RHAT_LIMIT
from fitfrac.models.orders import describe_drift
from fitfrac.reporting.nouns import listed, noun
from fitfrac.reporting.numbers import rounded_up, with_interval
from fitfrac.support.cautions import NOTE, WARNING, Caution

_FIX_ONE = "fix a parameter that you know with --set."
_NO_ATTACK_RATE = (
    "With an order below 1 the depletion of susceptibles fades, as if immunity waned, so the reporting fraction is "
    "only a scale. Do not read an attack rate from it. With --operator waiting-time, memory keeps count of people."
)
_ORDER_ADVICE = {
    "start": "Memory is counted from the first day, so start near the onset, and give that date with any order.",
    "transmission": "Changing transmission imitates memory. Quote the order only if the comparison says `fractional`.",
    "prior": "The priors are deciding it. Give what is known with --set or --prior, or add deaths or recoveries.",
}


def _at_bound(name: str, side: str, bound: float, whole: bool, loosen: str, cut: bool = False, **_: Any) -> str:
    if name == "alpha":
        advice = f"The order is standing in for something else, and is no estimate of memory. {loosen}"
    elif (name, bound) == ("R0", 1):
        advice = (
            "At an endemic equilibrium, so few cases need an R0 barely above 1. If far fewer infections are reported, "
            "or immunity lasts longer, say so with --prior or --set."
        )
    elif cut:
        advice = (
            "That cut is made only where transmission comes in waves or is learnt, so that people do not run out. "
            "Check the population. If less is reported, say so with --prior or --set: --bounds does not lift the cut."
        )
    elif whole:
        advice = f"If everything is counted, say so with --set {name}=1. Otherwise check the population."
    else:
        advice = "The bound sets its value, not the data. Widen it with --bounds or --prior, or try another model."
    return f"{name} is {side} of {bound:g}. {advice}"


def _generation_mean(days: list[float], given: float, loose: list[str], **_: Any) -> str:
    time, bracket, limits = with_interval(*days).partition(" (")
    advice = (
        f"It also depends on {listed(loose)}, which --generation-time does not scale. "
        "Fix what you know with --set, or narrow it with --prior."
        if loose
        else "The data, or the rates that were set, pull it away. Check it and the model, or fix the rates with --set."
    )
    return f"The fitted generation time is {time} days{bracket}{limits}, not the {given:g} that was given. {advice}"


def _sampler_stalled(rhat: float, effective: float, times: float, **_: Any) -> str:
    checks = {
        f"R-hat is {rounded_up(rhat)}, and at most {RHAT_LIMIT} is needed": rhat > RHAT_LIMIT,
        f"there are {int(effective)} effective samples, and {FEWEST_EFFECTIVE} are needed": effective
        < FEWEST_EFFECTIVE,
        f"the chains ran for {int(times)} autocorrelation times, and {AUTOCORRELATION_TIMES} are needed": (
            times < AUTOCORRELATION_TIMES
        ),
    }
    failed = "; ".join(text for text, fails in checks.items() if fails)
    cause = failed or "the chains ended in their warm-up, or left out a region that the search had found"
    return (
        f"The sampler did not converge, so the intervals are unreliable: {cause}. "
        f"Raise --max-steps or --draws, try --method laplace, or {_FIX_ONE}"
    )


def _several_optima(**values: Any) -> str:
    triples = list(zip(values["alpha"], values["R0"], values["reporting"], strict=True))
    described = "; ".join(f"alpha {alpha:.2f}, R0 {r0:.2g}, reporting {share:.1g}" for alpha, r0, share in triples)
    return (
        f"There are several optima: {len(triples)} different explanations fit about as well ({described}). "
        "Fix what you know with --set, or add deaths or recoveries."
    )


def _projection(length: str, held: bool, seasonal: bool, reporting: float, model: str, **_: Any) -> str:
    course = "stays as it was at the end of the data" if held else "keeps drifting as it does in most epidemics"
    course = "follows its past seasons, and drifts about them" if seasonal else course
    return (
        f"This is a projection over {length}, not a forecast: its bands are untested so far ahead. It assumes that "
        f"transmission {course}, that {reporting:.2g} of infections are reported throughout, and that there is no "
        f"variant, {'season, ' * (not seasonal)}vaccination or loss of immunity beyond what the model "
        f"{model!r} holds."
    )


def _window(span: str, part: str, whole: str, **_: Any) -> str:
    share = f"all {whole}" if part == whole else f"the last {part.split()[0]} of {whole}"
    return f"The fitted window is {span} ({share}). The model's memory starts there."


def _evened(series: str, days: list[str], **_: Any) -> str:
    named = ", ".join(days[-5:]) + (f" and {len(days) - 5} earlier" if len(days) > 5 else "")
    return f"Reports of {series} far out of line, as after a backlog or a holiday, were evened out {named}."


def _covariate(column: str, effect: list[float], centre: float, last: float, until: str, **_: Any) -> str:
    change = with_interval(*(100 * math.expm1(min(one, 700.0)) for one in effect))
    return (
        f"Each unit more of {column!r} changes transmission by {change} percent. Rt includes that, and R0 is for its "
        f"mean of {centre:.3g}. The file gives it up to {until}, and a forecast then holds it at {last:.3g}."
    )


def _poor_record(origins: int, ratio: float | None, held: int | None, outcomes: int, **_: Any) -> str:
    """`ratio` and `held` are given only where they are poor."""
    faults = [f"its error was {ratio:.1f} times that of assuming no change"] if ratio else []
    faults += [f"its 95% ranges held only {held} of {outcomes} outcomes"] * (held is not None)
    return (
        f"This way of forecasting {'did poorly' if ratio else 'was too confident'} when tried from {origins} earlier "
        f"dates in these data. {', and '.join(faults).capitalize()}. "
        f"Plan for {'the whole 95% range' if held is None else 'counts outside the ranges too'}."
    )


def _of_candidate(order: str, name: str, code: str, values: Mapping[str, Any], **_: Any) -> str:
    text = words(Caution(code, values))
    return f"Of the best {order} model ({name}): {text[0].lower() if text[1].islower() else text[0]}{text[1:]}"


_WORDS: dict[str, str | Callable[..., str]] = {
    "altered": (
        "This saved fit no longer matches its own optimum, so the file was edited or damaged. Run `fitfrac fit` again."
    ),
    "text": "{text}",
    "running-totals": "The intervals of a fit to cumulative counts are far too narrow, since each total repeats the "
    "errors of all before it. Use it only to compare with a paper, and quote the fit to new counts: leave out "
    "--likelihood.",
    "rough-intervals": "The intervals are rough: the posterior is too far from normal for the Laplace approximation. "
    "Use --method mcmc, or fit a shorter period.",
    "search-stalled": "The search for the best fit did not converge, so the estimates and intervals are unreliable. "
    f"Try --method mcmc, or {_FIX_ONE}",
    "sampler-stalled": _sampler_stalled,
    "coarse-step": lambda step, unit="day", **_: (
        f"The solver's step of {step:g} {unit}s is too coarse for the fitted rates: halving it changes the expected "
        f"counts. Use --step {step / 4:g}."
    ),
    "waves": "The fitted curve runs above and below the {series} for long stretches, as when one wave is fitted to "
    "several. The model misses their shape, and the intervals are too narrow. {loosen}",
    "scatter": "The {series} scatter {times:.1f} times as much as the error model allows, so the intervals are too "
    "narrow. Use --likelihood negative-binomial and leave its dispersion free.",
    "noisy": "The {series} scatter about the curve by more than their own size, so the curve says little. "
    "Look for backlogs with `fitfrac inspect`. {loosen}",
    "little-reported": lambda reporting, loosen, **_: (
        f"The fit is implausible: it has only about 1 infection in {float(f'{1 / reporting:.1g}'):,.0f} reported. It "
        "explains the slowing of cases by running out of people to infect, where control measures are the likelier "
        f"cause. If so little really is counted, say so with --prior. {loosen}"
    ),
    "high-r0": "R0 = {r0:.3g} is implausible: it is above that of measles. Give --disease or --generation-time.",
    "past-population": f"The fitted infections add up to {{times:.2f}} times the population. {_NO_ATTACK_RATE}",
    "total-drifts": lambda share, closed, **_: describe_drift(share, closed),
    "lead-in": "The first {days} days have almost no cases, so R0 describes a time before the outbreak, and its sudden "
    "start can pass for memory. For R0 and the order, fit again with --start {start}.",
    "late-start": "R0 is poorly determined, since the fitted {series} start near or after a peak, with no early "
    "growth. It rests largely on its prior, the generation time and the immunity assumed at the start, so quote Rt.",
    "several-optima": _several_optima,
    "at-bound": _at_bound,
    "blocks": "The {series} were summed over a few days at a time, since the errors of neighbouring days are linked.",
    "evened": _evened,
    "awaited": "The last full report of {series} is that {day}. What follows it was taken as not yet reported.",
    "late-reporting": "The last {series} drop as they do when reports are late. So the last count was taken to be only "
    "about {share:.0%} complete, which is a guess, and the trend is uncertain. Give --truncation or a file with report "
    "dates, or cut the incomplete days with --end. If the counts are complete, give --truncation none.",
    "truncated": lambda series, share, learnt, **_: (
        f"The latest {series} are still being {'reported' if share < 1 else 'corrected'}: "
        f"{'earlier reports show' if learnt else '--truncation says'} that the last count is about {share:.0%} of what "
        "it will become. The fit allows for that, and its trend and forecast are of the final counts."
    ),
    "complete": "Nothing shows that the {series} change after their first report, so they were taken as complete.",
    "few-versions": "The {series} are revised, but the file has too few versions to show by how much. The last counts "
    "were taken as complete, and may be too low. Give --truncation, or versions that span a few weeks.",
    "no-population": "No population is known, so the fit behind this nowcast leaves out immunity.",
    "learnt": lambda pooled, chance, **_: (
        f"The prior on transmission was learnt from {'the other regions and ' * bool(pooled)}the earlier counts. "
        f"It has {min(chance, 0.99):.0%}{' or more' * (chance > 0.99)} of the posterior, "
        "and the general prior has the rest."
    ),
    "sum-of-parts": "This region is the total of the others, so its forecast is the sum of theirs, path by path. "
    "Its trend, Rt and parameters are from its own fit.",
    "scaled-rates": lambda names, days, **_: (
        f"The prior{'s' * (len(names) > 1)} of the model's own {listed(names)} {'were' if names[1:] else 'was'} scaled "
        f"towards a generation time of {days:.3g} days."
    ),
    "generation-mean": _generation_mean,
    "generation-sd": "The model's stages give the generation time an SD of {reached:.2g} days, not {given:g}. "
    "An SD from a quarter of the mean up to the mean can be matched, by a model with a latent compartment.",
    "imports": "The cases in {column!r} were infected elsewhere: they infect others, but are not fitted or forecast. "
    "Those in {cases!r} were all taken as local, so subtract the imports if they are among them. "
    "Imports are taken to go on at {rate:.3g} a day, their mean over the last {days} days.",
    "covariate": _covariate,
    "no-learnt-prior": "With a covariate, transmission is not learnt from earlier seasons or other regions, "
    "since their counts hold its effect already.",
    "flat-covariate": "{column!r} does not change in the fitted days, so its effect only repeats the prior. "
    "Fit days on which it changes, with --start or --window all, or leave out --covariate.",
    "far-covariate": "Future values of {column!r} lie far outside the fitted range of {low:.3g} to {high:.3g}, so a "
    "forecast extrapolates its effect. Check them, or fit more days with --window all.",
    "window": _window,
    "not-in-window": "There are no {series} in the fitted window, so they are not forecast.",
    "late-jump": "The last report of {series}, {when}, is far above those before it, and was taken for a backlog. "
    "If the rise is real, this forecast is too low: make it again after the next report.",
    "held": "Transmission is constant in this fit, so the forecast allows for no change in behaviour or control, "
    "and its bands are likely to be far too narrow. Forecast from the data with --transmission auto.",
    "projection": _projection,
    "will-pass-population": f"The infections add up to {{times:.2f}} times the population by the end. "
    f"{_NO_ATTACK_RATE}",
    "unsolved-paths": "{share:.0%} of the paths could not be solved and were left out, "
    "so the upper bands may be too low.",
    "stale": "The last count of {series} is that of {day}. Add any later rows.",
    "few-counts": "The {series} of the last four {periods} add up to only {total:.3g}. One imported case or cluster "
    "could outweigh this forecast, which cannot foresee them. If reporting has stopped, cut the data with --end.",
    "few-origins": lambda count, **_: (
        f"With only {count} origin{'s' * (count > 1)}, luck decides which forecaster comes out best."
    ),
    "skipped-origins": "{count} of the origins could not be used, and are left out for every forecaster. "
    "The last was {day}: {reason}",
    "stalled-origins": "{count} of the fits did not converge. Their forecasts are scored all the same.",
    "poor-record": _poor_record,
    "order-moves": lambda changed, moves, **_: (
        f"The order depends on the {changed}: it becomes {moves}. {_ORDER_ADVICE[changed]}"
    ),
    "bootstrap-at-bound": "{share:.0%} of the bootstrap's orders lie on a bound, where its interval is unreliable. "
    "Use the profile's interval.",
    "candidate-stalled": f"One of the two deciding models ({{name}}) did not converge, so its scores are unreliable. "
    f"Fit a shorter period, or {_FIX_ONE}",
    "of-candidate": _of_candidate,
    "unstable-verdict": "The verdict is unstable: without the last {days} days it is `{verdict}`. A sum of staggered "
    "outbreaks, as of several regions, can pass for memory. Compare each region alone, and again with later data.",
    "rough-evidence": "The evidence of the best {order} model is uncertain: importance sampling moves its log by "
    "{gap:.1f}. Distrust a verdict that is closer than that.",
    "rough-loo": "PSIS-LOO is unreliable for some observations, whose Pareto shape is above 0.7: {rows}. "
    "Use the evidence or the held-out score.",
}


def words(caution: Caution) -> str:
    """Return a caution in full."""
    values = dict(caution.values)
    if "series" in values:
        values["series"] = noun(values["series"])
    values["loosen"] = (
        "Fit a shorter period with --start and --end."
        if values.get("flexible")
        else "Try --transmission smooth, or fit a single wave with --start and --end."
    )
    wording = _WORDS[caution.code]
    return wording.format(**values) if isinstance(wording, str) else wording(**values)


def warnings_of(cautions: Iterable[Caution]) -> list[str]:
    """Return the reasons for distrust, each once."""
    return list(dict.fromkeys(words(one) for one in cautions if one.severity == WARNING))


def notes_of(cautions: Iterable[Caution]) -> list[str]:
    """Return the remarks that cast no doubt."""
    return list(dict.fromkeys(words(one) for one in cautions if one.severity == NOTE))


def first_sentence(text: str) -> str:
    """Return what is wrong, without the next step."""
    return re.split(r"(?<=[.?]) (?=[A-Z])", text)[0]
