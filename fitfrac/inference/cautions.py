"""The warnings on a fit, in plain words and each with a next step. The gravest come first."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from fitfrac.inference.optimise import mode_weights
from fitfrac.inference.result import AT_LOWER_BOUND, AT_UPPER_BOUND, REPEATS_PRIOR, FitResult
from fitfrac.inference.sampling.convergence import AUTOCORRELATION_TIMES, FEWEST_EFFECTIVE, RHAT_LIMIT
from fitfrac.inference.step import TOLERANCE, step_error
from fitfrac.objective.space import initial_name
from fitfrac.support.arrays import Floats

_HIGHEST_PLAUSIBLE_R0 = 20.0
_LOWEST_PLAUSIBLE_REPORTING = 0.01
_TRADE_OFF_CORRELATION = 0.85
# Laplace draws that cannot be brought back to the data are replaced by copies of others.
_FEWEST_DISTINCT = 0.5
_NOISY_DISPERSION = 1.0
_WAVE_CORRELATION = 0.25
_WAVE_SIGNIFICANCE = 3.5


def cautions(fit: FitResult) -> tuple[str, ...]:
    """Return every reason to distrust the fit."""
    checks = (_convergence, _step, _waves, _noise, _plausibility, _overflow, _optima, _bounds, _priors, _trade_offs)
    return (*fit.problem.data.warnings, *(message for check in checks for message in check(fit)))


def remarks(fit: FitResult) -> tuple[str, ...]:
    """Return those of the cautions that limit what single parameters mean, but do not fault the fit."""
    ordinary = [message for message in _bounds(fit) if message.startswith(f"alpha is {AT_UPPER_BOUND} of 1.")]
    return (*ordinary, *_priors(fit), *_trade_offs(fit))


def misfits(fit: FitResult) -> tuple[str, ...]:
    """Return the warnings that the fit misses the shape or the scatter of the data."""
    return (*_waves(fit), *_noise(fit))


def implausibilities(fit: FitResult) -> tuple[str, ...]:
    """Return the warnings that the fit needs an R0 or a reporting fraction that nobody would believe."""
    return tuple(_plausibility(fit))


def _listed(names: list[str]) -> str:
    return names[0] if len(names) == 1 else f"{', '.join(names[:-1])} and {names[-1]}"


def _counts(series: str) -> str:
    return {"active": "active cases", "recovered": "recoveries"}.get(series, series)


def _more_flexible(fit: FitResult) -> str:
    if fit.problem.transmission.kind == "smooth":
        return "Fit a shorter period with --start and --end."
    return "Try --transmission smooth, or fit a single wave with --start and --end."


def _convergence(fit: FitResult) -> Iterator[str]:
    found = fit.diagnostics
    distinct = len(np.unique(fit.draws[:, fit.problem.mean_columns[:1]])) / len(fit.draws)
    if found.converged:
        if found.rhat_max is None and 0 < distinct < _FEWEST_DISTINCT:
            yield (
                "The intervals are rough: the posterior is too far from normal for the Laplace approximation. "
                "Use --method mcmc, or fit a shorter period."
            )
        return
    if found.rhat_max is None or found.steps is None or found.autocorrelation_time is None:
        yield (
            "The search for the best fit did not converge, so the estimates and intervals are unreliable. "
            "Try --method mcmc, or fix a parameter that you know with --set."
        )
    else:
        yield (
            f"The sampler did not converge, so the intervals are unreliable: R-hat is {found.rhat_max:.3f} "
            f"(at most {RHAT_LIMIT} is needed), with {found.ess_min:.0f} effective samples ({FEWEST_EFFECTIVE} needed) "
            f"from {found.steps / found.autocorrelation_time:.0f} autocorrelation times ({AUTOCORRELATION_TIMES} "
            "needed). Raise --max-steps or --draws, or fix a parameter that you know with --set."
        )


def _step(fit: FitResult) -> Iterator[str]:
    if step_error(fit.problem, fit.modes[0].z) > 2 * TOLERANCE:
        steps = fit.problem.steps_per_day
        yield (
            f"The solver's step of {1 / steps:g} days is too coarse for the fitted rates: halving it changes the "
            f"expected counts. Use --step {0.25 / steps:g}."
        )


def _waves(fit: FitResult) -> Iterator[str]:
    residuals = fit.problem.residuals(fit.modes[0].z[None])[:, 0]
    for name, rows in fit.problem.rows.items():
        target = fit.problem.targets[name]
        # Averaging over a week of lags cancels a weekday pattern, which is no fault of the curve.
        lags = 7 if np.median(np.diff(target.end, prepend=0)) == 1 and len(target.end) >= 28 else 1
        correlation = _mean_autocorrelation(residuals[rows], lags)
        if correlation > max(_WAVE_CORRELATION, _WAVE_SIGNIFICANCE / np.sqrt(lags * len(target.end))):
            yield (
                f"The fitted curve runs above and below the {_counts(name)} for long stretches, as when one wave is "
                f"fitted to several. The model misses their shape, and the intervals are too narrow. "
                + _more_flexible(fit)
            )


def _mean_autocorrelation(residuals: Floats, lags: int) -> float:
    centred = residuals - residuals.mean()
    products = [centred[lag:] @ centred[:-lag] for lag in range(1, lags + 1)]
    # Residuals far smaller than the noise are no misfit, however smoothly they run.
    return float(np.mean(products) / max(float(centred @ centred), 0.25 * len(centred)))


def _noise(fit: FitResult) -> Iterator[str]:
    problem = fit.problem
    residuals = problem.residuals(fit.modes[0].z[None])[:, 0]
    for series, rows in problem.rows.items():
        name = problem.noise_names.get(series, "")
        excess = float(np.mean(residuals[rows] ** 2))
        if name not in problem.names and excess > max(2.0, 1 + 5 * np.sqrt(2 / len(residuals[rows]))):
            yield (
                f"The {_counts(series)} scatter {np.sqrt(excess):.1f} times as much as the error model allows, "
                "so the intervals are too narrow. Use --likelihood negative-binomial and leave its dispersion free."
            )
        elif name.startswith("dispersion") and fit.estimates[name].upper < _NOISY_DISPERSION:
            yield (
                f"The {_counts(series)} scatter about the curve by more than their own size, so the curve says little. "
                f"Look for backlogs with `fitfrac inspect`. {_more_flexible(fit)}"
            )


def _plausibility(fit: FitResult) -> Iterator[str]:
    r0, reporting = fit.estimates["R0"], fit.estimates["reporting"]
    with_r0 = f", with R0 = {r0.estimate:.2g}" if np.isfinite(r0.estimate) else ""
    if reporting.status != "fixed" and reporting.estimate < _LOWEST_PLAUSIBLE_REPORTING:
        yield (
            f"The fit is implausible: it has only about 1 infection in {float(f'{1 / reporting.estimate:.1g}'):,.0f} "
            f"reported{with_r0}. It explains the slowing of cases by running out of people to "
            f"infect, where control measures are the likelier cause. {_more_flexible(fit)}"
        )
    if r0.status != "fixed" and r0.estimate > _HIGHEST_PLAUSIBLE_R0:
        yield (
            f"R0 = {r0.estimate:.3g} is implausible: it is above that of measles. "
            "Give the recovery rate with --set gamma=VALUE, or a tighter --prior."
        )


def _overflow(fit: FitResult) -> Iterator[str]:
    problem = fit.problem
    solved = problem.solve(fit.modes[0].z[None], problem.data.days)
    times = sum(float(solved.flows[name].sum()) for name in problem.model.infections) / problem.population
    if times > 1 and fit.estimates["alpha"].estimate < 1:
        yield (
            f"The fitted infections add up to {times:.2f} times the population. With an order below 1 the depletion "
            "of susceptibles fades, so the reporting fraction is only a scale. Do not read an attack rate from it."
        )


def _optima(fit: FitResult) -> Iterator[str]:
    rivals = [mode for mode, weight in zip(fit.modes, mode_weights(fit.modes), strict=True) if weight > 0.02]
    if len(rivals) > 1:
        values = fit.problem.parameters(np.array([mode.z for mode in rivals]))
        triples = zip(values["alpha"], values["R0"], values["reporting"], strict=True)
        described = [f"alpha {alpha:.2f}, R0 {r0:.2g}, reporting {share:.1g}" for alpha, r0, share in triples]
        yield (
            f"There are several optima: {len(rivals)} different explanations fit about as well "
            f"({'; '.join(described)}). Fix what you know with --set, or add deaths or recoveries."
        )


def _bounds(fit: FitResult) -> Iterator[str]:
    for coordinate in fit.problem.space.coordinates:
        name, doubt = coordinate.name, fit.doubt(coordinate.name)
        if doubt not in (AT_LOWER_BOUND, AT_UPPER_BOUND):
            continue
        bound = coordinate.prior.support[doubt == AT_UPPER_BOUND]
        if name == "alpha" and bound == 1:
            advice = "That is the ordinary model, so these data show no memory. Use --alpha 1."
        elif name == "alpha":
            advice = f"The order is standing in for something else, and is no estimate of memory. {_more_flexible(fit)}"
        elif coordinate.prior.support == (0, 1):
            advice = f"If everything is counted, say so with --set {name}=1. Otherwise check the population."
        else:
            advice = "The bound sets its value, not the data. Widen it with --bounds or --prior, or try another model."
        yield f"{name} is {doubt} of {bound:g}. {advice}"


def _of_interest(fit: FitResult) -> list[str]:
    problem = fit.problem
    nuisance = {*map(initial_name, problem.model.compartments), *problem.noise_names.values()}
    return [name for name in problem.space.names if name not in nuisance]


def _priors(fit: FitResult) -> Iterator[str]:
    names = [name for name in _of_interest(fit) if fit.doubt(name) == REPEATS_PRIOR]
    if names:
        subject = (
            "Its estimate only repeats its prior" if len(names) == 1 else "Their estimates only repeat their priors"
        )
        yield (
            f"The data say little about {_listed(names)}. {subject}. "
            "Give what is known with --set or --prior, or add deaths or recoveries."
        )


def _trade_offs(fit: FitResult) -> Iterator[str]:
    names = _of_interest(fit)
    if len(names) < 2:
        return
    with np.errstate(all="ignore"):
        correlation = np.atleast_2d(np.corrcoef(fit.draws[:, [fit.problem.names.index(name) for name in names]].T))
    pairs = [
        f"{names[i]} with {names[j]} ({correlation[i, j]:+.2f})"
        for i, j in combinations(range(len(names)), 2)
        if abs(correlation[i, j]) > _TRADE_OFF_CORRELATION
    ]
    if pairs:
        yield (
            f"Some parameters trade off, so the data fix only their combination: {_listed(pairs)}. "
            "Fix one of each pair with --set to narrow the other."
        )
