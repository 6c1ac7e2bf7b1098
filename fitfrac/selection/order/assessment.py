"""What a fit says about the order, and whether that deserves a best value."""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from functools import partial
from typing import Any

import numpy as np

from fitfrac.inference.result import Estimate, FitResult
from fitfrac.inference.settings import FitSettings
from fitfrac.objective.transmission.process import AUTO
from fitfrac.selection.order.bootstrap import Bootstrap, bootstrap
from fitfrac.selection.order.profile import Profile, profile
from fitfrac.selection.order.sensitivity import PRIOR, START, TRANSMISSION, Variant, variants
from fitfrac.support.cautions import Caution, warning
from fitfrac.support.crew import begin
from fitfrac.support.errors import InputError
from fitfrac.support.progress import progress
from fitfrac.support.threads import one_thread

ESTIMATED, AT_ONE, AT_LOWER_BOUND, AT_UPPER_BOUND = "estimated", "at-one", "at-lower-bound", "at-upper-bound"
UNDETERMINED = "undetermined"
# An interval wider than this spans most of the orders that are ever reported.
WIDEST_TELLING = 0.35
# A change matters when the order moves this far, and out of its interval.
_NOTABLE_SHIFT = 0.05


@dataclass(frozen=True, eq=False)
class OrderResult:
    """A fit with a free order, its profile, its refits after other choices and, on request, its bootstrap."""

    fit: FitResult
    profile: Profile
    variants: tuple[Variant, ...]
    bootstrap: Bootstrap | None = None

    @property
    def posterior(self) -> Estimate:
        """The order's posterior median and central 95% interval."""
        return self.fit.estimates["alpha"]

    @property
    def is_weighed(self) -> bool:
        """Whether alpha = 1 has a prior mass of its own, so that a central interval can hold it."""
        return self.fit.chance_of_memory is not None

    @property
    def status(self) -> str:
        """Whether the order is estimated, is 1, presses on a bound of the search, or cannot be told."""
        curve, (lower, upper) = self.profile, self.interval
        if max(upper - lower, curve.upper - curve.lower) > WIDEST_TELLING:
            return UNDETERMINED
        if self.posterior.estimate == 1 if self.is_weighed else curve.best == 1:
            return AT_ONE
        if curve.best == curve.orders[-1] < 1:
            return AT_UPPER_BOUND
        return AT_LOWER_BOUND if curve.lower == curve.orders[0] else ESTIMATED

    @property
    def estimate(self) -> float | None:
        """The best order, or None where the data cannot tell."""
        return {ESTIMATED: self.posterior.estimate, AT_ONE: 1.0}.get(self.status)

    @property
    def interval(self) -> tuple[float, float]:
        """The posterior's 95% interval. Near a bound that has no prior mass it is the profile's, which can hold one."""
        curve = self.profile
        if not self.is_weighed and (curve.lower == curve.orders[0] or curve.upper == curve.orders[-1]):
            return curve.lower, curve.upper
        return self.posterior.lower, self.posterior.upper

    @property
    def moved(self) -> list[Variant]:
        """The changes after which the order lies outside its interval, and is too far to be noise.

        The default fit has weighed the kinds of transmission already, so a worse one cannot move it.
        """
        lower, upper = self.interval
        centre = self.posterior.estimate if self.estimate is None else self.estimate
        return [
            one
            for one in self.variants
            if not (one.changed == TRANSMISSION and self.fit.settings.transmission == AUTO)
            and abs(one.estimate - centre) > _NOTABLE_SHIFT
            and not lower <= one.estimate <= upper
            # A refit that has merely lost its precision has not moved.
            and abs(one.estimate - centre) > (one.upper - one.lower) / 2
        ]

    @property
    def cautions(self) -> tuple[Caution, ...]:
        """Reasons to distrust the order, beyond the fit's own."""
        found = []
        for changed in (START, TRANSMISSION, PRIOR):
            if moves := [f"{one.estimate:.2f} with {one.label}" for one in self.moved if one.changed == changed]:
                found.append(warning("order-moves", changed=changed, moves=" and ".join(moves)))
        if self.bootstrap and (share := sum(self.bootstrap.shares_at_bounds)) > 0.025:
            found.append(warning("bootstrap-at-bound", share=share))
        return tuple(found)

    def intervals(self) -> dict[str, tuple[float, float, float]]:
        """Return each method's estimate, and lower and upper 95% limit."""
        found = {
            "posterior": (self.posterior.estimate, self.posterior.lower, self.posterior.upper),
            "profile": (self.profile.best, self.profile.lower, self.profile.upper),
        }
        return found | ({"bootstrap": self.bootstrap.quantiles} if self.bootstrap else {})

    def to_dict(self) -> dict[str, Any]:
        """Return what `fitfrac order --json` prints, but for the warnings."""
        names = ("estimate", "lower", "upper")
        methods: dict[str, dict[str, Any]] = {
            method: dict(zip(names, values, strict=True)) for method, values in self.intervals().items()
        }
        curve = self.profile
        methods["profile"] |= {"p_value": curve.p_value, "alpha": curve.orders.tolist(), "ratio": curve.ratios.tolist()}
        if self.bootstrap:
            low, high = self.bootstrap.shares_at_bounds
            methods["bootstrap"] |= {"replicates": len(self.bootstrap.orders), "at_lower": low, "at_upper": high}
        return {
            "alpha": dict(zip(names, (self.estimate, *self.interval), strict=True)),
            "status": self.status,
            **methods,
            "sensitivity": [asdict(one) for one in self.variants],
            **self.fit.to_dict(),
        }


def require_free_order(settings: FitSettings) -> None:
    """Refuse settings that leave no order to estimate."""
    settings.require_one_order("order")
    if settings.alpha is not None:
        raise InputError(f"The order is fixed at {settings.alpha:g}, so it cannot be estimated. Leave --alpha out.")


def assess_order(fit: FitResult, replicates: int) -> OrderResult:
    """Profile the order of a finished fit, and refit after changes to the start, the curve and the priors."""
    return begin_order(fit, replicates)(fit)


def begin_order(searched: FitResult, replicates: int = 0) -> Callable[[FitResult], OrderResult]:
    """Begin `assess_order`, which needs a fit's candidates but no draws. Returns what finishes it, given the fit."""
    require_free_order(searched.settings)
    free = max((one for one in searched.candidates if one.problem.is_fractional), key=lambda one: one.log_weight)
    streams = np.random.default_rng([searched.settings.seed, 2]).spawn(3)
    profiled = begin(partial(profile, searched.candidates, streams[0]))
    varied = begin(partial(variants, searched, streams[1]))

    @one_thread
    def finish(fit: FitResult) -> OrderResult:
        with progress("Profiling the order") as show:
            curve = profiled()
            show(0.5)
            others = varied()
        resampled = bootstrap(free, curve.best, replicates, streams[2]) if replicates else None
        return OrderResult(fit, curve, others, resampled)

    return finish
